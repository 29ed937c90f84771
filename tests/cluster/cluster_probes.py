"""Samplers and decoders that report what the workers do with them."""

import collections
import gc
import hashlib
import os
import pathlib
import time
import uuid

import numpy as np
import sinter


class Probe(sinter.Sampler):
    """Counts shots by process and by compilation. One shot in ten is an error, and one in five counts as "fifth"."""

    def __init__(self, seconds_per_shot=0.0, trap=None):
        self.seconds_per_shot = seconds_per_shot
        self.trap = trap

    def compiled_sampler_for_task(self, task):
        return CompiledProbe(self)


class CompiledProbe(sinter.CompiledSampler):
    def __init__(self, probe):
        self.probe = probe
        self.name = f"compiled={os.getpid()}:{uuid.uuid4().hex}"
        self.done = 0

    def sample(self, suggested_shots):
        if self.probe.trap is not None and self.done:
            # The process that the test names stops in the middle of a batch, and says so.
            trap = pathlib.Path(self.probe.trap, str(os.getpid()))
            if trap.exists():
                trap.with_suffix(".caught").touch()
                time.sleep(600)
        seconds = suggested_shots * self.probe.seconds_per_shot
        time.sleep(seconds)
        before, self.done = self.done, self.done + suggested_shots
        counts = collections.Counter({self.name: suggested_shots, "fifth": self.done // 5 - before // 5})
        errors = self.done // 10 - before // 10
        return sinter.AnonTaskStats(shots=suggested_shots, errors=errors, seconds=seconds, custom_counts=counts)


class Recorder(sinter.Decoder, sinter.CompiledDecoder):
    """Logs a digest of every shot that it sees, and predicts no flips."""

    def __init__(self, folder):
        self.folder = folder

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        with open(pathlib.Path(self.folder, f"{os.getpid()}.log"), "a") as log:
            log.writelines(
                hashlib.sha256(shot.tobytes()).hexdigest() + "\n" for shot in bit_packed_detection_event_data
            )
        return np.zeros((len(bit_packed_detection_event_data), 0), np.uint8)


class ThroughFiles(sinter.Decoder):
    """Has only sinter's older protocol, and predicts that observable 0 flipped."""

    def decode_via_files(self, *, num_shots, obs_predictions_b8_out_path, **_):
        obs_predictions_b8_out_path.write_bytes(b"\1" * num_shots)


class Refusing(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        raise ValueError("not this model")


class Failing(sinter.Decoder, sinter.CompiledDecoder):
    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        raise ZeroDivisionError("a bug")


class Killing(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        os._exit(1)


def count_compiled():
    return sum(type(each) is CompiledProbe for each in gc.get_objects())


def pause(on, dask_worker):
    """Has the worker's own monitor find too much memory in use, or not."""
    dask_worker.memory_manager.memory_pause_fraction = 1e-9 if on else 0.8


def decoders():
    return {"probe_slow": Probe(0.001), "probe_refusing": Refusing(), "files": ThroughFiles(), "killing": Killing()}
