"""Exactly which errors the edges can make, at any distance, and a way to make each.

Edges can flip a set of detectors if every component of the graph without the boundary holds an even number of them.
All ways of doing so differ by cycles, so the observables can be put right if cycles make up the difference.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import scipy.sparse

from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.splitting.edges import Edges
from harmony_sinter._model.symptoms import Symptoms

_NOTHING = frozenset[int]()


class Span:
    """A spanning forest, with the boundary as the root of its own tree, and a basis of the cycles' observables."""

    def __init__(self, edges: Edges) -> None:
        self._edges = edges
        self._ends = list(zip(edges.ends.tolist(), edges.other_ends.tolist(), strict=True))
        self._flips = [frozenset(row) or _NOTHING for row in edges.symptoms.observables.to_lists()]
        self._root: dict[int, int] = {}
        self._depth: dict[int, int] = {}
        self._edge_to_parent: dict[int, int] = {}
        self._flips_to_root: dict[int, frozenset[int]] = {}
        self._grow_forest()

        # An edge outside the forest closes one cycle. A row's payload is the edges whose cycles it sums.
        self._cycles = Echelon[set[int]]()
        seen = {_NOTHING}
        for edge in sorted(range(len(edges)), key=lambda edge: sum(self._depth[end] for end in self._ends[edge])):
            if (flips := self._flips_beyond_forest(self._ends[edge], self._flips[edge])) not in seen:
                seen.add(flips)
                self._cycles.insert(Row(set(flips), {edge}))

    def contains(self, detectors: list[int], observables: list[int]) -> bool:
        odd_roots = set[int]()
        for detector in detectors:
            odd_roots ^= {self._root.get(detector, detector)}
        if odd_roots - {self._edges.boundary}:
            return False
        left = Row(set(self._flips_beyond_forest(detectors, frozenset(observables))), set[int]())
        self._cycles.reduce(left)
        return not left.symbols

    def split(self, errors: Symptoms) -> Ragged:
        """Errors that it contains, as the fewest edges that flip their detectors, and cycles for their observables."""
        import pymatching  # It is slow to load, and few models get this far.

        checks = scipy.sparse.csc_matrix(self._edges.symptoms.detectors.to_matrix(self._edges.boundary).T)
        matching = pymatching.Matching.from_check_matrix(checks, self._edges.costs, use_virtual_boundary_node=True)
        splits = []
        for detectors, observables in zip(errors.detectors.to_lists(), errors.observables.to_lists(), strict=True):
            syndrome = np.zeros(self._edges.boundary, dtype=np.uint8)
            syndrome[detectors] = 1
            chosen = set(np.flatnonzero(matching.decode(syndrome)).tolist())
            left = Row(set(observables), set[int]())
            for edge in chosen:
                left.symbols ^= self._flips[edge]
            self._cycles.reduce(left)
            for edge in left.payload:
                chosen ^= self._cycle(edge)
            splits.append(sorted(chosen))
        return Ragged.from_lists(splits)

    def _grow_forest(self) -> None:
        edges_at = defaultdict(list)
        for edge, ends in enumerate(self._ends):
            for end in ends:
                edges_at[end].append(edge)
        for root in [self._edges.boundary, *edges_at]:
            if root in self._root:
                continue
            self._root[root], self._depth[root], self._flips_to_root[root] = root, 0, _NOTHING
            queue = [root]
            for node in queue:
                for edge in edges_at[node]:
                    if (child := sum(self._ends[edge]) - node) not in self._root:
                        above, own = self._flips_to_root[node], self._flips[edge]
                        self._root[child], self._depth[child] = root, self._depth[node] + 1
                        self._edge_to_parent[child], self._flips_to_root[child] = edge, above ^ own if own else above
                        queue.append(child)

    def _flips_beyond_forest(self, nodes: Iterable[int], flips: frozenset[int]) -> frozenset[int]:
        for node in nodes:
            flips ^= self._flips_to_root[node]
        return flips

    def _cycle(self, closing_edge: int) -> set[int]:
        cycle = {closing_edge}
        for node in self._ends[closing_edge]:
            while (edge := self._edge_to_parent.get(node)) is not None:
                cycle ^= {edge}
                node = sum(self._ends[edge]) - node
        return cycle
