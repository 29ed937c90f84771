"""A model's errors as a Poisson process, whose strength can be scaled.

An error of probability p is a fault that fires a Poisson number of times, of mean -ln(1 - 2p) / 2, and counts if that
number is odd. An exclusive channel of total probability q fires with mean -ln(1 - q), and only its first outcome
counts. Either way this is the same noise, and at scale s a list of n faults has a weight proportional to s^n.
"""

import collections
import dataclasses
import functools
from collections.abc import Iterable

import numpy as np
import stim

from harmony_sinter._estimate import _faults
from harmony_sinter._model.heralds.finding import find_heralds
from harmony_sinter._model.parsing import WrittenErrors, parse_errors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_strength
from harmony_sinter._model.symptoms import Symptoms

# A probability of one half, or a channel that always fires, has an infinite mean. This is within 1e-8 of it.
_LARGEST_STRENGTH = 20.0
_LEAST_SATURATION = 1000
_ROUNDING = 1e-4


@dataclasses.dataclass(frozen=True, eq=False)
class Faults:
    """Independent errors with the same effect are one fault. Faults are in the order of their first detectors.

    Attributes:
        channels: Each fault's exclusive channel, or -1.
        sources: For each fault, the likeliest of its errors, as an index among those of the flattened model.
        certain: The errors that are likelier than not. They are in every shot, unless their faults undo them.
        certain_symptoms: One row, with what those flip together.
    """

    means: np.ndarray
    symptoms: Symptoms
    channels: np.ndarray
    sources: np.ndarray
    certain: np.ndarray
    certain_symptoms: Symptoms
    num_detectors: int
    num_observables: int

    @classmethod
    def of(cls, model: stim.DetectorErrorModel) -> "Faults":
        written = parse_errors(model)
        symptoms = written.effects()
        channels, exclusive, independent = _exclusive_parts(written)
        flat = np.arange(len(symptoms)) if written.flat_indices is None else written.flat_indices
        certain = np.flatnonzero(independent > 0.5)

        strengths = to_strength(independent)
        errors = np.flatnonzero((strengths > 0) & (symptoms.fingerprints != 0))
        _, groups = np.unique(symptoms.fingerprints[errors], return_inverse=True)
        sizes = np.bincount(groups)
        likeliest = errors[np.lexsort((strengths[errors], groups))[np.cumsum(sizes) - 1]]
        merged = np.minimum(sum_by_group(strengths[errors], groups, len(sizes)), _LARGEST_STRENGTH) / 2

        outcomes = np.flatnonzero(exclusive > 0)
        totals = np.bincount(channels[outcomes], exclusive[outcomes])[channels[outcomes]]
        firings = -np.log1p(-np.minimum(totals, -np.expm1(-_LARGEST_STRENGTH)))

        sources = np.concatenate([likeliest, outcomes])
        order = np.lexsort((sources, symptoms.detectors.column(0, -1)[sources]))
        return cls(
            means=np.concatenate([merged, firings * exclusive[outcomes] / totals])[order],
            symptoms=symptoms.take(sources[order]),
            channels=np.concatenate([np.full(len(merged), -1), channels[outcomes]])[order].astype(np.int32),
            sources=flat[sources[order]],
            certain=flat[certain],
            certain_symptoms=symptoms.combined(Ragged.from_lengths(np.array([len(certain)]), certain)),
            num_detectors=model.num_detectors,
            num_observables=model.num_observables,
        )

    def __len__(self) -> int:
        return len(self.means)

    @functools.cached_property
    def total_mean(self) -> float:
        return float(self.means.sum())

    @property
    def largest_scale(self) -> float:
        """Past this, a shot has more faults than the model, and every likely one is a coin toss."""
        return max(2 * len(self), _LEAST_SATURATION) / self.total_mean if len(self) else 1.0

    @functools.cached_property
    def at_detector(self) -> Ragged:
        """The faults that flip each detector."""
        detectors = self.symptoms.detectors
        return Ragged.from_odd_pairs(detectors.values, detectors.rows, self.num_detectors)

    @functools.cached_property
    def _process(self) -> _faults.Process:
        detectors, observables = _narrow(self.symptoms.detectors), _narrow(self.symptoms.observables)
        return _faults.Process(
            self.means, detectors, observables, self.channels, self.num_detectors, self.num_observables
        )

    def add_noise(self, lists: Ragged, scale: float, seed: int) -> Ragged:
        """Returns each list together with a fresh draw of the noise."""
        return Ragged(*self._process.add_noise(_narrow(lists), scale, seed))

    def draw(self, shots: int, scale: float, seed: int) -> Ragged:
        return self.add_noise(Ragged(np.zeros(shots + 1, np.int32), np.zeros(0, np.int32)), scale, seed)

    def shots(self, lists: Ragged) -> tuple[np.ndarray, np.ndarray]:
        """Returns the bit-packed events and flips of each list, without those of the certain errors."""
        return self._process.shots(_narrow(lists))

    def run_chains(self, lists: Ragged, *arguments: object) -> tuple[Ragged, np.ndarray]:
        """Takes the further arguments of the native function."""
        ended, counts = self._process.run_chains(_narrow(lists), *arguments)  # type: ignore[arg-type]
        return Ragged(*ended), counts

    def acting(self, listed: Iterable[int]) -> list[int]:
        """Returns, in rising order, the faults of a list that are neither excluded nor cancelled."""
        counts: collections.Counter[int] = collections.Counter()
        fired = set()
        for fault in listed:
            channel = int(self.channels[fault])
            counts[int(fault)] += channel < 0 or channel not in fired
            fired.add(channel)
        return sorted(fault for fault, count in counts.items() if count % 2)

    def errors(self, acting: list[int]) -> list[int]:
        """Returns the errors of the flattened model that happen in a shot with these faults."""
        errors, counts = np.unique(np.concatenate([self.sources[acting], self.certain]), return_counts=True)
        return errors[counts % 2 == 1].tolist()


def _exclusive_parts(written: WrittenErrors) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns each error's herald, its probability as an outcome of that channel, and as an independent error."""
    probabilities = written.probabilities
    heralds = find_heralds(written, probabilities > 0)
    if heralds is None:
        return np.full(len(probabilities), -1), np.zeros_like(probabilities), probabilities
    outcomes = heralds.outcome_of
    channels = heralds.herald_of[outcomes]
    is_exclusive = (outcomes >= 0) & heralds.exclusive[channels]
    exclusive = probabilities * is_exclusive

    # The errors that flip a herald alone are partly its channel doing nothing, and partly a misreading.
    first = heralds.offsets[:-1]
    alone = sum_by_group(exclusive[is_exclusive], outcomes[is_exclusive], len(heralds.probabilities))[first]
    is_misread = heralds.probabilities[first] > heralds.idle * (1 + _ROUNDING)
    kept_share = np.divide(heralds.idle, alone, out=np.ones_like(alone), where=is_misread & (alone > 0))
    exclusive = exclusive * np.where(outcomes == first[channels], kept_share[channels], 1)
    return channels, exclusive, (probabilities - exclusive) / np.maximum(1 - 2 * exclusive, 0.5)


def _narrow(rows: Ragged) -> Ragged:
    return Ragged(rows.offsets.astype(np.int32, copy=False), np.ascontiguousarray(rows.values, np.int32))
