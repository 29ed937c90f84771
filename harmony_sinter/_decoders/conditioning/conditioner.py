"""Turns shots of the user's model into shots of the herald-free model that an engine decodes."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from harmony_sinter._decoders.conditioning.flips import Flips, packed_sum
from harmony_sinter._decoders.conditioning.herald_reader import HeraldReader
from harmony_sinter._decoders.conditioning.merging import Merger
from harmony_sinter._decoders.engine import Batch, Overlay
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.given import Given
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.heralds.finding import find_heralds
from harmony_sinter._model.heralds.misreading import Misreading
from harmony_sinter._model.mechanisms import Mechanisms, merge_errors
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sampling import typical_shots
from harmony_sinter._model.strength import NEVER, to_probability, to_strength
from harmony_sinter._model.symptoms import Symptoms

# A probability within this share of the model's is the model's, even if it was stored in single precision on the way.
SAME_PROBABILITY = 1e-6


@dataclass(eq=False, slots=True)
class Conditioned:
    """An engine's predictions for `batch` become the user's by XOR with `observable_flips`, which is bit-packed.

    Attributes:
        applied: As `Flips.outcomes`.
    """

    batch: Batch
    observable_flips: np.ndarray
    applied: Sequence[tuple[np.ndarray, np.ndarray]] = ()

    @property
    def outcomes(self) -> Ragged | None:
        """For each shot, the outcomes that were applied besides those of silent heralds. None if there are none."""
        if not self.applied:
            return None
        shots, outcomes = (np.concatenate(each) for each in zip(*self.applied, strict=True))
        return Ragged.from_odd_pairs(shots, outcomes, len(self.batch))


@dataclass(frozen=True, eq=False)
class _Plan:
    """What depends on which errors are named, and not on their probabilities.

    Attributes:
        is_fixed: Marks those above 1/2, or is None if there are none.
        touched: The mechanisms that hold a named error.
        same: For each of those, the least and the greatest probability that count as the model's.
    """

    errors: np.ndarray
    effects: Symptoms
    is_fixed: np.ndarray | None
    into_mechanisms: Merger
    into_outcomes: Merger | None
    touched: np.ndarray
    same: tuple[np.ndarray, np.ndarray]


class Conditioner:
    """Thread-safe.

    Attributes:
        model: For the engine. It has no heralds, and keeps a place for each error that a shot can make possible.
        reader: None if the model has no heralds.
    """

    def __init__(
        self,
        as_written: ErrorModel,
        written: WrittenErrors,
        *,
        with_heralds: bool = True,
        misreading: Misreading = None,
        dormant: np.ndarray | None = None,
    ) -> None:
        """`misreading` is the heralds', if known. `dormant` lists errors of probability 0 or 1 to keep a place for."""
        self.written, self.model, self.reader = written, as_written, None
        self._plan: _Plan | None = None
        mechanisms = as_written.mechanisms
        self._detector_offset = pack(mechanisms.detector_offset)
        self._observable_offset = pack(mechanisms.observable_offset)
        # The errors behind the engine's mechanisms: those of the flattened model, then the heralds' outcomes.
        self._parts = written
        possible = (written.probabilities > 0) & (written.probabilities < 1)
        if dormant is not None:
            possible[dormant] = True
            probabilities = written.probabilities.copy()
            probabilities[dormant] = NEVER
            self._parts = dataclasses.replace(written, probabilities=probabilities)
        if heralds := find_heralds(written, possible, misreading) if with_heralds else None:
            silent = heralds.condition_all(fired=False)
            self._parts = heralds.removed_from(self._parts, silent.strengths)
        if self._parts is not written:
            parts = merge_errors(self._parts, mechanisms.num_detectors, mechanisms.num_observables)
            typical = functools.partial(self._typical_shots, mechanisms) if heralds else None
            self.model = ErrorModel(as_written.dem, *parts, heralded_shots=typical)
        if heralds:
            outcomes = len(written.probabilities) + np.arange(len(heralds.probabilities))
            effects = _effects(self._parts, outcomes)
            self.reader = HeraldReader(
                heralds,
                silent,
                effects,
                self.mechanism_of[outcomes],
                mechanisms.num_detectors,
                len(self.model.mechanisms),
            )
            # A herald's errors are no fixed flips, however likely. Its likeliest outcome while silent is one.
            unfixed = _effects(written, np.flatnonzero((heralds.outcome_of >= 0) & (written.probabilities > 0.5)))
            moved = unfixed.followed_by(effects.take(silent.likeliest))
            self._detector_offset ^= packed_sum(moved.detectors, mechanisms.num_detectors)
            self._observable_offset ^= packed_sum(moved.observables, mechanisms.num_observables)
        self._is_plain = not (heralds or self._detector_offset.any() or self._observable_offset.any())

    @functools.cached_property
    def mechanism_of(self) -> np.ndarray:
        """The engine's mechanism for each error of the flattened model and then each outcome, or -1."""
        probabilities = self._parts.probabilities
        found = self.model.mechanisms.symptoms.find(self._parts.fingerprints)
        return np.where((probabilities > 0) & (probabilities < 1), found, -1)

    @functools.cached_property
    def _strengths(self) -> np.ndarray:
        """Of the engine's mechanisms."""
        placed = self.mechanism_of >= 0
        strengths = to_strength(self._parts.probabilities[placed])
        return sum_by_group(strengths, self.mechanism_of[placed], len(self.model.mechanisms))

    def condition(self, events: np.ndarray, given: Given | None) -> Conditioned:
        """Takes possible, bit-packed shots as the user gave them."""
        if self._is_plain and not given:
            return Conditioned(Batch(events), np.zeros((len(events), len(self._observable_offset)), dtype=np.uint8))
        flips = Flips(events, self._detector_offset, self._observable_offset)
        overlay = None
        if given:
            overlay = self._overlay_of_given(flips, given)
        elif self.reader:
            gains = self.reader.read(flips)
            overlay = _overlay(gains.indptr, gains.indices, to_probability(gains.data + self._strengths[gains.indices]))
        return Conditioned(Batch(flips.events, overlay), flips.observables, flips.outcomes)

    def _typical_shots(self, as_written: Mechanisms, shots: int) -> Batch:
        return self.condition(typical_shots(as_written, shots) ^ pack(as_written.detector_offset), None).batch

    def _overlay_of_given(self, flips: Flips, given: Given) -> Overlay:
        plan, count = self._plan_for(given), len(flips.events)
        touched, (least, most) = plan.touched, plan.same
        merged = plan.into_mechanisms.merge(_without_flips(flips, given.probabilities, plan))
        offsets: np.ndarray = np.arange(count + 1, dtype=np.int32) * len(touched)
        mechanisms = touched if count == 1 else np.tile(touched, count)
        if self.reader:
            # Sparse sums drop zeros. The named mechanisms hold whole strengths, and the others only gains so far.
            strengths = to_strength(merged.ravel()) + NEVER
            total = scipy.sparse.csr_array((strengths, mechanisms, offsets), shape=(count, len(self._strengths)))
            total += self._read_heralds(flips, given, plan)
            total.sort_indices()
            offsets, mechanisms = total.indptr, total.indices
            merged = to_probability(total.data + np.where(np.isin(mechanisms, touched), 0, self._strengths[mechanisms]))
            least, most = self._same_as_model(mechanisms)

        np.minimum(np.maximum(merged, NEVER, out=merged), 0.5, out=merged)
        differs = (merged < least) | (merged > most)
        if np.count_nonzero(differs) == differs.size:
            return _overlay(offsets, mechanisms, merged.ravel())
        (kept,) = differs.ravel().nonzero()
        return _overlay(kept.searchsorted(offsets), mechanisms[kept], merged.ravel()[kept])

    def _same_as_model(self, mechanisms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = self.model.mechanisms.probabilities[mechanisms]
        return own * (1 - SAME_PROBABILITY), own * (1 + SAME_PROBABILITY)

    def _read_heralds(self, flips: Flips, given: Given, plan: _Plan) -> scipy.sparse.csr_array:
        assert self.reader and plan.into_outcomes
        columns = plan.into_outcomes.columns
        differs = given.probabilities[:, columns] != self.written.probabilities[given.errors[columns]]
        shots = np.flatnonzero(differs.any(axis=1))
        if not len(shots):
            return self.reader.read(flips)
        probabilities = np.tile(self.reader.heralds.probabilities, (len(shots), 1))
        probabilities[:, plan.into_outcomes.groups] = plan.into_outcomes.merge(given.probabilities[shots])
        gains = self.reader.read_with(flips, shots, probabilities)
        return gains + self.reader.read(flips)

    def _plan_for(self, given: Given) -> _Plan:
        plan, errors = self._plan, given.errors
        if plan is None or not given.names(plan.errors):
            is_fixed, parts = self.written.probabilities[errors] > 0.5, self._parts.probabilities
            into_mechanisms = Merger(np.minimum(parts, 1 - parts), self.mechanism_of, errors)
            self._plan = plan = _Plan(
                errors,
                _effects(self.written, errors),
                is_fixed if is_fixed.any() else None,
                into_mechanisms,
                Merger(self.written.probabilities, self.reader.heralds.outcome_of, errors) if self.reader else None,
                into_mechanisms.groups.astype(np.int32),
                self._same_as_model(into_mechanisms.groups),
            )
        return plan


def _without_flips(flips: Flips, probabilities: np.ndarray, plan: _Plan) -> np.ndarray:
    """An error above 1/2 becomes a flip and an error of 1 - p. The model's own fixed flips are already applied."""
    differs = probabilities > 0.5
    if plan.is_fixed is not None:
        differs ^= plan.is_fixed
    elif not np.count_nonzero(differs):
        return probabilities
    if plan.into_outcomes:
        differs[:, plan.into_outcomes.columns] = False
    shots, columns = np.nonzero(differs)
    flips.apply(shots, plan.effects, columns)
    return np.minimum(probabilities, 1 - probabilities)


def _effects(written: WrittenErrors, errors: np.ndarray) -> Symptoms:
    return written.symptoms.combined(written.pieces.take(errors))


def _overlay(offsets: np.ndarray, mechanisms: np.ndarray, probabilities: np.ndarray) -> Overlay:
    rows = Ragged(offsets.astype(np.int32, copy=False), mechanisms.astype(np.int32, copy=False))
    return Overlay(rows, probabilities)
