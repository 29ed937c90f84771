"""The census of small failing sets. It counts a floor that is too rare at high noise for any chain to start in it."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from harmony_sinter._estimate import small_sets
from harmony_sinter._estimate.faults import FaultSet
from harmony_sinter._estimate.regions import FindSeeds
from harmony_sinter._estimate.small_sets import LARGEST_CONNECTED, MOST_KNOWN_SETS, count_held
from harmony_sinter._estimate.trials import Result, Steps, Trial
from harmony_sinter._statistics.uncertain import Uncertain

# Numbers of sets to decode, at an effort of 1. Such small shots take a fraction of the time of a chain's.
_ALL_PAIRS = 1_500_000
_CONNECTED_PAIRS = 600_000
_OTHER_SUBSETS = 50_000
_CONNECTED_DRAWS = 2_000, 8_000, 30_000
_SETS_PER_TRIAL = 50_000
_LARGEST_SUBSET = 6
_LISTS_PER_SHRINKING = 16
_SETS_PER_EXPANSION = 32
_LIGHTEST_EXPANDED = 0.01  # Beside the heaviest set of the same step.
_LISTS_PER_COUNT = 256
_DRAWS_PER_TRIAL = 2048


@dataclasses.dataclass(frozen=True)
class Part:
    """The rate of some kind of failure, and lists of that kind with weights in proportion to their shares of it."""

    rate: Uncertain = dataclasses.field(default_factory=Uncertain)
    lists: Sequence[FaultSet] = ()
    weights: Sequence[float] = ()


class Census:
    """Sets are *known* if they were found by a search, and not by the chains that give the estimate.

    Attributes:
        known: Their weights. None holds another.
        coverage: What was tried, in words.
        complete: The size up to which every set was.
    """

    def __init__(self, model: Result, effort: float) -> None:
        self._model = model
        self._effort = effort
        self.known: dict[FaultSet, float] = {}
        self.coverage, self.complete = "", 1
        self._expanded: set[FaultSet] = set()
        self._drawn: list[tuple[FaultSet, float]] = []
        self._rounds_drawn = 0

    def take(self, failing: Sequence[FaultSet]) -> Steps[Result]:
        """Takes some failing lists to shrink, and returns the result of `FindSeeds`."""
        faults = self._model["faults"]
        trials: list[Trial] = [FindSeeds(), small_sets.LevelledSearch(), *shrinkings(failing), *_subsets(1, faults)]
        for size in range(2, min(faults, _LARGEST_SUBSET) + 1):
            count = math.comb(faults, size)
            if count > self._effort * (_ALL_PAIRS if size == 2 else _OTHER_SUBSETS):
                trials += _subsets(size, int(self._effort * _OTHER_SUBSETS)) if size == 2 else []
                break
            trials += _subsets(size, count)
            self.complete = size
        results = yield trials
        self._learn(results)
        self.coverage = f"every set of up to {self.complete} faults"
        if self.complete == 1:
            paired = yield from self._try_connected_pairs()
            among = "" if paired == faults else f" among the likeliest {paired:,} of {faults:,} faults"
            self.coverage = f"every fault, every connected pair{among}"
        yield from self.draw_connected()
        self.coverage += ", and a sample of connected triples" if self.complete < LARGEST_CONNECTED else ""
        self.coverage = f"the light logical cycles, {self.coverage}"
        return results[0]

    def _try_connected_pairs(self) -> Steps[int]:
        """Returns how many of the likeliest faults were paired."""
        faults, meetings = self._model["faults"], max(self._model["meetings"], 1)
        allowed = self._effort * _CONNECTED_PAIRS
        # The likeliest k faults have about (k / faults)^2 of the meetings, and each pair meets once or more.
        steps = math.ceil(meetings / _SETS_PER_TRIAL)
        bounds = sorted({math.ceil(faults * math.sqrt(k / steps)) for k in range(min(steps, 2**20) + 1)})
        done = tried = 0
        while done < len(bounds) - 1 and tried < allowed:
            wave = bounds[done : done + 1 + math.ceil((allowed - tried) / _SETS_PER_TRIAL)]
            results = yield [small_sets.ConnectedPairs(*ends) for ends in itertools.pairwise(wave)]
            self._learn(results)
            done += len(results)
            tried += sum(result["tried"] for result in results)
        return bounds[done]

    @property
    def known_weight(self) -> float:
        return math.fsum(self.known.values())

    @property
    def unexpanded_weight(self) -> float:
        """Of the known sets whose neighbours have not been tried. While it is large, there may be many more."""
        return math.fsum(weight for members, weight in self.known.items() if members not in self._expanded)

    @property
    def is_full(self) -> bool:
        return len(self.known) >= MOST_KNOWN_SETS

    @property
    def missing_weight(self) -> float:
        """A guess at that of the sets which are like the known ones, and are not known."""
        return self.unexpanded_weight + (len(self.known) * min(self.known.values()) if self.is_full else 0)

    def expand(self, most_sets: int) -> Steps[int]:
        """Tries the neighbours of the heaviest known sets that are left. Returns how many neighbours that was."""
        left = [members for members in self.known if members not in self._expanded][:most_sets]
        left = [members for members in left if self.known[members] >= _LIGHTEST_EXPANDED * self.known[left[0]]]
        self._expanded.update(left)
        results = yield [small_sets.Neighbours(group) for group in _groups(left, _SETS_PER_EXPANSION)]
        self._learn(results)
        return sum(result["tried"] for result in results)

    def draw_connected(self) -> Steps[None]:
        """Doubles the sample of connected sets."""
        rounds = range(self._rounds_drawn, max(1, 2 * self._rounds_drawn))
        sizes = list(enumerate(_CONNECTED_DRAWS, start=1))
        for result in (yield [small_sets.ConnectedSample(size, draws, k) for k in rounds for size, draws in sizes]):
            self._drawn += zip(map(tuple, result["sets"]), result["weights"], strict=True)
        self._rounds_drawn = rounds.stop

    @property
    def connected_draws(self) -> int:
        return self._rounds_drawn * sum(_CONNECTED_DRAWS)

    def known_part(self, draws: int) -> Steps[Part]:
        """The failures that hold a known set."""
        return (yield from _surround(list(self.known.items()), None, draws))

    def connected_part(self, draws: int) -> Steps[Part]:
        """The failures that hold no known set, but a small connected one that fails."""
        is_new = count_held([members for members, _ in self._drawn], list(self.known)) == 0
        drawn = [(members, weight / self._rounds_drawn) for members, weight in itertools.compress(self._drawn, is_new)]
        part = yield from _surround(drawn, tuple(self.known), draws)
        if not drawn:
            return part
        shares = np.array([weight for _, weight in drawn]) / math.fsum(weight for _, weight in drawn)
        # The sets' own scores vary too. The factor 2 allows for as much variance again.
        variance = float(np.square(shares).sum())
        return dataclasses.replace(part, rate=part.rate.times(Uncertain(1, math.sqrt(2 * variance))))

    def _learn(self, results: Iterable[Result]) -> None:
        found = dict(self.known)
        for result in results:
            found.update(zip(map(tuple, result["sets"]), result["weights"], strict=True))
        found = {members: weight for members, weight in found.items() if members and weight > 0}
        minimal: list[FaultSet] = []
        for _, equal in itertools.groupby(sorted(found, key=len), key=len):
            sets = list(equal)
            minimal += itertools.compress(sets, count_held(sets, minimal) == 0)
        minimal.sort(key=lambda members: (-found[members], members))
        self.known = {members: found[members] for members in minimal[:MOST_KNOWN_SETS]}


def shrinkings(lists: Sequence[FaultSet]) -> list[Trial]:
    return [small_sets.Shrink(group) for group in _groups(lists, _LISTS_PER_SHRINKING)]


def holds_connected(lists: Sequence[FaultSet]) -> Steps[np.ndarray]:
    """Whether each list holds a small connected set that fails on its own."""
    results = yield [small_sets.CountConnected(group) for group in _groups(lists, _LISTS_PER_COUNT)]
    return np.array([count > 0 for result in results for count in result["counts"]], bool)


def _groups(lists: Sequence[FaultSet], size: int) -> list[tuple[FaultSet, ...]]:
    return [tuple(lists[first : first + size]) for first in range(0, len(lists), size)]


def _subsets(size: int, count: int) -> list[Trial]:
    bounds = [*range(0, count, _SETS_PER_TRIAL), count]
    return [small_sets.Subsets(size, *ends) for ends in itertools.pairwise(bounds)]


def _surround(weighed: list[tuple[FaultSet, float]], excluded: tuple[FaultSet, ...] | None, draws: int) -> Steps[Part]:
    if not weighed:
        return Part()
    sets, weights = zip(*weighed, strict=True)
    trials: list[small_sets.Surround] = []
    done = 0
    while done < draws:
        trials.append(
            small_sets.Surround(sets, weights, excluded, min(max(done, _DRAWS_PER_TRIAL), 2**16), len(trials))
        )
        done += trials[-1].draws
    results = yield trials
    scores = np.zeros(done)
    found = [score for result in results for score in result["scores"]]
    scores[: len(found)] = found
    mean = Uncertain.mean_of(scores)
    # If all the draws agree, the next one still might not.
    mean = Uncertain(mean.value, math.hypot(mean.error, 1.5 / done), mean.freedom)
    return Part(
        mean.times(Uncertain(math.fsum(weights))),
        [tuple(listed) for result in results for listed in result["failing"]],
        [score for result in results for score in result["scores"][: len(result["failing"])]],
    )
