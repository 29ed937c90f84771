"""Trials are the pieces of an estimate's work that workers do. Here are those that sample directly, or are exact."""

import abc
import dataclasses
import functools
import hashlib
import math
from collections.abc import Generator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from harmony_sinter._estimate.faults import Faults, FaultSet, Region
from harmony_sinter._estimate.judge import DISCARDED, FAILED, Judge
from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.ragged import Ragged

Result: TypeAlias = dict[str, Any]
"""What a trial found, as JSON."""
_Value = TypeVar("_Value")
Steps: TypeAlias = Generator[Sequence["Trial"], list[Result], _Value]
"""A procedure that yields trials which can run side by side, and is sent their results."""

MOST_LISTS_KEPT = 256
_TRIAL_SHOTS = 16
_USUAL_SHOTS = 256
_MOST_ELIMINATION_WORK = 30_000_000


@dataclasses.dataclass(frozen=True, eq=False)
class Trial:
    """Its result depends only on its fields, the task and the seed. With a `region`, no other faults fire."""

    region: Region | None = dataclasses.field(default=None, kw_only=True, repr=False)

    @functools.cached_property
    def key(self) -> str:
        return hashlib.sha256(f"{self!r}{self.region or ''}".encode()).hexdigest()[:32]

    def seed(self, task_seed: str) -> int:
        return int.from_bytes(hashlib.sha256(f"{task_seed} {self.key}".encode()).digest()[:8])

    @property
    def cost(self) -> int:
        """About how many shots it decodes, where that is many and is known beforehand."""
        return 0


@dataclasses.dataclass(frozen=True, eq=False)
class TapedTrial(Trial, abc.ABC):
    """One that is resumed from the judge's tape."""

    @abc.abstractmethod
    def run(self, judge: Judge, seed: int) -> Result: ...


@dataclasses.dataclass(frozen=True, eq=False)
class Describe(TapedTrial):
    """Finds the model's sizes, and whether the decoder takes its shots at all."""

    def run(self, judge: Judge, seed: int) -> Result:
        faults = judge.faults
        judge.verdicts(faults.draw(_TRIAL_SHOTS, 1, seed))
        return {
            "faults": len(faults),
            "total_mean": faults.total_mean,
            "largest_scale": faults.largest_scale,
            "flips_observables": bool(len(faults.symptoms.observables.values)),
            "meetings": float(np.square(faults.at_detector.lengths, dtype=float).sum() / 2),
            "fails_without_faults": bool(len(judge.failing(faults.draw(1, 0, seed)))),
        }


@dataclasses.dataclass(frozen=True, eq=False)
class Sample(TapedTrial):
    """Samples directly at a scale. Trials that differ in `name` are independent."""

    scale: float
    shots: int
    name: str

    @property
    def cost(self) -> int:
        return self.shots

    def run(self, judge: Judge, seed: int) -> Result:
        lists = judge.faults.draw(self.shots, self.scale, seed)
        verdicts = judge.verdicts(lists)
        failed, kept = np.flatnonzero(verdicts == FAILED), np.flatnonzero(verdicts != DISCARDED)
        tells_of_discards = self.scale == 1 and len(kept) < self.shots
        return {
            "failures": len(failed),
            "discards": self.shots - len(kept),
            "failing": lists.take(failed[:MOST_LISTS_KEPT]).to_lists(),
            "kept": lists.take(kept[: 4 * MOST_LISTS_KEPT]).to_lists() if tells_of_discards else [],
        }


@dataclasses.dataclass(frozen=True, eq=False)
class SampleWithStim(Sample):
    """Its shots owe nothing to our reading of the noise, and so have no lists."""

    def run(self, judge: Judge, seed: int) -> Result:
        verdicts = judge.verdicts_on_stim(self.shots, self.scale, seed)
        failures, kept = int(np.sum(verdicts == FAILED)), int(np.sum(verdicts != DISCARDED))
        return {"failures": failures, "discards": self.shots - kept, "failing": [], "kept": []}


@dataclasses.dataclass(frozen=True, eq=False)
class CompareEffort(TapedTrial):
    """Finds how many times as often the decoder solves these lists as it does usual shots, fault for fault."""

    lists: tuple[FaultSet, ...]

    def run(self, judge: Judge, seed: int) -> Result:
        these, usual = (
            np.average(1 + judge.members(lists), weights=1 + lists.lengths)
            for lists in (Ragged.from_lists(self.lists), judge.faults.draw(_USUAL_SHOTS, 1, seed))
        )
        return {"ratio": float(these / usual)}


@dataclasses.dataclass(frozen=True, eq=False)
class EverySet(TapedTrial):
    """Decodes every set of the faults, which must be few."""

    def run(self, judge: Judge, seed: int) -> Result:
        means, channels = judge.faults.means, judge.faults.channels
        members = (np.arange(2 ** len(means))[:, None] >> np.arange(len(means)) & 1).astype(bool)
        sets = Ragged.from_lengths(members.sum(axis=1), np.nonzero(members)[1])
        odd = -np.expm1(-2 * means) / 2
        factors = np.where(members, odd, 1 - odd)
        # How often a fault has fired on average, given whether that number is odd.
        firings = means * np.where(members, 1 / np.tanh(means), np.tanh(means))
        for channel in np.unique(channels[channels >= 0]):
            own = np.flatnonzero(channels == channel)
            total, count = means[own].sum(), members[:, own].sum(axis=1)
            fired, shares = -np.expm1(-total), means[own] / total
            factors[:, own] = np.where(members[:, own], shares * fired, 1)
            factors[:, own[0]] *= np.where(count, count == 1, 1 - fired)
            # The firings after a channel's first are of any outcome.
            firings[:, own] = members[:, own] + count[:, None] * shares * (total / fired - 1)
        chances, verdicts = factors.prod(axis=1), judge.verdicts(sets)
        failing, kept = chances * (verdicts == FAILED), chances * (verdicts != DISCARDED)
        if not failing.any():
            return {"rate": 0.0 if kept.any() else None, "slopes": [], "sets": []}
        failed = np.flatnonzero(failing)
        is_minimal = ~(members[failed] & (verdicts[failed[:, None] ^ 1 << np.arange(len(means))] == FAILED)).any(axis=1)
        smallest = failed[is_minimal][np.argsort(sets.lengths[failed[is_minimal]], kind="stable")]
        return {
            "rate": math.fsum(failing) / math.fsum(kept),
            "slopes": (np.average(firings, 0, failing) - np.average(firings, 0, kept)).tolist(),
            "sets": sets.take(smallest[:MOST_LISTS_KEPT]).to_lists(),
        }


@dataclasses.dataclass(frozen=True, eq=False)
class FindLogicalCycle(TapedTrial):
    """Finds whether some faults flip an observable and no detector. The answer is None if that takes too long."""

    def run(self, judge: Judge, seed: int) -> Result:
        return {"exists": _has_logical_cycle(judge.faults)}


def _has_logical_cycle(faults: Faults) -> bool | None:
    echelon: Echelon[set[int]] = Echelon()
    for fault in range(len(faults)):
        row = Row(set(faults.symptoms.detectors[fault].tolist()), set(faults.symptoms.observables[fault].tolist()))
        if not echelon.insert(row) and row.payload:
            return True
        if echelon.work > _MOST_ELIMINATION_WORK:
            return None
    return False
