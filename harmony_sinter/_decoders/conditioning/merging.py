"""Merges per-shot probabilities of named errors with the model's probabilities of the others."""

import numpy as np

from harmony_sinter._model.strength import merged_probabilities


class Merger:
    """Errors fall into groups with one effect each.

    Attributes:
        groups: Those that hold a named error, rising.
        columns: The named errors that are in a group, as positions among the named.
    """

    def __init__(self, probabilities: np.ndarray, group_of: np.ndarray, named: np.ndarray) -> None:
        """`probabilities` and `group_of` are per error. An error in no group has -1."""
        columns = np.flatnonzero(group_of[named] >= 0)
        self.columns = columns[np.lexsort((named[columns], group_of[named[columns]]))]
        self.groups, starts, sizes = np.unique(group_of[named[self.columns]], return_index=True, return_counts=True)
        self._firsts = self.columns[starts]
        # Round k merges the k-th named error of each group that has so many: (groups, their columns).
        self._rounds: list[tuple[np.ndarray, np.ndarray]] = []
        crowded = np.flatnonzero(sizes > 1)
        while len(crowded):
            self._rounds.append((crowded, self.columns[starts[crowded] + len(self._rounds) + 1]))
            crowded = crowded[sizes[crowded] > len(self._rounds) + 1]
        is_other = np.isin(group_of, self.groups)
        is_other[named] = False
        places = np.searchsorted(self.groups, group_of[is_other])
        self._others = merged_probabilities(probabilities[is_other], places, len(self.groups))
        self._has_others = bool(self._others.any())

    def merge(self, given: np.ndarray) -> np.ndarray:
        """From (shots, named errors) to (shots, groups): the chance that an odd number of a group's errors happen."""
        merged = given.take(self._firsts, axis=1)
        for groups, columns in self._rounds:
            merged[:, groups] += given[:, columns] * (1 - 2 * merged[:, groups])
        if self._has_others:
            merged *= 1 - 2 * self._others
            merged += self._others
        return merged
