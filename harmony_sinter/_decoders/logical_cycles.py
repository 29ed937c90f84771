"""Finds light logical cycles: sets of errors that flip an observable and no detector.

Every cycle is made of whole errors, so its weight is an upper bound on the lightest. Through the boundary of a graph it
is the lightest. A *part* is a set of errors that shared detectors connect.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra
from scipy.special import expit

from harmony_sinter._decoders.engine import Overlay
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.members import belief_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.constraints import components
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.ragged import Ragged, run_starts
from harmony_sinter._model.strength import NEVER
from harmony_sinter._model.symptoms import Symptoms, scramble

# Shortest paths need an edge to weigh something.
LEAST_WEIGHT = 1e-6
# A search starts from this many errors of each observable and part, unless the boundary shows every cycle.
_STARTS = 4
_CANDIDATES_PER_CYCLE = 64
_EFFORT = Effort(price=0, horizon=8, close_call=0, members=24)


@dataclass(frozen=True)
class Cycle:
    """`errors` and `observables` are rising."""

    weight: float
    errors: tuple[int, ...]
    observables: tuple[int, ...]


def failure_weights(probabilities: np.ndarray) -> np.ndarray:
    """Summed over a cycle, minus the logarithm of a bound on the chance that noise makes it fail (Bhattacharyya's)."""
    return np.maximum(-np.log(4 * np.maximum(probabilities * (1 - probabilities), NEVER)) / 2, LEAST_WEIGHT)


def link_weights(detectors: Ragged, weights: np.ndarray, size: int) -> Callable[[np.ndarray], np.ndarray]:
    """Returns a function from some detectors to the weight of the lightest errors that link each detector to them."""
    flips = detectors.to_matrix(size).astype(float)
    flips.data = weights[detectors.rows] / 2
    graph = scipy.sparse.block_array([[None, flips.T], [flips, None]], format="csr")
    return lambda sources: dijkstra(graph, indices=sources, min_only=True)[:size]


def light_cycles(errors: Symptoms, weights: np.ndarray, *, thorough: bool = False, each: int = 1) -> list[Cycle]:
    """The lightest that was found for every observable in every part, lightest first.

    Args:
        weights: From `failure_weights`, or any others that are positive.
        thorough: Also searches errors of over two detectors where the others already make a cycle.
        each: Up to so many for each observable and part, no two of which share an error.
    """
    detectors = errors.detectors
    size = int(detectors.values.max(initial=-1)) + 1
    firsts = detectors.column(0, size)
    part_of = components(size + 1, firsts[detectors.rows], detectors.values)[firsts]

    def cycle_of(members: np.ndarray) -> Cycle:
        flipped = errors.combined(Ragged.from_lists([members])).observables
        return Cycle(float(weights[members].sum()), tuple(sorted(members.tolist())), tuple(flipped[0].tolist()))

    found = [cycle_of(lone) for lone in np.flatnonzero((firsts == size) & (errors.labels != 0))[:, None]]
    found += map(cycle_of, _Graph(errors, weights, size).cycles(each))
    settled = set(part_of.tolist()) - set(part_of[detectors.lengths > 2].tolist())
    known = set() if thorough else {(part_of[one.errors[0]], k) for one in found for k in one.observables}
    starts = [
        (error, observable)
        for error, observable in _starts(errors.observables, weights, part_of)
        if part_of[error] not in settled and (part_of[error], observable) not in known
    ]
    found += map(cycle_of, _searched_cycles(errors, weights, size, starts))

    chosen, used = [], dict[tuple[int, int], list[set[int]]]()
    for cycle in sorted(found, key=lambda one: (one.weight, one.errors)):
        rivals = [used.setdefault((part_of[cycle.errors[0]], k), []) for k in cycle.observables]
        if any(len(own) < each and all(other.isdisjoint(cycle.errors) for other in own) for own in rivals):
            chosen.append(cycle)
            for own in rivals:
                own.append(set(cycle.errors))
    return chosen


def _starts(observables: Ragged, weights: np.ndarray, part_of: np.ndarray) -> list[tuple[int, int]]:
    """A few light errors that flip each observable in each part, with that observable."""
    rows = observables.rows
    keys = part_of[rows].astype(np.int64) << 32 | observables.values
    # Of errors that weigh about the same, any will do, and scattered ones do best.
    order = _first_of_each(keys, weights[rows] + scramble(rows) / 2.0**65, _STARTS)
    return list(zip(rows[order].tolist(), observables.values[order].tolist(), strict=True))


def _first_of_each(keys: np.ndarray, ranks: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` lowest ranks under each key, by key and then by rank."""
    order = np.lexsort((ranks, keys))
    starts = run_starts(keys[order])
    return order[np.arange(len(order)) - np.repeat(starts, np.diff(starts, append=len(order))) < count]


class _Graph:
    """The errors of one or two detectors, as edges. Node `size` is the boundary.

    Each edge closes a cycle in a tree of shortest paths, and among those is the lightest through the root that flips
    any one observable (Thomassen's three-path condition).
    """

    def __init__(self, errors: Symptoms, weights: np.ndarray, size: int) -> None:
        self._errors = np.flatnonzero(np.isin(errors.detectors.lengths, (1, 2)))
        edges = errors.take(self._errors)
        self._size, self._weights, self._labels = size, weights[self._errors], edges.labels
        self._ends = np.stack([edges.detectors.column(k, size) for k in range(2)]).astype(np.int64)
        self._inner = np.flatnonzero(self._ends[1] < size)
        self._part_of = components(size + 1, *self._ends[:, self._inner])[self._ends[0]]
        self._starts = _starts(edges.observables, self._weights, self._part_of)

    def cycles(self, each: int) -> Iterator[np.ndarray]:
        if not self._starts:
            return
        yield from self._through(np.array([self._size]), np.arange(len(self._errors)), each)
        # Loops that avoid the boundary, as on a torus. Parts do not meet there, so each has its own root at once.
        left = np.array([edge for edge, _ in self._starts])
        while len(left):
            _, firsts = np.unique(self._part_of[left], return_index=True)
            if not (loops := list(self._through(self._ends[0, left[firsts]], self._inner, 1))):
                return
            yield from loops
            left = np.delete(left, firsts)

    def _through(self, roots: np.ndarray, edges: np.ndarray, each: int) -> Iterator[np.ndarray]:
        """The lightest cycles of these edges, for each part and each set of observables."""
        nodes, (ends, other_ends) = np.arange(self._size + 1), self._ends
        keys = ends * len(nodes) + other_ends
        lightest = edges[_first_of_each(keys[edges], self._weights[edges], 1)]
        if not len(lightest):
            return
        graph = scipy.sparse.csr_array((self._weights[lightest], self._ends[:, lightest]), (len(nodes), len(nodes)))
        distances, parents, _ = dijkstra(graph, False, roots, return_predecessors=True, min_only=True)
        parents = np.where(parents < 0, nodes, parents)
        to_parent = np.minimum(nodes, parents) * len(nodes) + np.maximum(nodes, parents)
        upward = lightest[np.minimum(np.searchsorted(keys[lightest], to_parent), len(lightest) - 1)]

        # The observables on the way to the root, by ever longer jumps.
        labels, above = self._labels[upward] * (parents != nodes), parents
        while np.any(above != above[above]):
            labels, above = labels ^ labels[above], above[above]
        closed = labels[ends] ^ labels[other_ends] ^ self._labels
        lengths = distances[ends] + distances[other_ends] + self._weights
        logical = edges[(closed[edges] != 0) & np.isfinite(lengths[edges])]
        kinds = closed[logical] ^ scramble(self._part_of[logical])
        count = 1 + _CANDIDATES_PER_CYCLE * (each - 1)
        for edge in logical[_first_of_each(kinds, lengths[logical], count)]:
            members = {edge}
            for node in self._ends[:, edge]:
                while parents[node] != node:
                    members ^= {upward[node]}
                    node = parents[node]
            yield self._errors[list(members)]


def _searched_cycles(
    errors: Symptoms, weights: np.ndarray, size: int, starts: list[tuple[int, int]]
) -> Iterator[np.ndarray]:
    """Has our search explain each error's detectors without that error, and without flipping its observable.

    For that the observables become detectors. Each has a free error of its own, which only the one in question loses.
    """
    if not starts:
        return
    observables = errors.observables
    count = int(observables.values.max()) + 1
    rows = np.concatenate([errors.detectors.rows, observables.rows, len(errors) + np.arange(count)])
    columns = np.concatenate([errors.detectors.values, size + observables.values, size + np.arange(count)])
    flipped = Ragged.from_odd_pairs(rows, columns, len(errors) + count)
    symptoms, places = Symptoms(flipped, Ragged.from_lists([[]] * len(flipped))).distinct()
    probabilities = np.append(np.maximum(expit(-2 * weights), NEVER), np.full(count, 0.5))
    model = ErrorModel.of_errors(WrittenErrors(probabilities, Ragged.singletons(places), symptoms), size + count, 0)
    decoder, mechanisms = belief_members(model, Settings()).native, model.mechanisms
    mechanism_of = mechanisms.symptoms.find(symptoms.fingerprints[places])
    for error, observable in starts:
        events = pack(np.isin(np.arange(size + count), errors.detectors[error])[None])
        banned = Ragged.from_lists([set(mechanism_of[[error, len(errors) + observable]].tolist())])
        overlay = Overlay(banned, np.full(len(banned.values), NEVER))
        with contextlib.suppress(ValueError):  # Nothing else explains them.
            members = mechanisms.sources[decoder.decode(events, overlay, _EFFORT, False, True).solution_errors]
            # If it had to take a banned error, what is left flips no observable or others.
            if len(members := np.setxor1d(members[members < len(errors)], [error])):
                yield members
