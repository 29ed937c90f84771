"""Sampling a task's shots, and judging a decoder's answers, as sinter does. Sinter keeps its own version private."""

import dataclasses
import functools

import numpy as np
import sinter

from harmony_sinter._model.memory import require_memory
from harmony_sinter._sampling.adapter import Answer

_MOST_BYTES_PER_CALL = 2**25
# For the smallest batch. Stim crashes if it cannot have them.
_SAMPLER_BYTES_PER_MEASUREMENT = 64
_MODEL_SAMPLER_BYTES_PER_BIT = 128


@dataclasses.dataclass(frozen=True)
class Shots:
    """Bit-packed shots. `events` and `flips` are those that post-selection on detectors keeps of `all_events`."""

    all_events: np.ndarray
    events: np.ndarray
    flips: np.ndarray

    def statistics(self, answer: Answer) -> sinter.AnonTaskStats:
        """Counts the errors and discards of an answer to `events`."""
        stats = sinter.AnonTaskStats(
            shots=len(self.all_events),
            errors=int(np.count_nonzero(answer.failed(self.flips))),
            discards=len(self.all_events) - len(self.events) + int(np.count_nonzero(answer.discarded)),
            seconds=answer.seconds,
        )
        stats.custom_counts.update({key: int(count) for key, count in answer.counts.items() if count})
        return stats


class ShotSource:
    """Samples a task's circuit with Stim, or its model if it has no circuit, and applies its post-selection.

    Attributes:
        most_shots: How many to sample at once, for the sake of memory.
    """

    def __init__(self, task: sinter.Task, seed: int | None = None) -> None:
        source = task.detector_error_model if task.circuit is None else task.circuit
        bits = source.num_detectors + source.num_observables
        if task.circuit is None:
            bits += source.num_errors
            require_memory(_MODEL_SAMPLER_BYTES_PER_BIT * bits, "Sampling the model", "Use fewer rounds.")
            self._sample = source.compile_sampler(seed=seed).sample
        else:
            bits += source.num_measurements
            needed = _SAMPLER_BYTES_PER_MEASUREMENT * source.num_measurements
            require_memory(needed, "Sampling the circuit", "Use fewer rounds.")
            self._sample = functools.partial(
                source.compile_detector_sampler(seed=seed).sample, separate_observables=True
            )
        self._detector_mask = task.postselection_mask
        self._observable_mask = task.postselected_observables_mask
        self.most_shots = 1 + _MOST_BYTES_PER_CALL // (1 + bits // 8)

    def sample(self, shots: int) -> Shots:
        events, flips, *_ = self._sample(shots, bit_packed=True)
        if self._detector_mask is None:
            return Shots(events, events, flips)
        kept = ~(events & self._detector_mask).any(axis=1)
        return Shots(events, events[kept], flips[kept])

    def postselect(self, answer: Answer, flips: np.ndarray) -> Answer:
        """Also discards the shots on which the answer has a post-selected observable wrong."""
        if self._observable_mask is None:
            return answer
        wrong = ((answer.predictions ^ flips) & self._observable_mask).any(axis=1)
        return dataclasses.replace(answer, discarded=answer.discarded | wrong)
