"""The small sets of detectors that a fit observes, and the algebra between their mean signs and shared strengths."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg
import scipy.sparse

from harmony_sinter._model.memory import require_memory
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

LARGEST_SUBSET = 4
# An error with more detectors offers only the subsets of this many, since their number grows as a fourth power.
_WIDEST_ENUMERATED = 10
_BYTES_PER_SUBSET_OF_AN_ERROR = 150
_BYTES_PER_OVERLAP = 16
_SUBSETS_AT_ONCE = 8192
# No experiment has the shots to tell a smaller mean sign from zero. The floor keeps variances finite.
_LEAST_MEAN_SIGN = 1e-6


class Subsets:
    """Every set of up to four detectors within an error or within a row of `others`.

    Set 0 is empty, and then sizes rise.

    Attributes:
        members: For each size, the detectors of each set as (sets, size).
        flipped_by: (sets, errors), 1 where the error flips the whole set.
    """

    def __init__(self, errors: Ragged, others: Ragged) -> None:
        offered = _by_width(errors.followed_by(others))
        sizes = range(1, LARGEST_SUBSET + 1)
        count = sum(len(rows) * math.comb(detectors.shape[1], size) for rows, detectors in offered for size in sizes)
        require_memory(count * _BYTES_PER_SUBSET_OF_AN_ERROR, "Fitting this model", "Fit a shorter experiment.")

        self.members = [np.zeros((1, 0), dtype=np.int32)]
        fingerprints = [np.zeros(1, dtype=np.uint64)]
        blocks = [scipy.sparse.csr_array((1, len(errors)))]
        for size in sizes:
            owners, members = _combinations(offered, size)
            distinct, firsts, set_of = np.unique(_fingerprint(members), return_index=True, return_inverse=True)
            self.members.append(members[firsts])
            fingerprints.append(distinct)
            of_error = owners < len(errors)
            blocks.append(_flipped_by(errors, members[firsts], set_of[of_error], owners[of_error]))
        self.flipped_by = scipy.sparse.vstack(blocks, format="csr")
        self._starts = np.cumsum([0, *map(len, self.members)])

        # For each size, (sets, 2^size): the number of the subset that each bit mask picks from a set.
        self._parts = []
        for size, members in enumerate(self.members):
            parts = np.zeros((len(members), 2**size), dtype=np.int32)
            for mask in range(2**size):
                picked = members[:, [bit for bit in range(size) if mask >> bit & 1]]
                position = np.searchsorted(fingerprints[mask.bit_count()], _fingerprint(picked))
                parts[:, mask] = self._starts[mask.bit_count()] + position
            self._parts.append(parts)

    def __len__(self) -> int:
        return int(self._starts[-1])

    @property
    def sizes(self) -> np.ndarray:
        return np.repeat(np.arange(LARGEST_SUBSET + 1), np.diff(self._starts))

    def shared_strengths(self, mean_signs: np.ndarray) -> np.ndarray:
        logs = np.log(np.maximum(mean_signs, _LEAST_MEAN_SIGN))
        return np.concatenate([logs[parts] @ _inclusion_exclusion(size) for size, parts in self._chunks()])

    def mean_signs(self, shared_strengths: np.ndarray) -> np.ndarray:
        """The inverse of `shared_strengths`."""
        logs = [shared_strengths[parts] @ (-2.0) ** _mask_sizes(size) / 2 for size, parts in self._chunks()]
        return np.clip(np.exp(np.concatenate(logs)), _LEAST_MEAN_SIGN, 1)

    def variances(self, mean_signs: np.ndarray) -> np.ndarray:
        """The variance of each shared strength as estimated from n shots, times n, for large n."""
        variances = []
        for size, parts in self._chunks():
            # Entry (outcome, mask) is the sign of the subset `mask` when the detectors in `outcome` fire.
            signs = scipy.linalg.hadamard(2**size, dtype=float)
            weights = _inclusion_exclusion(size)
            chances = mean_signs[parts] @ signs / 2**size
            influences = (weights / mean_signs[parts]) @ signs - weights.sum()
            variances.append(np.einsum("ij,ij,ij->i", np.maximum(chances, 0), influences, influences))
        return np.concatenate(variances)

    def true_of_all_parts(self, truths: np.ndarray) -> np.ndarray:
        """Whether `truths` holds for a set and for every subset of it."""
        return np.concatenate([truths[parts].all(axis=1) for _, parts in self._chunks()])

    def _chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        for size, parts in enumerate(self._parts):
            for start in range(0, len(parts), _SUBSETS_AT_ONCE):
                yield size, parts[start : start + _SUBSETS_AT_ONCE]


def _mask_sizes(size: int) -> np.ndarray:
    return np.bitwise_count(np.arange(2**size)).astype(int)


def _inclusion_exclusion(size: int) -> np.ndarray:
    """The weight of each subset's log mean sign in the shared strength of a set."""
    return (-1.0) ** _mask_sizes(size) / 2 ** (size - 1)


def _fingerprint(members: np.ndarray) -> np.ndarray:
    return np.bitwise_xor.reduce(scramble(members), axis=1)


def _by_width(errors: Ragged) -> list[tuple[np.ndarray, np.ndarray]]:
    """Groups of errors, each with the detectors whose subsets they offer, as (errors, width)."""
    lengths = errors.lengths
    widths = np.minimum(lengths, _WIDEST_ENUMERATED)
    groups = []
    for width in np.unique(widths).tolist():
        rows = np.flatnonzero(widths == width)
        evenly_spaced = lengths[rows, None] * np.arange(width) // width
        groups.append((rows, errors.values[errors.offsets[rows, None] + evenly_spaced]))
    return groups


def _combinations(offered: list[tuple[np.ndarray, np.ndarray]], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Every offered subset of this size, repeats included: the error that offers it, and its detectors."""
    owners: list[np.ndarray] = [np.zeros(0, dtype=np.int32)]
    members: list[np.ndarray] = [np.zeros((0, size), dtype=np.int32)]
    for rows, detectors in offered:
        if picks := list(itertools.combinations(range(detectors.shape[1]), size)):
            owners.append(np.repeat(rows.astype(np.int32), len(picks)))
            members.append(detectors[:, picks].reshape(-1, size))
    return np.concatenate(owners), np.concatenate(members)


def _flipped_by(errors: Ragged, members: np.ndarray, sets: np.ndarray, owners: np.ndarray) -> scipy.sparse.csr_array:
    """Which errors flip each set in `members`, given that `owners` flip `sets`. Wide errors also flip others."""
    is_wide = errors.lengths > _WIDEST_ENUMERATED
    all_sets, all_owners = [sets[~is_wide[owners]]], [owners[~is_wide[owners]]]
    if len(wide := np.flatnonzero(is_wide)):
        num_detectors, size = int(errors.values.max()) + 1, members.shape[1]
        by_detector = errors.take(wide).to_matrix(num_detectors).T.tocsr()
        reach = np.diff(by_detector.indptr)[members].sum()
        require_memory(reach * _BYTES_PER_OVERLAP, "Fitting this model", "Fit a shorter experiment.")
        observed = Ragged.from_lengths(np.full(len(members), size), members.ravel())
        overlaps = (observed.to_matrix(num_detectors) @ by_detector).tocoo()
        all_sets.append(overlaps.row[overlaps.data == size])
        all_owners.append(wide[overlaps.col[overlaps.data == size]])
    sets, owners = np.concatenate(all_sets), np.concatenate(all_owners)
    return scipy.sparse.csr_array((np.ones(len(sets)), (sets, owners)), shape=(len(members), len(errors)))
