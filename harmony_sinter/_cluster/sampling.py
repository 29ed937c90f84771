"""Sampling and decoding as a sinter worker does. Sinter keeps its own version private."""

import collections
import pathlib
import tempfile
import time

import numpy as np
import sinter
import stim

from harmony_sinter._cluster.first_use import prepare_for_threads


def compile_decoder(decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
    """Compiles any sinter decoder, including one that works only through files."""
    try:
        return decoder.compile_decoder_for_dem(dem=model)
    except NotImplementedError:
        return _FileDecoder(decoder, model)


def split_discards(predictions: np.ndarray, shots: int, observables: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns packed predictions and which shots are discarded, which a decoder says with an extra byte."""
    width = (observables + 7) // 8
    if predictions.dtype != np.uint8 or predictions.shape not in ((shots, width), (shots, width + 1)):
        raise ValueError(
            f"The decoder returned {predictions.dtype} of shape {predictions.shape}, not uint8 of {(shots, width)}."
        )
    return predictions[:, :width], np.asarray(predictions[:, width:].any(axis=1))


class Pace:
    """Sizes successive calls so that each takes a fraction of a second, however slow a shot is."""

    def __init__(self, most: int) -> None:
        prepare_for_threads()
        self._most = most
        self.shots = 1

    def record(self, shots: int, seconds: float) -> None:
        if seconds > 1:
            self.shots = max(1, shots // 2)
        elif seconds < 0.25:
            self.shots = min(self._most, max(self.shots, shots * (8 if seconds < 0.02 else 2)))


class DecodingSampler(sinter.CompiledSampler):
    """Samples a task's circuit with Stim, seeded by the operating system, and counts a decoder's mistakes."""

    def __init__(
        self, task: sinter.Task, decoder: sinter.Decoder, *, count_detection_events: bool, count_error_combos: bool
    ) -> None:
        self._task = task
        self._detectors = task.circuit.num_detectors
        self._observables = task.circuit.num_observables
        self._decoder = compile_decoder(decoder, task.detector_error_model)
        self._sampler = task.circuit.compile_detector_sampler()
        self._count_detection_events = count_detection_events
        self._count_error_combos = count_error_combos

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        events, flips = self._sampler.sample(suggested_shots, bit_packed=True, separate_observables=True)
        counts: collections.Counter[str] = collections.Counter()
        if self._count_detection_events:
            counts["detectors_checked"] = self._detectors * suggested_shots
            counts["detection_events"] = int(np.bitwise_count(events).sum())
        if self._task.postselection_mask is not None:
            kept = ~(events & self._task.postselection_mask).any(axis=1)
            events, flips = events[kept], flips[kept]

        answer = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        predictions, discarded = split_discards(answer, len(events), self._observables)
        mistakes = predictions ^ flips
        if self._task.postselected_observables_mask is not None:
            discarded |= (mistakes & self._task.postselected_observables_mask).any(axis=1)
        failures = mistakes[mistakes.any(axis=1) & ~discarded]
        if self._count_error_combos:
            for row in np.unpackbits(failures, axis=1, count=self._observables, bitorder="little"):
                counts["obs_mistake_mask=" + "".join("E" if wrong else "_" for wrong in row)] += 1
        return sinter.AnonTaskStats(
            shots=suggested_shots,
            errors=len(failures),
            discards=suggested_shots - len(events) + int(discarded.sum()),
            seconds=time.monotonic() - start,
            custom_counts=counts,
        )


class _FileDecoder(sinter.CompiledDecoder):
    def __init__(self, decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> None:
        self._decoder = decoder
        self._model = model

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots = len(bit_packed_detection_event_data)
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            self._model.to_file(folder / "model.dem")
            bit_packed_detection_event_data.tofile(folder / "events.b8")
            (folder / "scratch").mkdir()
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._model.num_detectors,
                num_obs=self._model.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "events.b8",
                obs_predictions_b8_out_path=folder / "predictions.b8",
                tmp_dir=folder / "scratch",
            )
            predictions = np.fromfile(folder / "predictions.b8", np.uint8)
        return predictions.reshape(shots, (self._model.num_observables + 7) // 8)
