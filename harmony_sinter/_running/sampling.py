"""Sampling and decoding as a sinter worker does. Sinter keeps its own version private."""

import collections
import time

import numpy as np
import sinter

from harmony_sinter._collect.adapter import Adapter


class DecodingSampler(sinter.CompiledSampler):
    """Samples a task's circuit with Stim, seeded by the operating system, and counts a decoder's mistakes."""

    def __init__(
        self, task: sinter.Task, decoder: sinter.Decoder, *, count_detection_events: bool, count_error_combos: bool
    ) -> None:
        self._task = task
        self._detectors = task.circuit.num_detectors
        self._observables = task.circuit.num_observables
        self._decoder = Adapter(decoder, task.detector_error_model)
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

        answer = self._decoder.decode(events)
        predictions, discarded = answer.predictions, answer.discarded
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
