"""Splits the detectors into two sectors, usually the X and the Z detectors, and each error into its piece in each.

This needs neither coordinates nor a decomposition. Any split is correct, but a good one leaves far fewer pieces than
errors, since all the Y errors are then made of the pieces of X and Z errors.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from harmony_sinter._model.constraints import components
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged, run_starts
from harmony_sinter._model.symptoms import Symptoms, scramble

# Sectors are solved in turn, which misses changes that need both at once. That is worth it only if it saves work.
_FEWEST_ERRORS = 100
_MOST_PIECES_PER_ERROR = 0.85
# A group of this many detectors or fewer is a stray, such as a corner of a surface code. It follows a larger group.
_STRAY_SIZE = 2
# If a larger share of the detectors are in strays that touch no larger group, as at distance 3, one sector takes all.
_MOST_LOST_STRAYS = 0.1
# An error that touches more groups than this neither joins nor links them.
_MOST_GROUPS = 8
# Past this, the errors of one size and one number of groups are sampled.
_MOST_SPLITS_TRIED = 1 << 20


@dataclass(frozen=True, eq=False)
class Sectors:
    """Every mechanism that flips a detector is one piece, or the sum of one from each sector, observables included.

    Attributes:
        of_detector: 0 or 1. Sector 0 has as many of the observables as it can.
        pieces: What each distinct piece flips. Those of sector 0 come first.
        of_mechanism: (mechanisms, 2). Its piece in each sector, or -1.
    """

    of_detector: np.ndarray
    pieces: Symptoms
    of_mechanism: np.ndarray


def find_sectors(mechanisms: Mechanisms) -> Sectors:
    if len(mechanisms) >= _FEWEST_ERRORS:
        sectors = _split_errors(mechanisms, _assign_sectors(mechanisms, _group_detectors(mechanisms)))
        has_pairs = (sectors.of_mechanism >= 0).all(axis=1).any()
        if not has_pairs or len(sectors.pieces) <= _MOST_PIECES_PER_ERROR * len(mechanisms):
            return sectors
    return _split_errors(mechanisms, np.zeros(mechanisms.num_detectors, dtype=np.int32))


def _group_detectors(mechanisms: Mechanisms) -> np.ndarray:
    """From the smallest errors up, joins two groups of an error if no split of it into two errors parts them.

    A Y error splits into its X and its Z error, so no group has detectors of both bases.
    """
    detectors = mechanisms.detectors
    known = np.unique(detectors.xor_rows(scramble(detectors.values)))
    group_of = np.arange(mechanisms.num_detectors)
    by_size = np.argsort(detectors.lengths, kind="stable")
    for same_size in np.split(by_size, run_starts(detectors.lengths[by_size])[1:]):
        errors = detectors.take(same_size)
        if len(errors.values):
            group_of = components(len(group_of), *_inseparable(errors, group_of, known))[group_of]
    return group_of


def _inseparable(errors: Ragged, group_of: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of groups. `known` has the sorted fingerprints of every error's detectors."""

    def is_known(fingerprints: np.ndarray) -> np.ndarray:
        return known[np.minimum(np.searchsorted(known, fingerprints), len(known) - 1)] == fingerprints

    keys = errors.rows.astype(np.int64) << 32 | group_of[errors.values]
    order = np.argsort(keys, kind="stable")
    starts = run_starts(keys[order])
    parts, groups = (
        np.bitwise_xor.reduceat(scramble(errors.values[order]), starts),
        group_of[errors.values[order][starts]],
    )
    counts = np.bincount(errors.rows[starts])[errors.rows[starts]]
    firsts, seconds = [groups[:0]], [groups[:0]]
    for count in np.unique(counts[(counts > 1) & (counts <= _MOST_GROUPS)]).tolist():
        places: np.ndarray = np.flatnonzero(counts == count).reshape(-1, count)
        if count > 2:
            places = places[:: 1 + (len(places) << count) // _MOST_SPLITS_TRIED]
        own, sides = parts[places], np.zeros(places.shape, dtype=np.uint64)
        whole = np.bitwise_xor.reduce(own, axis=1)
        for split, word in enumerate(scramble(np.arange(1, 1 << count - 1)), start=1):
            half = np.bitwise_xor.reduce(own[:, (is_first := split >> np.arange(count) & 1 == 1)], axis=1)
            rows = np.flatnonzero(is_known(half))
            sides[np.ix_(rows[is_known(half[rows] ^ whole[rows])], is_first)] ^= word
        rows, first, second = np.nonzero(np.triu(sides[:, :, None] == sides[:, None, :], 1))
        firsts.append(groups[places[rows, first]])
        seconds.append(groups[places[rows, second]])
    return np.concatenate(firsts), np.concatenate(seconds)


def _assign_sectors(mechanisms: Mechanisms, group_of: np.ndarray) -> np.ndarray:
    """Each group follows its strongest link to another. Groups that clash go to opposite sectors.

    Two groups clash in an error that has as many detectors in one of them as any error has, and more in the other.
    """
    detectors, count = mechanisms.detectors, len(group_of)
    keys = detectors.rows.astype(np.int64) << 32 | group_of[detectors.values]
    keys, part_sizes = np.unique(keys, return_counts=True)
    errors, groups = keys >> 32, keys & 0xFFFFFFFF
    groups_in_error = np.bincount(errors, minlength=len(mechanisms))
    largest_part = np.zeros(count, dtype=part_sizes.dtype)
    np.maximum.at(largest_part, groups, part_sizes)
    is_large = np.bincount(group_of, minlength=count) > _STRAY_SIZE
    is_full = is_large[groups] & (part_sizes == largest_part[groups])

    parts = np.flatnonzero(groups_in_error[errors] <= _MOST_GROUPS)
    first, second = (parts[each] for each in Ragged.from_lengths(np.bincount(errors[parts]), parts).pairs())
    with_large = is_large[groups[first]] | is_large[groups[second]]
    is_placed = is_large.copy()
    is_placed[groups[first[with_large]]] = is_placed[groups[second[with_large]]] = True
    touched = np.unique(detectors.values)
    if np.count_nonzero(~is_placed[group_of[touched]]) >= _MOST_LOST_STRAYS * len(touched):
        return np.zeros(count, dtype=np.int32)

    # Any clash is a stronger link than all the errors without one, and a link to a large group than those to strays.
    clash = float(len(first) + 1)
    strengths = np.where(is_full[first] | is_full[second], clash, np.where(with_large, 1, 1 / clash))
    links = scipy.sparse.coo_array((strengths, (groups[first], groups[second])), (count, count)).tocsr()
    tree = minimum_spanning_tree(-links).tocoo()
    a, b, opposite = tree.row, tree.col, -tree.data >= clash

    # Node 2g + s says that group g is in sector s. Each tree of links makes two components, of which one is chosen.
    choice = components(
        2 * count, np.concatenate([2 * a, 2 * a + 1]), np.concatenate([2 * b + opposite, 2 * b + 1 - opposite])
    )
    alone = groups_in_error[errors] == 1
    flips = sum_by_group(alone * (mechanisms.observables.lengths[errors] > 0), choice[2 * groups], 2 * count)
    as_first, as_second = choice[::2], choice[1::2]
    is_second = np.where(flips[as_first] == flips[as_second], as_first > as_second, flips[as_first] < flips[as_second])
    return is_second[group_of].astype(np.int32)


def _split_errors(mechanisms: Mechanisms, sector_of: np.ndarray) -> Sectors:
    detectors, observables, count = mechanisms.detectors, mechanisms.observables, len(mechanisms)
    halves = [detectors.where(sector_of[detectors.values] == sector) for sector in range(2)]
    present = [half.lengths > 0 for half in halves]

    # A piece flips the observables that it flips alone, and the error's other piece flips the rest.
    models = [_likeliest_alone(mechanisms, halves[s], present[s] & ~present[1 - s]) for s in range(2)]
    is_pair, follows_first = present[0] & present[1], (models[1] < 0) & (models[0] >= 0)
    second_observables = _sum_rows(
        observables,
        np.where(~present[0] | is_pair & follows_first, np.arange(count), -1),
        np.where(is_pair, np.where(follows_first, models[0], models[1]), -1),
    )
    everything = np.arange(count)
    first_observables = _sum_rows(observables.followed_by(second_observables), everything, count + everything)

    pieces = Symptoms(Ragged.from_lists([]), Ragged.from_lists([]))
    of_mechanism = np.full((count, 2), -1, dtype=np.int32)
    for sector, flipped in enumerate((first_observables, second_observables)):
        rows = np.flatnonzero(present[sector])
        distinct, piece_of = Symptoms(halves[sector], flipped).take(rows).distinct()
        of_mechanism[rows, sector] = len(pieces) + piece_of
        pieces = pieces.followed_by(distinct)
    return Sectors(sector_of, pieces, of_mechanism)


def _likeliest_alone(mechanisms: Mechanisms, half: Ragged, is_alone: np.ndarray) -> np.ndarray:
    """For each row of `half`, the likeliest mechanism that flips just those detectors, or -1."""
    _, kinds = np.unique(half.xor_rows(scramble(half.values)), return_inverse=True)
    alone = np.flatnonzero(is_alone)
    alone = alone[np.lexsort((-mechanisms.probabilities[alone], kinds[alone]))]
    alone = alone[run_starts(kinds[alone])]
    likeliest = np.full(len(half), -1)
    likeliest[kinds[alone]] = alone
    return likeliest[kinds]


def _sum_rows(rows: Ragged, first: np.ndarray, second: np.ndarray) -> Ragged:
    """Row i is the sum modulo 2 of rows `first[i]` and `second[i]`, where -1 is an empty row."""
    terms = np.column_stack([first, second]).ravel()
    used = np.flatnonzero(terms >= 0)
    taken = rows.take(terms[used])
    return Ragged.from_odd_pairs(used[taken.rows] // 2, taken.values, len(first))
