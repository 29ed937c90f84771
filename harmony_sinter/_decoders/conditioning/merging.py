"""Merges per-shot probabilities of named errors with the model's probabilities of the others."""

import numpy as np

from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.strength import to_strength, with_flips


class Merger:
    """Errors fall into groups with one effect each.

    Attributes:
        groups: Those that hold a named error, rising. Results have a column for each.
        columns: The named errors that are in a group, as positions among the named.
    """

    def __init__(self, probabilities: np.ndarray, group_of: np.ndarray, named: np.ndarray) -> None:
        """`probabilities` and `group_of` are per error. An error in no group has -1."""
        columns = np.flatnonzero(group_of[named] >= 0)
        self.columns = columns[np.lexsort((named[columns], group_of[named[columns]]))]
        self.groups, self._starts = np.unique(group_of[named[self.columns]], return_index=True)
        is_other = np.isin(group_of, self.groups)
        is_other[named] = False
        others, places = probabilities[is_other], np.searchsorted(self.groups, group_of[is_other])
        self._other_strengths = sum_by_group(to_strength(others), places, len(self.groups))
        self._other_flips = np.bincount(places[others > 0.5], minlength=len(self.groups))

    def strengths(self, given: np.ndarray) -> np.ndarray:
        """`given` is (shots, named errors)."""
        return self._sum(to_strength(given.take(self.columns, axis=1))) + self._other_strengths

    def probabilities(self, given: np.ndarray) -> np.ndarray:
        """From 0 to 1."""
        flips = self._sum((given[:, self.columns] > 0.5).astype(np.int64)) + self._other_flips
        return with_flips(self.strengths(given), flips)

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return values if len(self.groups) == len(self.columns) else np.add.reduceat(values, self._starts, axis=1)
