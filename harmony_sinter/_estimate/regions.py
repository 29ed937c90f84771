"""Where else a decoder may fail than its chains do.

A way of failing with few faults can be the main one at the true noise, and too rare at high noise for any chain to
start in it. Every way lies along logical cycles, so light ones show where to look. A *seed* is the smallest failing
part of such a cycle, and a *heart* that of a chain's list. Where seeds are unlike every heart, further chains run on
the faults around them alone. Those faults are a *region*.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from harmony_sinter._decoders.logical_cycles import light_cycles
from harmony_sinter._estimate.faults import FaultSet, Region
from harmony_sinter._estimate.judge import Judge
from harmony_sinter._estimate.small_sets import shrunk, weighed
from harmony_sinter._estimate.trials import Result, Steps, TapedTrial
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms

_CYCLES_OF_A_KIND, _MOST_CYCLES, _SHRINKINGS = 3, 3000, 3
# A region reaches this many times its cycles' weight from them. One that shows nothing new is tried smaller.
_RADII = 1.0, 0.25, 0.0
# A heart in a seed's region is of its way, unless it has this many times the faults, and one more.
_LARGEST_ALIKE = 1.5
# A cycle stands for at most so many others for each of its faults. Under this share of the rate they are left out.
_BRANCHES, _NEGLIGIBLE = 8, 1e-3


@dataclasses.dataclass(frozen=True, eq=False)
class FindSeeds(TapedTrial):
    """Its result has the `cycles` that fail, their `cycle_weights` and their seeds' `sizes`, and all the seeds."""

    def run(self, judge: Judge, seed: int) -> Result:
        faults = judge.faults
        errors = Symptoms(faults.unheralded_detectors, faults.symptoms.observables)
        cycles = light_cycles(errors, faults.failure_weights, thorough=True, each=_CYCLES_OF_A_KIND)[:_MOST_CYCLES]
        cycles = [cycles[k] for k in judge.failing(Ragged.from_lists([cycle.errors for cycle in cycles]))]
        seeds = shrunk(judge, [cycle.errors for cycle in cycles] * _SHRINKINGS, np.random.default_rng(seed))
        return {
            "cycles": [cycle.errors for cycle in cycles],
            "cycle_weights": [cycle.weight for cycle in cycles],
            "sizes": [min(map(len, seeds[k :: len(cycles)])) for k in range(len(cycles))],
            **weighed(faults, Ragged.from_lists(seeds)),
        }


@dataclasses.dataclass(frozen=True, eq=False)
class SmallestWithin(TapedTrial):
    """Finds, for each cycle, the size of the smallest heart that lies in its region, or None."""

    around: Region
    hearts: tuple[FaultSet, ...]

    def run(self, judge: Judge, seed: int) -> Result:
        regions = (judge.faults.near(Region((cycle,), self.around.radius)) for cycle in self.around.cycles)
        within = ([len(heart) for heart in self.hearts if is_near[list(heart)].all()] for is_near in regions)
        return {"sizes": [min(sizes, default=None) for sizes in within]}


@dataclasses.dataclass(frozen=True, eq=False)
class Attribute(TapedTrial):
    """Adds the noise from outside to lists that fail in one region, and finds which of them that region `counts`.

    Regions are nested. A failure counts for the innermost in which its faults fail by themselves, and so just once.

    Attributes:
        own: None for the whole model.
    """

    lists: tuple[FaultSet, ...]
    own: Region | None
    inner: tuple[Region, ...]

    def run(self, judge: Judge, seed: int) -> Result:
        faults, lists = judge.faults, Ragged.from_lists(self.lists)
        counts: np.ndarray = np.ones(len(lists), bool)
        if self.own:
            lists = faults.only(~faults.near(self.own)).add_noise(lists, 1, seed)
            counts = np.isin(np.arange(len(lists)), judge.failing(lists))
        for region in self.inner:
            counts[judge.failing(lists.where(faults.near(region)[lists.values]))] = False
        return {"lists": lists.to_lists(), "counts": counts.tolist()}


class Unexplained:
    """The seeds whose ways of failing no chains have been seen to share."""

    def __init__(self, seeds: Result, num_faults: int) -> None:
        self._cycles = [tuple(cycle) for cycle in seeds["cycles"]]
        self._sizes = dict(zip(self._cycles, seeds["sizes"], strict=True))
        self._log_bounds = {
            cycle: math.log(num_faults) + len(cycle) * math.log(_BRANCHES) - weight
            for cycle, weight in zip(self._cycles, seeds["cycle_weights"], strict=True)
        }
        self._radii = list(_RADII)
        self._has_tried = False

    def __len__(self) -> int:
        return len(self._cycles)

    def next_region(self, hearts: Sequence[FaultSet], rate: float, listed: int) -> Steps[Region | None]:
        """Takes the hearts of the latest chains, and the size up to which the census has listed every failing set."""
        # A way with as many faults as a heart is no rarer beside that one at high noise, so chains start in it too.
        smallest = min(map(len, hearts), default=math.inf)
        least = math.log(_NEGLIGIBLE * rate) if rate else -math.inf
        left = [
            each for each in self._cycles if listed < self._sizes[each] < smallest and self._log_bounds[each] > least
        ]
        if left and hearts:
            (found,) = yield [SmallestWithin(Region(tuple(left), self._radii[0]), tuple(hearts))]
            sizes = zip(left, found["sizes"], strict=True)
            left = [each for each, size in sizes if size is None or size > _LARGEST_ALIKE * self._sizes[each] + 1]
        if self._has_tried and left == self._cycles:
            del self._radii[0]
        self._cycles, self._has_tried = left, True
        return Region(tuple(left), self._radii[0]) if left and self._radii else None
