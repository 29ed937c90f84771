"""Joins each error's detectors in pairs, or to the boundary, by paths that together flip the error's observables.

This is a dynamic programme over the detectors that are still unpaired, run on many errors at once.
"""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged, ranges, run_starts
from harmony_sinter._model.splitting.edges import Paths
from harmony_sinter._model.symptoms import Symptoms, scramble

# The work grows like the Fibonacci numbers with an error's detectors.
MOST_DETECTORS = 16
_STATES_AT_ONCE = 20_000
_GOLDEN_RATIO = 1.62
# Only very many parallel edges bring an error near this. Its other states are then dropped.
_MOST_STATES_PER_ERROR = 4096
_MOST_PATHS_PER_PAIR = 16


@dataclass(frozen=True, eq=False)
class _States:
    """Partial pairings, in the order of their errors and then of their paths.

    Attributes:
        unpaired: A bit for each of the error's detectors.
        labels: The fingerprint of the observables that are still to be flipped.
    """

    errors: np.ndarray
    unpaired: np.ndarray
    labels: np.ndarray
    lengths: np.ndarray
    weights: np.ndarray

    def take(self, rows: np.ndarray) -> "_States":
        return _States(
            self.errors[rows], self.unpaired[rows], self.labels[rows], self.lengths[rows], self.weights[rows]
        )


def pair_up(errors: Symptoms, paths: Paths) -> Ragged:
    """For each error the fewest, then likeliest, edges. Its row is empty if these paths do not make it."""
    table, widths = _PathTable(paths), errors.detectors.lengths
    owners, chosen = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for width in np.unique(widths[widths <= MOST_DETECTORS]).tolist():
        rows = np.flatnonzero(widths == width)
        for chunk in np.array_split(rows, 1 + int(len(rows) * _GOLDEN_RATIO**width) // _STATES_AT_ONCE):
            detectors = errors.detectors.take(chunk).values.reshape(len(chunk), width)
            local, used = _pair_equally_wide(detectors, errors.labels[chunk], table)
            owners.append(chunk[local])
            chosen.append(used)
    steps = paths.steps.take(np.concatenate(chosen))
    return Ragged.from_odd_pairs(np.concatenate(owners)[steps.rows], steps.values, len(errors))


class _PathTable:
    """Paths by their ends. Entry -1 of the arrays is no path at all, for a detector that is already paired."""

    def __init__(self, paths: Paths) -> None:
        self.boundary, steps = paths.edges.boundary, paths.steps
        self.labels = np.append(steps.xor_rows(paths.edges.symptoms.labels[steps.values]), np.uint64(0))
        self.lengths = np.append(steps.lengths, 0)
        self.weights = np.append(sum_by_group(paths.edges.weights[steps.values], steps.rows, len(steps)), 0)
        keys = self._key(paths.ends, paths.other_ends)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def between(self, ends: np.ndarray, other_ends: np.ndarray) -> Ragged:
        keys = self._key(ends, other_ends)
        starts = np.searchsorted(self._keys, keys)
        counts = np.minimum(np.searchsorted(self._keys, keys, side="right") - starts, _MOST_PATHS_PER_PAIR)
        return Ragged.from_lengths(counts, self._order[ranges(starts, counts)])

    def _key(self, ends: np.ndarray, other_ends: np.ndarray) -> np.ndarray:
        return ends.astype(np.int64) * (self.boundary + 1) + other_ends


def _pair_equally_wide(detectors: np.ndarray, labels: np.ndarray, table: _PathTable) -> tuple[np.ndarray, np.ndarray]:
    """Lists (error, path) for the best pairing of each error that has one."""
    count, width = detectors.shape
    nodes = np.column_stack([detectors, np.full(count, table.boundary)])
    states = _States(np.arange(count), np.full(count, 2**width - 1), labels, np.zeros(count, int), np.zeros(count))
    history = []
    for position in range(width):
        # Each error's moves: the paths from this detector to a later one or to the boundary.
        num_partners = width - position
        options = table.between(np.repeat(nodes[:, position], num_partners), nodes[:, position + 1 :].ravel())
        move_errors, partners = np.divmod(options.rows, num_partners)
        order = np.lexsort((options.values, move_errors))
        move_paths, move_bits = options.values[order], ((2 << position + partners) % 2**width | 1 << position)[order]
        moves = Ragged.from_lengths(np.bincount(move_errors, minlength=count), np.arange(len(order)))
        # One more row, with one move that does nothing.
        moves = moves.followed_by(Ragged.from_lists([[-1]]))
        move_paths, move_bits = np.append(move_paths, -1), np.append(move_bits, 0)

        tried = moves.take(np.where(states.unpaired >> position & 1, states.errors, count))
        parents, bits = tried.rows, move_bits[tried.values]
        allowed = states.unpaired[parents] & bits == bits
        parents, bits, used = parents[allowed], bits[allowed], move_paths[tried.values[allowed]]
        states = _States(
            states.errors[parents],
            states.unpaired[parents] ^ bits,
            states.labels[parents] ^ table.labels[used],
            states.lengths[parents] + table.lengths[used],
            states.weights[parents] + table.weights[used],
        )
        kept = _survivors(states, width)
        states = states.take(kept)
        history.append((parents[kept], used[kept]))

    rows = np.flatnonzero(states.labels == 0)
    errors, steps = np.tile(states.errors[rows], width), []
    for parents, used in reversed(history):
        steps.append(used[rows])
        rows = parents[rows]
    used = np.concatenate(steps)
    return errors[used >= 0], used[used >= 0]


def _survivors(states: _States, width: int) -> np.ndarray:
    """Of the states that have the same left to do, the shortest, then lightest, then first."""
    keys = scramble(states.errors << width | states.unpaired) + states.labels
    order = np.argsort(keys)
    starts = run_starts(keys[order])
    sizes = np.diff(starts, append=len(order))
    is_best = np.ones(len(order), dtype=bool)
    for values in (states.lengths[order], states.weights[order], order):
        values = np.where(is_best, values, np.inf)
        is_best = values == np.repeat(np.minimum.reduceat(values, starts), sizes)
    kept = np.sort(order[is_best])
    errors = states.errors[kept]
    return kept[np.arange(len(kept)) - np.searchsorted(errors, errors) < _MOST_STATES_PER_ERROR]
