"""Shortest paths between the detectors of errors, one for each way of flipping the observables.

They are found in the covering graph, whose nodes are a node and a *sheet*: the observables flipped so far, coded in a
few bits. With many observables some share a code, and a path may be missed, but none is ever wrong.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from harmony_sinter._model.ragged import Ragged, run_starts
from harmony_sinter._model.splitting.edges import Edges, Paths

# Observables take these codes in turn. Up to three observables are told apart in every combination.
_CODES = np.array([1, 2, 4, 3, 5, 6, 7])
_MOST_SOURCES_AT_ONCE = 256
_MOST_DISTANCES_AT_ONCE = 2**23


class CoveringGraph:
    def __init__(self, edges: Edges) -> None:
        self._edges = edges
        observables = edges.symptoms.observables
        codes = observables.xor_rows(_CODES[np.unique(observables.values, return_inverse=True)[1] % len(_CODES)])
        self._sheets = 1 << int(codes.max(initial=0)).bit_length()
        self._size = (edges.boundary + 1) * self._sheets

        # No arc leaves the boundary. A path through it is two paths to it.
        inner = np.flatnonzero(edges.other_ends != edges.boundary)
        arcs, sheets = np.concatenate([np.arange(len(edges)), inner])[:, None], np.arange(self._sheets)
        tails = np.concatenate([edges.ends, edges.other_ends[inner]])[:, None] * self._sheets + sheets
        heads = np.concatenate([edges.other_ends, edges.ends[inner]])[:, None] * self._sheets + (sheets ^ codes[arcs])
        keys, arcs, costs = (
            (tails.astype(np.int64) * self._size + heads).ravel(),
            np.repeat(arcs, self._sheets),
            edges.costs,
        )
        order = np.lexsort((costs[arcs], keys))
        cheapest = order[run_starts(keys[order])]
        self._arc_keys, self._arc_edges = keys[cheapest], arcs[cheapest]
        nodes = tuple(each.astype(np.int32) for each in np.divmod(self._arc_keys, self._size))
        self._graph = scipy.sparse.csr_array((costs[self._arc_edges], nodes), shape=(self._size, self._size))

    def paths_within(self, errors: Ragged, most_edges: float) -> Paths:
        """From each detector of each error to the error's later detectors and to the boundary."""
        first, second = errors.pairs()
        starts = np.concatenate([errors.values[first], errors.values]).astype(np.int64)
        goals = np.concatenate([errors.values[second], np.full(len(errors.values), self._edges.boundary)])
        starts, goals = np.divmod(np.unique(starts * self._size + goals), self._size)
        goals = (goals[:, None] * self._sheets + np.arange(self._sheets)).ravel()
        starts = np.repeat(starts * self._sheets, self._sheets)

        limit = most_edges + 1
        at_once = _MOST_SOURCES_AT_ONCE if np.isfinite(limit) else 1 + _MOST_DISTANCES_AT_ONCE // self._size
        bounds = [*run_starts(starts)[:: min(at_once, _MOST_SOURCES_AT_ONCE)].tolist(), len(starts)]
        owners, steps = [], []
        for low, high in itertools.pairwise(bounds):
            for wanted, edges in self._trace_back(starts[low:high], goals[low:high], limit):
                owners.append(low + wanted)
                steps.append(edges)
        none = np.zeros(0, dtype=np.int64)
        paths = Ragged.from_odd_pairs(np.concatenate([none, *owners]), np.concatenate([none, *steps]), len(starts))
        found = np.flatnonzero(paths.lengths)
        return Paths(self._edges, starts[found] // self._sheets, goals[found] // self._sheets, paths.take(found))

    def _trace_back(
        self, starts: np.ndarray, goals: np.ndarray, limit: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yields which paths have one more edge, and those edges."""
        sources, source_of = np.unique(starts, return_inverse=True)
        # SciPy spends time on every node for every source, so hand it only the nodes that some source reaches.
        is_near = np.isfinite(dijkstra(self._graph, indices=sources, limit=limit, min_only=True))
        near = np.flatnonzero(is_near)
        _, previous = dijkstra(
            self._graph[near][:, near], indices=np.searchsorted(near, sources), limit=limit, return_predecessors=True
        )
        wanted = np.flatnonzero(is_near[goals])
        here = np.searchsorted(near, goals[wanted])
        while len(wanted):
            before = previous[source_of[wanted], here]
            wanted, here, before = (each[before >= 0] for each in (wanted, here, before))
            yield wanted, self._arc_edges[np.searchsorted(self._arc_keys, near[before] * self._size + near[here])]
            here = before
