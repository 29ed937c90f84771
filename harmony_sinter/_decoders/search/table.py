"""Exact maximum likelihood for the smallest models, by a table of every syndrome."""

import functools

import numpy as np

from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.results import Decoded, Solutions
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.probability import failure_probabilities, log_odds
from harmony_sinter._model.ragged import Ragged

# Independent detectors and observables.
_MAX_BITS = 20
# Entries times errors: about a fifth of a second.
_MAX_WORK = 1 << 25
_MAX_ERRORS = 4096
# A less likely syndrome may have lost a class to underflow.
_LEAST_PROBABILITY = 1e-250


class TableEngine:
    """`search` decodes the shots that the table cannot: those with probabilities of their own."""

    ignored = SearchEngine.ignored | {"seed", "alphas"}

    def __init__(self, mechanisms: Mechanisms, detectors: np.ndarray, search: SearchEngine) -> None:
        """`detectors` is from `table_detectors`."""
        self.search = search
        self.method = "exact maximum likelihood, from a table of every syndrome"
        self.chunk_shots = search.chunk_shots
        self._bytes, self._shifts = detectors >> 3, (detectors & 7).astype(np.uint8)
        self._powers = 1 << np.arange(len(detectors), dtype=np.int32)
        self._num_observables = mechanisms.num_observables
        self._observables = np.unique(mechanisms.observables.values)

        masks = _masks(mechanisms.detectors, detectors) << len(self._observables)
        masks |= _masks(mechanisms.observables, self._observables)
        self._masks, self._probabilities = masks, mechanisms.probabilities
        entries = np.arange(1 << len(detectors) + len(self._observables), dtype=np.int32)
        joint = (entries == 0).astype(float)
        for mask, probability in zip(masks.tolist(), mechanisms.probabilities.tolist(), strict=True):
            joint = (1 - probability) * joint + probability * joint.take(entries ^ mask)
        joint = joint.reshape(1 << len(detectors), -1)

        totals = joint.sum(axis=1)
        self._is_sound = totals >= _LEAST_PROBABILITY
        posteriors = joint / np.where(self._is_sound, totals, 1)[:, None]
        classes = np.arange(joint.shape[1])[:, None] >> np.arange(len(self._observables)) & 1 == 1
        self._classes, self._confidence = posteriors.argmax(axis=1), posteriors.max(axis=1)
        self._failure = failure_probabilities(posteriors)
        self._flips = classes[self._classes]
        self._each_confidence = np.zeros(self._flips.shape)
        for column, flips in enumerate(classes.T):
            flipped = posteriors[:, flips].sum(axis=1)
            self._each_confidence[:, column] = np.clip(np.where(self._flips[:, column], flipped, 1 - flipped), 0, 1)

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        rows = self._rows(batch)
        predictions, members_run = self._predictions(rows), np.zeros(len(batch), dtype=np.int32)
        confidence, failure, extras = None, None, {}
        if soft:
            each = np.ones((len(batch), self._num_observables))
            each[:, self._observables] = self._each_confidence[rows]
            confidence, failure, extras = self._confidence[rows], self._failure[rows], {"observable_confidence": each}

        if len(others := np.flatnonzero(~self._is_sound[rows] | batch.is_overlaid)):
            searched = self.search.decode(batch.take(others), soft)
            assert searched.members_run is not None
            predictions[others], members_run[others] = searched.predictions, searched.members_run
            if confidence is not None and failure is not None:
                confidence[others], failure[others] = searched.confidence, searched.failure
                each[others] = searched.extras["observable_confidence"]
        return Decoded(predictions, confidence, extras, members_run, failure)

    def solve(self, batch: Batch) -> Solutions:
        """The lightest errors of the likeliest class."""
        rows = self._rows(batch)
        others = np.flatnonzero(~self._is_sound[rows] | batch.is_overlaid)
        if len(others) == len(batch):
            return self.search.solve(batch)
        entries, steps = rows << len(self._observables) | self._classes[rows], []
        entries[others] = 0
        last, previous = self._lightest
        while entries.any():
            steps.append(last[entries])
            entries = previous[entries]
        table = np.array(steps, dtype=np.int32).reshape(len(steps), len(batch)).T
        predictions, mechanisms = self._predictions(rows), Ragged.from_lengths((table >= 0).sum(1), table[table >= 0])
        if len(others):
            searched = self.search.solve(batch.take(others))
            predictions[others], mechanisms = searched.predictions, mechanisms.with_rows(others, searched.mechanisms)
        return Solutions(predictions, mechanisms)

    @functools.cached_property
    def _lightest(self) -> tuple[np.ndarray, np.ndarray]:
        """For each entry, a mechanism of the lightest set that makes it, or -1, and the entry that the others make."""
        entries = np.arange(len(self._classes) << len(self._observables), dtype=np.int32)
        weights, last, previous = np.where(entries, np.inf, 0), np.full_like(entries, -1), np.zeros_like(entries)
        own_weights = log_odds(self._probabilities)
        for mechanism, (mask, weight) in enumerate(zip(self._masks.tolist(), own_weights, strict=True)):
            through = weights.take(entries ^ mask) + weight
            better = np.flatnonzero(through < weights)
            weights[better], last[better], previous[better] = through[better], mechanism, better ^ mask
        return last, previous

    def _rows(self, batch: Batch) -> np.ndarray:
        return (batch.events[:, self._bytes] >> self._shifts & 1) @ self._powers

    def _predictions(self, rows: np.ndarray) -> np.ndarray:
        flips = np.zeros((len(rows), self._num_observables), dtype=bool)
        flips[:, self._observables] = self._flips[rows]
        return pack(flips)


def table_detectors(mechanisms: Mechanisms) -> np.ndarray | None:
    """Detectors that decide all the others in a possible shot, or None if the table would be too large."""
    if len(mechanisms) > _MAX_ERRORS:
        return None
    most_bits = min(_MAX_BITS, (_MAX_WORK // max(1, len(mechanisms))).bit_length() - 1)
    most_detectors = most_bits - len(np.unique(mechanisms.observables.values))
    echelon = Echelon[int]()
    for detectors in mechanisms.detectors.to_lists():
        echelon.insert(Row(set(detectors), 0))
        if len(echelon) > most_detectors:
            return None
    return np.array([lead for lead, _ in echelon.by_rising_lead()], dtype=np.int32)


def _masks(rows: Ragged, kept: np.ndarray) -> np.ndarray:
    """Bit k of a row's mask says whether it has `kept[k]`."""
    return rows.xor_rows(np.isin(rows.values, kept) * (1 << np.searchsorted(kept, rows.values)))
