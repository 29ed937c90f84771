"""Tells true edges from errors that only happen to flip two detectors."""

import itertools
from collections import defaultdict

import numpy as np

from harmony_sinter._model.symptoms import Symptoms


def find_bridges(pieces: Symptoms, probabilities: np.ndarray, suspects: np.ndarray) -> dict[int, list[int]]:
    """Two-detector errors that would join graphs which must stay apart, each with its two boundary edges.

    A Y error at a boundary flips one X and one Z detector, and looks like any edge between two boundary
    detectors. What gives it away is that joining its ends puts three detectors of some error in one graph.
    """
    detectors, fingerprints = pieces.detectors.to_lists(), pieces.fingerprints.tolist()
    present = np.flatnonzero(probabilities > 0).tolist()
    boundary_edges: dict[int, dict[int, int]] = defaultdict(dict)
    for piece in present:
        if len(detectors[piece]) == 1:
            boundary_edges[detectors[piece][0]][fingerprints[piece]] = piece

    graphs = _Graphs()
    halves: dict[int, list[int]] = {}
    for piece in present:
        if len(detectors[piece]) == 2:
            a, b = detectors[piece]
            for fingerprint, half in boundary_edges[a].items() if suspects[piece] else ():
                if (other := boundary_edges[b].get(fingerprint ^ fingerprints[piece])) is not None:
                    halves[piece] = [half, other]
            if piece not in halves:
                graphs.join(a, b)

    # A true edge recurs inside larger errors, so those are joined first.
    support = dict.fromkeys((tuple(detectors[piece]) for piece in halves), 0.0)
    unsettled = {detector for ends in support for detector in ends}
    for piece in present:
        if not unsettled.isdisjoint(detectors[piece]):
            graphs.watch(piece, detectors[piece])
            for ends in itertools.combinations(unsettled.intersection(detectors[piece]), 2):
                if (key := (min(ends), max(ends))) in support:
                    support[key] += probabilities[piece]
    bridges = {}
    for piece in sorted(halves, key=lambda piece: -support[tuple(detectors[piece])]):
        if graphs.would_crowd(*detectors[piece]):
            bridges[piece] = halves[piece]
        else:
            graphs.join(*detectors[piece])
    return bridges


class _Graphs:
    """Union-find over detectors, counting how many detectors of each watched error lie in each set."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}
        self._counts: dict[int, dict[int, int]] = defaultdict(dict)

    def watch(self, error: int, detectors: list[int]) -> None:
        for detector in detectors:
            counts = self._counts[self._root(detector)]
            counts[error] = counts.get(error, 0) + 1

    def would_crowd(self, a: int, b: int) -> bool:
        small, large = self._roots(a, b)
        others = self._counts[large]
        return small != large and any(
            error in others and count + others[error] > 2 for error, count in self._counts[small].items()
        )

    def join(self, a: int, b: int) -> None:
        small, large = self._roots(a, b)
        if small != large:
            self._parent[small] = large
            for error, count in self._counts.pop(small).items():
                self._counts[large][error] = self._counts[large].get(error, 0) + count

    def _roots(self, a: int, b: int) -> list[int]:
        return sorted((self._root(a), self._root(b)), key=lambda root: len(self._counts[root]))

    def _root(self, node: int) -> int:
        while (parent := self._parent.get(node, node)) != node:
            self._parent[node] = node = self._parent.get(parent, parent)
        return node
