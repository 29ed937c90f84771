"""Which syndromes a model can produce: those with even parity on every set of detectors that no error upsets."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

# A round of contraction costs as much as eliminating about this share of the errors would.
_LEAST_SHARE_CONTRACTED = 0.01


def components(num_nodes: int, ends: np.ndarray, other_ends: np.ndarray) -> np.ndarray:
    """The connected component of each node of a graph."""
    links = np.ones(len(ends), dtype=bool)
    graph = scipy.sparse.coo_array((links, (ends, other_ends)), shape=(num_nodes, num_nodes))
    return connected_components(graph, directed=False)[1]


class Constraints:
    """A basis of the parity constraints. Detectors are pooled into groups, and a constraint is a set of groups."""

    def __init__(self, mechanisms: Mechanisms) -> None:
        is_flipped = np.zeros(mechanisms.num_detectors, dtype=bool)
        is_flipped[mechanisms.detectors.values] = True
        # Detectors that no error flips are kept as bits, since a model may declare millions of them.
        self._never_flipped = None if is_flipped.all() else np.packbits(~is_flipped, bitorder="little")
        flipped = np.flatnonzero(is_flipped)
        renumbered = np.cumsum(is_flipped, dtype=np.int32)[mechanisms.detectors.values] - 1
        group_of, free_group, errors = _contract(Ragged(mechanisms.detectors.offsets, renumbered), len(flipped))
        self._detectors = flipped[group_of != free_group]
        self._matrix = _null_space(errors, group_of[group_of != free_group])

    def first_violations(self, events: np.ndarray) -> np.ndarray:
        """For each bit-packed shot, a fired detector of a broken constraint, or -1 if the shot is possible."""
        result = np.full(len(events), -1)
        if self._never_flipped is not None:
            strays = events & self._never_flipped
            for shot in np.flatnonzero(strays.any(axis=1)):
                result[shot] = np.argmax(np.unpackbits(strays[shot], bitorder="little"))
        if self._matrix.shape[0] == 0:
            return result
        fired = events[:, self._detectors >> 3] >> (self._detectors & 7).astype(np.uint8) & 1
        broken = self._matrix @ fired.T & 1
        for shot in np.flatnonzero(broken.any(axis=0)):
            row = int(np.argmax(broken[:, shot]))
            members = self._matrix.indices[self._matrix.indptr[row] : self._matrix.indptr[row + 1]]
            result[shot] = self._detectors[members[fired[shot, members] == 1].min()]
        return result


def parity_checks(errors: Ragged, num_detectors: int) -> scipy.sparse.csr_array:
    """uint8 (checks, detectors): a basis of the parities that none of these errors changes."""
    group_of, free_group, errors = _contract(errors, num_detectors)
    detectors = np.flatnonzero(group_of != free_group)
    matrix = _null_space(errors, group_of[detectors])
    shape = matrix.shape[0], num_detectors
    return scipy.sparse.csr_array((matrix.data, detectors[matrix.indices], matrix.indptr), shape=shape)


def _contract(errors: Ragged, num_detectors: int) -> tuple[np.ndarray, int, Ragged]:
    """Joins the groups that an error with two ends links, while that pays. One end links to the free group.

    Returns the group of each detector, the free group, and the other errors as sets of groups.
    """
    num_groups = num_detectors + 1
    free_group = num_groups - 1
    group_of = np.arange(num_detectors)
    while True:
        lengths = errors.lengths
        links = errors.take(np.flatnonzero((lengths == 1) | (lengths == 2)))
        if len(links) <= _LEAST_SHARE_CONTRACTED * len(errors):
            return group_of, free_group, errors
        errors = errors.take(np.flatnonzero(lengths > 2))
        joined = components(num_groups, links.column(0, free_group), links.column(1, free_group))
        group_of, free_group = joined[group_of], int(joined[free_group])
        groups = joined[errors.values]
        bound = groups != free_group
        errors = Ragged.from_odd_pairs(errors.rows[bound], groups[bound], len(errors))


def _null_space(errors: Ragged, groups: np.ndarray) -> scipy.sparse.csr_array:
    """Rows over the entries of `groups`, spanning the parities that no error changes."""
    # Contraction leaves many copies of each row.
    _, firsts = np.unique(errors.xor_rows(scramble(errors.values)), return_index=True)
    echelon = Echelon[int]()
    for error in errors.take(np.sort(firsts)).to_lists():
        echelon.insert(Row(set(error), 0))
    # Each group without a pivot starts one constraint. A pivot joins those that its row would otherwise break.
    joins: dict[int, set[int]] = {}
    for lead, pivot in echelon.by_rising_lead():
        joined: set[int] = set()
        for group in pivot.symbols - {lead}:
            joined ^= joins.get(group, {group})
        joins[lead] = joined

    is_pivot = np.isin(groups, list(joins))
    shared = Ragged.from_lists([joins[group] for group in groups[is_pivot].tolist()])
    columns = np.concatenate([np.flatnonzero(~is_pivot), np.flatnonzero(is_pivot)[shared.rows]])
    starters, rows = np.unique(np.concatenate([groups[~is_pivot], shared.values]), return_inverse=True)
    ones = np.ones(len(rows), dtype=np.uint8)
    return scipy.sparse.csr_array((ones, (rows, columns)), shape=(len(starters), len(groups)))
