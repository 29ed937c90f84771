"""Turns shots of the user's model into shots of the herald-free model that an engine decodes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from harmony_sinter._decoders.conditioning.flips import Flips, packed_sum
from harmony_sinter._decoders.conditioning.frame import Frame
from harmony_sinter._decoders.conditioning.herald_reader import HeraldReader
from harmony_sinter._decoders.conditioning.merging import Merger
from harmony_sinter._decoders.conditioning.parts import Parts
from harmony_sinter._decoders.engine import Batch, Overlay
from harmony_sinter._decoders.given import Given
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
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
    """For one window. Thread-safe.

    Attributes:
        symptoms: Of the engine's mechanisms. They keep a place for each error that a shot can make possible.
        reader: None if there are no heralds.
        detector_offset, observable_offset: Bit-packed, what is taken to have flipped in every shot.
    """

    def __init__(
        self, frame: Frame, parts: Parts, symptoms: Symptoms, probabilities: np.ndarray, kept: np.ndarray | None = None
    ) -> None:
        """`probabilities` are the mechanisms' too. `kept` is bit-packed, and marks all but redundant detectors."""
        self.frame, self.parts, self.symptoms, self.reader = frame, parts, symptoms, None
        self._probabilities, self._kept = probabilities, kept
        self._plan: _Plan | None = None
        fixed = np.flatnonzero(parts.written.probabilities > 0.5)
        if heralds := parts.heralds:
            outcomes = parts.outcomes
            effects = self._applied(outcomes)
            self.reader = HeraldReader(heralds, frame, effects, self.mechanism_of[outcomes], self._strengths)
            # A herald's errors are no fixed flips, however likely. Its likeliest outcome while silent is one.
            fixed = np.append(fixed[heralds.outcome_of[fixed] < 0], outcomes[heralds.silent.likeliest])
        effects = self._applied(fixed)
        self.detector_offset = packed_sum(effects.detectors, frame.width)
        self.observable_offset = packed_sum(effects.observables, frame.num_observables)
        self._is_plain = not (heralds or self.detector_offset.any() or self.observable_offset.any())

    @functools.cached_property
    def mechanism_of(self) -> np.ndarray:
        """The engine's mechanism for each of the parts, or -1."""
        errors, placed = self.parts.errors, self.parts.errors.is_uncertain
        if self.frame.commit < self.frame.width:
            placed &= self.frame.holds(*self.parts.describe(np.arange(len(self.parts))))
        words = errors.pieces.xor_rows(self.frame.in_window(errors.symptoms).fingerprints[errors.pieces.values])
        return np.where(placed, self.symptoms.find(words), -1)

    @functools.cached_property
    def _strengths(self) -> np.ndarray:
        """Of the engine's mechanisms."""
        placed = self.mechanism_of >= 0
        strengths = to_strength(self.parts.errors.probabilities[placed])
        return sum_by_group(strengths, self.mechanism_of[placed], len(self.symptoms))

    def without_redundant(self, events: np.ndarray) -> np.ndarray:
        return events if self._kept is None else events & self._kept

    def condition(self, events: np.ndarray, given: Given | None) -> Conditioned:
        """Takes the bit-packed frames of possible shots, as the user gave them."""
        events = self.without_redundant(events)
        if self._is_plain and not given:
            return Conditioned(Batch(events), np.zeros((len(events), len(self.observable_offset)), dtype=np.uint8))
        flips = Flips(events, self.detector_offset, self.observable_offset)
        overlay = None
        if given:
            overlay = self._overlay_of_given(flips, given)
        elif self.reader:
            overlay, _ = self.reader.read(flips)
        return Conditioned(Batch(flips.events, overlay), flips.observables, flips.outcomes)

    def _applied(self, parts: np.ndarray) -> Symptoms:
        return self.frame.applied(*self.parts.describe(parts))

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
        own = self._probabilities[mechanisms]
        return own * (1 - SAME_PROBABILITY), own * (1 + SAME_PROBABILITY)

    def _read_heralds(self, flips: Flips, given: Given, plan: _Plan) -> scipy.sparse.csr_array:
        assert self.reader and plan.into_outcomes
        columns = plan.into_outcomes.columns
        differs = given.probabilities[:, columns] != self.parts.written.probabilities[given.errors[columns]]
        shots = np.flatnonzero(differs.any(axis=1))
        probabilities = np.tile(self.reader.heralds.probabilities, (len(shots), 1))
        probabilities[:, plan.into_outcomes.groups] = plan.into_outcomes.merge(given.probabilities[shots])
        return self.reader.read_with(flips, shots, probabilities)

    def _plan_for(self, given: Given) -> _Plan:
        plan, errors = self._plan, given.errors
        if plan is None or not given.names(plan.errors):
            written, parts = self.parts.written.probabilities, self.parts.errors.probabilities
            is_fixed = written[errors] > 0.5
            into_mechanisms = Merger(np.minimum(parts, 1 - parts), self.mechanism_of, errors)
            self._plan = plan = _Plan(
                errors,
                self._applied(errors),
                is_fixed if is_fixed.any() else None,
                into_mechanisms,
                Merger(written, self.reader.heralds.outcome_of, errors) if self.reader else None,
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


def _overlay(offsets: np.ndarray, mechanisms: np.ndarray, probabilities: np.ndarray) -> Overlay:
    rows = Ragged(offsets.astype(np.int32, copy=False), mechanisms.astype(np.int32, copy=False))
    return Overlay(rows, probabilities)
