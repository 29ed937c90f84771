"""Sets of detectors and observables, and fingerprints that let NumPy compare and combine them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harmony_sinter._model.ragged import Ragged


def scramble(values: np.ndarray) -> np.ndarray:
    """A pseudo-random 64-bit word for each integer (the SplitMix64 generator)."""
    words = (values.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)


def _fingerprints(rows: Ragged, kind: int) -> np.ndarray:
    table = scramble(2 * np.arange(int(rows.values.max(initial=0)) + 1) + kind)
    return rows.xor_rows(table[rows.values])


@dataclass(frozen=True, eq=False)
class Symptoms:
    """Row i flips `detectors[i]` and `observables[i]`, both sorted."""

    detectors: Ragged
    observables: Ragged

    def __len__(self) -> int:
        return len(self.detectors)

    @cached_property
    def labels(self) -> np.ndarray:
        """Fingerprints of the observables alone."""
        return _fingerprints(self.observables, 1)

    @cached_property
    def fingerprints(self) -> np.ndarray:
        """One word per row, 0 for an empty one. The XOR of two is the fingerprint of the two rows combined.

        Two of n different rows collide with probability n^2 / 2^65: 3e-8 for a million rows.
        """
        return _fingerprints(self.detectors, 0) ^ self.labels

    def take(self, rows: np.ndarray) -> "Symptoms":
        return Symptoms(self.detectors.take(rows), self.observables.take(rows))

    def followed_by(self, *others: "Symptoms") -> "Symptoms":
        return Symptoms(
            self.detectors.followed_by(*(each.detectors for each in others)),
            self.observables.followed_by(*(each.observables for each in others)),
        )

    def combined(self, groups: Ragged) -> "Symptoms":
        """What each group of rows flips together."""

        def combine(part: Ragged) -> Ragged:
            taken = part.take(groups.values)
            return Ragged.from_odd_pairs(np.repeat(groups.rows, taken.lengths), taken.values, len(groups))

        return Symptoms(combine(self.detectors), combine(self.observables))

    def distinct(self) -> tuple["Symptoms", np.ndarray]:
        """The different rows, in an order that ignores the given one, and where each row went."""
        _, inverse = np.unique(self.fingerprints, return_inverse=True)
        examples = np.zeros(int(inverse.max(initial=-1)) + 1, dtype=np.int64)
        examples[inverse] = np.arange(len(inverse))
        # Neighbours in the model become neighbours in memory.
        order = np.argsort(self.detectors.column(0, -1)[examples], kind="stable")
        rank = np.empty(len(order), dtype=np.int32)
        rank[order] = np.arange(len(order))
        return self.take(examples[order]), rank[inverse]

    def find(self, fingerprints: np.ndarray) -> np.ndarray:
        """A row with each of these fingerprints, or -1."""
        if len(self) == 0:
            return np.full(len(fingerprints), -1)
        rows = self._order[np.minimum(self.fingerprints.searchsorted(fingerprints, sorter=self._order), len(self) - 1)]
        return np.where(self.fingerprints[rows] == fingerprints, rows, -1)

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.fingerprints)

    def describe(self, row: int) -> str:
        return " ".join([f"D{index}" for index in self.detectors[row]] + [f"L{k}" for k in self.observables[row]])
