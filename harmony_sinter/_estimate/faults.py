"""Noise as a Poisson process, whose strength can be scaled.

An error of probability p is a fault that fires a Poisson number of times, of mean -ln(1 - 2p) / 2, and counts if that
number is odd. An exclusive channel of total probability q fires with mean -ln(1 - q), and only its first outcome
counts. Either way this is the same noise, and at scale s a list of n faults has a weight proportional to s^n.
"""

import collections
import dataclasses
import functools
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import stim

from harmony_sinter._decoders.logical_cycles import LEAST_WEIGHT, failure_weights, link_weights
from harmony_sinter._estimate import _faults
from harmony_sinter._estimate.noise import Noise
from harmony_sinter._model.parsing import WrittenErrors, parse_errors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import NEVER, to_probability, to_strength
from harmony_sinter._model.symptoms import Symptoms, scramble

# A probability of one half, or a channel that always fires, has an infinite mean. This is within 1e-8 of it.
_LARGEST_STRENGTH = 20.0
_LEAST_SATURATION = 1000

FaultSet: TypeAlias = tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class Region:
    """The faults of some cycles, and those within `radius` times a cycle's weight of it."""

    cycles: tuple[FaultSet, ...]
    radius: float


@dataclasses.dataclass(frozen=True, eq=False)
class Faults:
    """Independent errors with the same effect are one fault. Faults are in the order of their first detectors.

    Attributes:
        channels: Each fault's exclusive channel, or -1.
        origins: For each fault, the likeliest of its errors, as a row of the noise.
        sources: The same as an index among the errors of the flattened model, or -1 if none has its effect.
        certain: The errors that are likelier than not. They are in every shot, unless their faults undo them.
        certain_symptoms: One row, with what those flip together.
    """

    means: np.ndarray
    symptoms: Symptoms
    channels: np.ndarray
    origins: np.ndarray
    sources: np.ndarray
    certain: np.ndarray
    certain_symptoms: Symptoms
    num_detectors: int
    num_observables: int

    @classmethod
    def of(cls, model: stim.DetectorErrorModel, noise: Noise | None = None) -> "Faults":
        """Those of the `noise` of the model's circuit, or else of the model's own errors."""
        written = parse_errors(model)
        probabilities = noise.probabilities if noise else written.probabilities
        symptoms = noise.effects if noise else written.effects()
        channels = noise.channels if noise else np.full(len(symptoms), -1)
        certain = np.flatnonzero((probabilities > 0.5) & (channels < 0))

        # An outcome that flips nothing still keeps the others of its channel from happening.
        acts = (symptoms.fingerprints != 0) & (probabilities > 0)
        is_exclusive = (channels >= 0) & (probabilities > 0) & np.isin(channels, channels[acts])
        means = to_strength(probabilities) / 2 * (acts & (channels < 0))
        totals = np.bincount(channels[is_exclusive], probabilities[is_exclusive])[channels[is_exclusive]]
        firings = -np.log1p(-np.minimum(totals, -np.expm1(-_LARGEST_STRENGTH)))
        means[is_exclusive] = firings * probabilities[is_exclusive] / totals

        errors, keys = np.flatnonzero(means > 0), symptoms.fingerprints
        if noise:
            keys = keys ^ scramble(scramble(channels * len(noise.names) + noise.kinds)) * is_exclusive
        _, groups = np.unique(keys[errors], return_inverse=True)
        origins = errors[np.lexsort((means[errors], groups))[np.cumsum(np.bincount(groups)) - 1]]
        merged = sum_by_group(means[errors], groups, len(origins))
        merged = np.where(is_exclusive[origins], merged, np.minimum(merged, _LARGEST_STRENGTH / 2))

        in_model = _errors_like(symptoms, written) if noise else np.arange(len(symptoms))
        if written.flat_indices is not None:
            in_model = np.append(written.flat_indices, -1)[in_model]
        order = np.lexsort((in_model[origins], symptoms.detectors.column(0, -1)[origins]))
        origins = origins[order]
        return cls(
            means=merged[order],
            symptoms=symptoms.take(origins),
            channels=channels[origins].astype(np.int32),
            origins=origins,
            sources=in_model[origins],
            certain=in_model[certain],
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
    def unheralded_detectors(self) -> Ragged:
        """Those of each fault, less any that every outcome of its channel flips. An erased error seems to flip none."""
        detectors = self.symptoms.detectors
        channels = self.channels[detectors.rows].astype(np.int64)
        _, pairs, counts = np.unique(channels << 32 | detectors.values, return_inverse=True, return_counts=True)
        sizes = np.bincount(self.channels + 1)[channels + 1]
        is_herald = (channels >= 0) & (counts[pairs] == sizes) & (sizes > 1)
        return detectors.where(~np.isin(detectors.values, detectors.values[is_herald]))

    @functools.cached_property
    def failure_weights(self) -> np.ndarray:
        """A heralded fault makes its error free, where any other is as likely to be missing from a failing cycle."""
        is_heralded = (self.channels >= 0) & (self.unheralded_detectors.lengths < self.symptoms.detectors.lengths)
        erased = np.maximum(-np.log(2 * self.means), LEAST_WEIGHT)
        return np.where(is_heralded, erased, failure_weights(to_probability(2 * self.means)))

    def near(self, region: Region) -> np.ndarray:
        """Which faults are in it. A region has all of a channel or none."""
        detectors, is_near = self.unheralded_detectors, np.zeros(len(self), bool)
        for cycle in map(np.array, region.cycles):
            is_near[cycle] = True
            if region.radius and len(sources := detectors.take(cycle).values):
                # No step counts for less than one of the cycle's own.
                weights = np.maximum(self.failure_weights, self.failure_weights[cycle].mean())
                distances = link_weights(detectors, weights, self.num_detectors)(sources)
                is_far = distances > region.radius * self.failure_weights[cycle].sum()
                is_near |= (np.bincount(detectors.rows, is_far[detectors.values], len(self)) == 0) & (
                    detectors.lengths > 0
                )
        return is_near | np.isin(self.channels, self.channels[is_near & (self.channels >= 0)])

    def only(self, is_kept: np.ndarray) -> "Faults":
        """The other faults keep their numbers, and never fire."""
        return dataclasses.replace(self, means=np.where(is_kept, self.means, NEVER))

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
        return errors[(counts % 2 == 1) & (errors >= 0)].tolist()


def _errors_like(effects: Symptoms, written: WrittenErrors) -> np.ndarray:
    """For each effect, the likeliest of the written errors that has it, or -1."""
    order = np.lexsort((to_strength(written.probabilities), written.fingerprints))
    rows = np.append(order, -1)[np.searchsorted(written.fingerprints[order], effects.fingerprints, side="right") - 1]
    return np.where(np.append(written.fingerprints, np.uint64(0))[rows] == effects.fingerprints, rows, -1)


def _narrow(rows: Ragged) -> Ragged:
    return Ragged(rows.offsets.astype(np.int32, copy=False), np.ascontiguousarray(rows.values, np.int32))
