"""Which syndromes a model can produce: those with even parity on every set of detectors that no error upsets."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from harmony_sinter._model.null_space import null_space
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

# A round of contraction costs as much as eliminating about this share of the errors would.
_LEAST_SHARE_CONTRACTED = 0.01
_FIRST_ERRORS_PER_GROUP = 6


def components(num_nodes: int, ends: np.ndarray, other_ends: np.ndarray) -> np.ndarray:
    """The connected component of each node of a graph."""
    links = np.ones(len(ends), dtype=bool)
    graph = scipy.sparse.coo_array((links, (ends, other_ends)), shape=(num_nodes, num_nodes))
    return connected_components(graph, directed=False)[1]


class Constraints:
    """What a possible shot meets.

    Attributes:
        flipped: Bit-packed, the detectors that some error flips. A model may declare millions of others.
        checks: A basis of the parity constraints on those, as rising detectors.
    """

    def __init__(self, errors: Ragged, num_detectors: int) -> None:
        """`errors` has the detectors of each that may happen or not."""
        self.num_detectors = num_detectors
        is_flipped = np.zeros(num_detectors, dtype=bool)
        is_flipped[errors.values] = True
        self.flipped = np.packbits(is_flipped, bitorder="little")
        detectors = np.flatnonzero(is_flipped)
        renumbered = np.cumsum(is_flipped, dtype=np.int32)[errors.values] - 1
        checks = parity_checks(Ragged(errors.offsets, renumbered), len(detectors)).sorted_indices()
        self.checks = Ragged.from_lengths(np.diff(checks.indptr), detectors[checks.indices])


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
    errors = errors.take(np.sort(firsts))
    distinct, places = np.unique(groups, return_inverse=True)
    errors, width = Ragged(errors.offsets, np.searchsorted(distinct, errors.values)), len(distinct)

    # Most errors say nothing new. So the smallest are solved first, and then those that change a parity are added.
    is_used, left = np.zeros(len(errors), dtype=bool), np.argsort(errors.lengths, kind="stable")
    while True:
        is_used[left[: max(_FIRST_ERRORS_PER_GROUP * width, np.count_nonzero(is_used))]] = True
        basis = null_space(errors.take(np.flatnonzero(is_used)), width)
        columns = basis.tocsc()
        words = Ragged(columns.indptr, columns.indices).xor_rows(scramble(columns.indices))
        left = left[errors.xor_rows(words[errors.values])[left] != 0]
        if not len(left):
            return basis[:, places]
