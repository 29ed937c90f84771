"""Splits undecomposed errors into edges that the model already has."""

import itertools
import math
from collections import defaultdict

import numpy as np

from harmony_sinter._model.symptoms import Symptoms

MAX_DETOURS = 8
_SEARCH_STEPS = 20_000


class Splitter:
    """Searches the rows `edges` of `pieces`, each flipping one or two detectors, for sets with a given effect."""

    def __init__(self, pieces: Symptoms, edges: np.ndarray, probabilities: np.ndarray) -> None:
        self._between: dict[tuple[int, ...], list[tuple[int, int, float]]] = defaultdict(list)
        self._neighbours: dict[int, set[int]] = defaultdict(set)
        for edge, ends in zip(edges.tolist(), pieces.detectors.take(edges).to_lists(), strict=True):
            self._between[tuple(ends)].append((edge, int(pieces.labels[edge]), -math.log(probabilities[edge])))
            self._neighbours[ends[0]].add(ends[-1])
            self._neighbours[ends[-1]].add(ends[0])

    def split(self, detectors: list[int], label: int, max_detours: int = MAX_DETOURS) -> list[int] | None:
        """The fewest, then likeliest, edges. A detour passes through a detector that the error leaves alone."""
        for detours in range(max_detours + 1):
            if found := self._search(frozenset(detectors), label, detours):
                return found
        return None

    def _search(self, detectors: frozenset[int], label: int, detours: int) -> list[int] | None:
        best: tuple[float, float, tuple[int, ...]] = (math.inf, 0.0, ())
        stack: list[tuple[frozenset[int], int, int, float, tuple[int, ...]]] = [(detectors, label, detours, 0.0, ())]
        lightest: dict[tuple[frozenset[int], int, int], tuple[int, float]] = {}
        for _ in range(_SEARCH_STEPS + len(detectors)):
            if not stack:
                break
            left, label, detours, weight, used = stack.pop()
            if not left:
                if label == 0:
                    best = min(best, (len(used), weight, used))
                continue
            if len(used) + (len(left) + 1) // 2 > best[0]:
                continue
            if lightest.setdefault((left, label, detours), (len(used), weight)) < (len(used), weight):
                continue
            lightest[left, label, detours] = len(used), weight
            start = min(left)
            near = self._neighbours.get(start, set())
            # The stack pops direct edges first, then the boundary, then detours.
            moves: list[tuple[tuple[int, ...], int]] = []
            if detours:
                # The last detour must come out beside the boundary or another detector of the error.
                rest = left - {start}
                exits = [end for end in sorted(near - left) if detours > 1 or self._can_end(end, rest)]
                moves += [((min(start, end), max(start, end)), 1) for end in exits]
            moves += [((start,), 0), *(((start, end), 0) for end in sorted(near & left) if end != start)]
            for ends, cost in moves:
                for edge, flips, step in self._between.get(ends, ()):
                    if edge not in used:
                        rest = left.symmetric_difference(ends)
                        stack.append((rest, label ^ flips, detours - cost, weight + step, (*used, edge)))
        return list(best[2]) or None

    def _can_end(self, detector: int, others: frozenset[int]) -> bool:
        return (detector,) in self._between or not self._neighbours[detector].isdisjoint(others)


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
    doubtful = {detector for ends in support for detector in ends}
    for piece in present:
        if not doubtful.isdisjoint(detectors[piece]):
            graphs.watch(piece, detectors[piece])
            for ends in itertools.combinations(doubtful.intersection(detectors[piece]), 2):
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
