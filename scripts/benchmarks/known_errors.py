"""Shots whose true errors are known, which tells a failure of the search from one of the code."""

import numpy as np
import stim

from harmony_sinter import CompiledDecoder
from harmony_sinter._decoders.events import pack
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.probability import log_odds
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_strength

# A failure is avoidable if the true errors weigh at least this many nats less than the correction.
AVOIDABLE = 3


class KnownErrors:
    """A `Ragged` here has a row for each shot, of errors of the flattened model."""

    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        written = parse_errors(dem)
        self.dem, self._effects = dem, written.effects()
        self._errors_at = self._effects.detectors.transposed(dem.num_detectors)
        self._weights, self._means = log_odds(written.probabilities), to_strength(written.probabilities) / 2

    def sampled(self, shots: int, rng: np.random.Generator) -> Ragged:
        errors = np.repeat(np.arange(len(self._means)), rng.poisson(shots * self._means))
        return Ragged.from_odd_pairs(rng.integers(shots, size=len(errors)), errors, shots)

    def singles(self) -> Ragged:
        return Ragged.singletons(np.arange(len(self._means)))

    def all_pairs(self) -> Ragged:
        pairs = np.column_stack(np.triu_indices(len(self._means), 1))
        return Ragged.from_lengths(np.full(len(pairs), 2), pairs.ravel())

    def neighbouring_pairs(self) -> Ragged:
        """Every two errors that share a detector."""
        first, second = self._errors_at.pairs()
        pairs = np.unique(self._errors_at.values[np.column_stack([first, second])], axis=0)
        return Ragged.from_lengths(np.full(len(pairs), 2), pairs.ravel())

    def connected(self, size: int, count: int, rng: np.random.Generator) -> Ragged:
        """Any error, and each further one at a detector of one before it."""

        def one_of_each(rows: Ragged, chosen: np.ndarray) -> np.ndarray:
            return rows.values[rows.offsets[chosen] + rng.integers(rows.lengths[chosen])]

        detectors = self._effects.detectors
        sets = rng.choice(np.flatnonzero(detectors.lengths), (2 * count, 1))
        for known in range(1, size):
            near = sets[np.arange(len(sets)), rng.integers(known, size=len(sets))]
            sets = np.sort(np.column_stack([sets, one_of_each(self._errors_at, one_of_each(detectors, near))]))
        sets = sets[np.diff(sets).all(axis=1)][:count]
        return Ragged.from_lengths(np.full(len(sets), size), sets.ravel())

    def shots(self, errors: Ragged) -> tuple[np.ndarray, np.ndarray]:
        """Their events and flips, unpacked."""

        def parities(effects: Ragged, width: int) -> np.ndarray:
            flipped, bits = effects.take(errors.values), np.zeros((len(errors), width), dtype=np.uint8)
            np.bitwise_xor.at(bits.reshape(-1), errors.rows[flipped.rows].astype(np.int64) * width + flipped.values, 1)
            return bits.view(bool)

        dem, effects = self.dem, self._effects
        return parities(effects.detectors, dem.num_detectors), parities(effects.observables, dem.num_observables)

    def failing(self, compiled: CompiledDecoder, errors: Ragged) -> Ragged:
        events, flips = self.shots(errors)
        predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=pack(events))
        return errors.take(np.flatnonzero((predictions != pack(flips)).any(axis=1)))

    def are_avoidable(self, compiled: CompiledDecoder, failing: Ragged) -> np.ndarray:
        corrections = compiled.decode_batch_to_errors(self.shots(failing)[0])
        weights = np.array([self._weights[each].sum() for each in corrections])
        return weights - np.bincount(failing.rows, self._weights[failing.values], len(failing)) >= AVOIDABLE
