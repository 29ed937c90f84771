"""Decoders with planted behaviour, and ways into the method."""

import numpy as np
import sinter
import stim

from harmony_sinter._estimate.judge import Judge
from harmony_sinter._estimate.method import Method
from harmony_sinter._estimate.single import job_of, result_of, run_alone
from harmony_sinter._sampling.peers import FunctionDecoder


def split(source, decoder, relative_error=0.2, seed=1):
    return result_of(run_alone(job_of(source, decoder), Method(relative_error, must_split=True), seed))


def judge_of(model, decoder):
    job = job_of(model, decoder)
    return Judge(job.experiment, job.experiment.tasks(job.labels)[job.label], job.decoder)


def matching_with(change):
    """PyMatching, whose predictions then go through `change(events, predictions)`. The events are unpacked."""

    def compile_function(model):
        compiled = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=model)

        def decode(events):
            bits = np.unpackbits(events, axis=1, count=model.num_detectors, bitorder="little").astype(bool)
            return change(bits, compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events))

        return decode

    return FunctionDecoder(compile_function)


def fails_on(model, decoder, errors):
    """By Stim's own reading of the errors' indices."""
    happened = np.isin(np.arange(model.num_errors), errors)[None]
    events, flips, _ = model.compile_sampler().sample(1, bit_packed=True, recorded_errors_to_replay=happened)
    compiled = decoder.compile_decoder_for_dem(dem=model)
    return bool((compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips).any())


def erased_chain(length, p):
    """A repetition code under heralded erasure. It fails half the time when every qubit is erased."""
    qubits = " ".join(map(str, range(length)))
    lines = [f"HERALDED_ERASE({p}) {qubits}", *(f"DETECTOR rec[-{k + 1}]" for k in range(length)), f"M {qubits}"]
    lines += [f"DETECTOR rec[-{k + 1}] rec[-{k + 2}]" for k in range(length - 1)]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def assert_covers(found, truth):
    """With half as much margin again, so that a test does not hang on its seed."""
    assert found.converged, found.notes
    assert found.rate * (found.low / found.rate) ** 1.5 <= truth <= found.rate * (found.high / found.rate) ** 1.5
