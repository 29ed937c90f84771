"""Trials that look for small sets of faults on which the decoder fails, and that sample shots around such sets.

A set's weight is the product of its faults' means, which is how often a shot holds it. A set is connected if shared
detectors link its faults.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import scipy.sparse

from harmony_sinter._estimate.faults import Faults, FaultSet
from harmony_sinter._estimate.judge import FAILED, Judge
from harmony_sinter._estimate.trials import MOST_LISTS_KEPT, Result, TapedTrial
from harmony_sinter._model.ragged import Ragged

LARGEST_CONNECTED = 3
MOST_KNOWN_SETS = 20_000
_MOST_PRODUCT_ENTRIES = 2**22
_LEVELLED_SHOTS = 96
_LEVELLED_FAILURES = 16
_MOST_NEIGHBOURS = 2000


def count_held(lists: Sequence[FaultSet], sets: Sequence[FaultSet]) -> np.ndarray:
    """Returns in how many ways each list holds one of the sets."""
    ways = np.zeros(len(lists))
    if not sets or not lists:
        return ways
    listed, members = Ragged.from_lists(lists), Ragged.from_lists(sets)
    width = 1 + max(listed.values.max(initial=0), members.values.max(initial=0))
    holders = members.to_matrix(width).T.tocsr()
    # The real part counts a set's faults that are present. The imaginary part adds the logarithms of their copies.
    copies = listed.to_matrix(width)
    copies.sum_duplicates()
    marks = scipy.sparse.csr_array((1 + 1j * np.log(copies.data), copies.indices, copies.indptr), copies.shape)
    step = 1 + _MOST_PRODUCT_ENTRIES // len(sets)
    for first in range(0, len(lists), step):
        shared = (marks[first : first + step] @ holders).tocoo()
        whole = shared.data.real == members.lengths[shared.col]
        np.add.at(ways, first + shared.row[whole], np.exp(shared.data.imag[whole]).round())
    return ways


@dataclasses.dataclass(frozen=True, eq=False)
class Subsets(TapedTrial):
    """The sets of one size from `start` up to `stop`, in an order that uses up the likeliest faults first."""

    size: int
    start: int
    stop: int

    @property
    def cost(self) -> int:
        return self.stop - self.start

    def run(self, judge: Judge, seed: int) -> Result:
        order = _likeliest_first(judge.faults)
        left = np.arange(self.start, self.stop)
        columns = []
        for size in range(self.size, 0, -1):  # The combinatorial number system.
            counts = itertools.takewhile(self.stop.__ge__, (math.comb(n, size) for n in range(len(order))))
            before = np.fromiter(counts, np.int64)
            ranks = np.searchsorted(before, left, side="right") - 1
            left = left - before[ranks]
            columns.append(order[ranks])
        return _failing_sets(judge, _rows(np.column_stack(columns)))


@dataclasses.dataclass(frozen=True, eq=False)
class ConnectedPairs(TapedTrial):
    """Pairs each fault from `start` up to `stop`, by falling likelihood, with the likelier ones at its detectors."""

    start: int
    stop: int

    def run(self, judge: Judge, seed: int) -> Result:
        faults = judge.faults
        order = _likeliest_first(faults)[: self.stop]
        incidence = faults.symptoms.detectors.take(order).to_matrix(faults.num_detectors)
        meetings = incidence[self.start :] @ incidence.T
        meetings.sort_indices()
        pairs = meetings.tocoo()
        ranks = np.column_stack([pairs.row + self.start, pairs.col])
        return _failing_sets(judge, _rows(order[ranks[ranks[:, 1] < ranks[:, 0]]]))


@dataclasses.dataclass(frozen=True, eq=False)
class ConnectedSample(TapedTrial):
    """Draws connected sets. Each failing one comes with the weight of all the sets that it stands for."""

    size: int
    draws: int
    index: int

    def run(self, judge: Judge, seed: int) -> Result:
        faults, random = judge.faults, np.random.default_rng(seed)
        detectors, at_detector = faults.symptoms.detectors, faults.at_detector
        mean_at = np.bincount(at_detector.rows, faults.means[at_detector.values], faults.num_detectors)
        reach = np.bincount(detectors.rows, mean_at[detectors.values], len(faults))
        # A set grows by a fault at a detector of one of its faults. Each choice is in proportion to the means.
        sets = random.choice(len(faults), (self.draws, 1), p=faults.means / faults.total_mean)
        weights: np.ndarray = np.full(self.draws, faults.total_mean / self.draws)
        for _ in range(1, self.size):
            can_grow = reach[sets[:, 0]] > 0
            sets, weights = sets[can_grow], weights[can_grow] * reach[sets[can_grow]].sum(axis=1)
            chosen = _draw_from_rows(_rows(sets), np.arange(len(sets)), reach, random)
            chosen = _draw_from_rows(detectors, chosen, mean_at, random)
            sets = np.column_stack([sets, _draw_from_rows(at_detector, chosen, faults.means, random)])
        sets = np.sort(sets, axis=1)
        distinct = (np.diff(sets, axis=1) > 0).all(axis=1)
        sets, weights = sets[distinct], weights[distinct]
        failing = judge.failing(_rows(sets))
        found = sets[failing].tolist()
        ways = [_ways_to_grow(faults, each) for each in found]
        return {"sets": found, "weights": (weights[failing] / ways).tolist()}


@dataclasses.dataclass(frozen=True, eq=False)
class Shrink(TapedTrial):
    """Takes faults out of failing lists for as long as they still fail."""

    lists: tuple[FaultSet, ...]

    def run(self, judge: Judge, seed: int) -> Result:
        return weighed(judge.faults, Ragged.from_lists(shrunk(judge, self.lists, np.random.default_rng(seed))))


@dataclasses.dataclass(frozen=True, eq=False)
class LevelledSearch(TapedTrial):
    """Shrinks shots that fail when all faults are equally likely. That finds weak spots among unlikely faults."""

    def run(self, judge: Judge, seed: int) -> Result:
        count, random = len(judge.faults), np.random.default_rng(seed)
        levelled = dataclasses.replace(judge.faults, means=np.full(count, 1 / count))
        failing: list[FaultSet] = []
        scale = 1.0
        while len(failing) < _LEVELLED_FAILURES and scale <= levelled.largest_scale:
            lists = levelled.draw(_LEVELLED_SHOTS, scale, int(random.integers(2**63)))
            failing += map(tuple, lists.take(judge.failing(lists)).to_lists())
            scale *= 1.2
        return weighed(judge.faults, Ragged.from_lists(shrunk(judge, failing[:_LEVELLED_FAILURES], random)))


@dataclasses.dataclass(frozen=True, eq=False)
class Neighbours(TapedTrial):
    """Tries each set with one fault replaced by another that shares a detector with the set."""

    sets: tuple[FaultSet, ...]

    def run(self, judge: Judge, seed: int) -> Result:
        faults = judge.faults
        tried: set[FaultSet] = set()
        for members in self.sets:
            near = faults.at_detector.take(faults.symptoms.detectors.take(np.array(members, int)).values).values
            near = np.setdiff1d(near, members)
            near = near[np.argsort(-faults.means[near], kind="stable")[: _MOST_NEIGHBOURS // len(members)]]
            for rest in itertools.combinations(members, len(members) - 1):
                tried.update(tuple(sorted((*rest, fault))) for fault in near.tolist())
        return _failing_sets(judge, Ragged.from_lists(sorted(tried)))


@dataclasses.dataclass(frozen=True, eq=False)
class CountConnected(TapedTrial):
    """Counts the small connected sets in each list that fail on their own."""

    lists: tuple[FaultSet, ...]

    def run(self, judge: Judge, seed: int) -> Result:
        return {"counts": _count_connected(judge, self.lists).tolist()}


@dataclasses.dataclass(frozen=True, eq=False)
class Surround(TapedTrial):
    """Draws sets by their weights, and adds the true noise to each (Karp and Luby).

    A failing shot scores 1 over the number of ways in which it could have been drawn. The mean score, times the total
    weight, is then the rate of the failures that hold one of the sets.

    Attributes:
        excluded: If given, the sets stand for all the small connected ones that fail, and a shot that holds one of
            these scores nothing.
    """

    sets: tuple[FaultSet, ...]
    weights: tuple[float, ...]
    excluded: tuple[FaultSet, ...] | None
    draws: int
    index: int

    @property
    def cost(self) -> int:
        return self.draws

    def run(self, judge: Judge, seed: int) -> Result:
        random = np.random.default_rng(seed)
        chosen = random.choice(len(self.sets), self.draws, p=np.array(self.weights) / math.fsum(self.weights))
        lists = judge.faults.add_noise(Ragged.from_lists(self.sets).take(chosen), 1, int(random.integers(2**63)))
        failing = list(map(tuple, lists.take(judge.failing(lists)).to_lists()))
        if self.excluded is None:
            scores = 1 / count_held(failing, self.sets)
        else:
            failing = list(itertools.compress(failing, count_held(failing, self.excluded) == 0))
            scores = 1 / np.maximum(_count_connected(judge, failing), 1)  # A decoder may not repeat itself.
        return {"scores": scores.tolist(), "failing": failing[: 4 * MOST_LISTS_KEPT]}


def _likeliest_first(faults: Faults) -> np.ndarray:
    return np.argsort(-faults.means, kind="stable")


def _rows(table: np.ndarray) -> Ragged:
    return Ragged.from_lengths(np.full(len(table), table.shape[1]), table.ravel())


def _failing_sets(judge: Judge, sets: Ragged) -> Result:
    return {"tried": len(sets), **weighed(judge.faults, sets.take(judge.failing(sets)))}


def weighed(faults: Faults, sets: Ragged) -> Result:
    weights = np.exp(np.bincount(sets.rows, np.log(faults.means[sets.values]), len(sets)))
    heaviest = np.argsort(-weights, kind="stable")[:MOST_KNOWN_SETS]
    return {"sets": list(map(sorted, sets.take(heaviest).to_lists())), "weights": weights[heaviest].tolist()}


def shrunk(judge: Judge, lists: Iterable[FaultSet], random: np.random.Generator) -> list[list[int]]:
    """All the lists try to lose a fault at once. One is finished when each of its faults has been tried in vain."""
    sets = [random.permutation(judge.faults.acting(each)).astype(int).tolist() for each in lists]
    untried = [len(members) for members in sets]
    while going := [k for k, count in enumerate(untried) if count]:
        verdicts = judge.verdicts(Ragged.from_lists([sets[k][1:] for k in going]))
        for k, verdict in zip(going, verdicts, strict=True):
            sets[k] = sets[k][1:] if verdict == FAILED else sets[k][1:] + sets[k][:1]
            untried[k] = len(sets[k]) if verdict == FAILED else untried[k] - 1
    return sets


def _draw_from_rows(table: Ragged, rows: np.ndarray, weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Returns a value from each of the rows, in proportion to the values' weights."""
    own, row_of = weights[table.values], table.rows
    totals = np.bincount(row_of, own, len(table))[row_of]
    running = np.concatenate([[0], np.cumsum(np.divide(own, totals, out=np.zeros_like(own), where=totals > 0))])
    first, last = table.offsets[rows], table.offsets[rows + 1]
    places = np.searchsorted(running, running[first] + random.random(len(rows)), side="right") - 1
    return table.values[np.clip(places, first, last - 1)]


def _ways_to_grow(faults: Faults, members: Sequence[int]) -> int:
    detectors = [set(faults.symptoms.detectors[fault].tolist()) for fault in members]
    return sum(
        math.prod(sum(len(order[k] & earlier) for earlier in order[:k]) for k in range(1, len(order)))
        for order in itertools.permutations(detectors)
    )


def _count_connected(judge: Judge, lists: Sequence[FaultSet]) -> np.ndarray:
    subsets: set[FaultSet] = set()
    for listed in lists:
        detectors = {fault: set(judge.faults.symptoms.detectors[fault].tolist()) for fault in listed}
        near = {a: {b for b in detectors if not own.isdisjoint(detectors[b])} for a, own in detectors.items()}
        grown = {frozenset([fault]) for fault in listed}
        for _ in range(1, LARGEST_CONNECTED):
            grown |= {members | {other} for members in grown for fault in members for other in near[fault]}
        subsets.update(tuple(sorted(members)) for members in grown)
    ordered = sorted(subsets)
    return count_held(lists, [ordered[k] for k in judge.failing(Ragged.from_lists(ordered))])
