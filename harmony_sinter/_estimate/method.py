"""Chooses how to estimate a rate, and when to stop.

Every choice depends on counts alone, never on the clock. So a run repeats exactly, and is resumed by running the method
again on the stored results of its trials.
"""

import dataclasses
import math
import numbers

import numpy as np

from harmony_sinter._estimate.census import Census, Part, shrinkings
from harmony_sinter._estimate.combination import Combination
from harmony_sinter._estimate.direct import DirectSampling
from harmony_sinter._estimate.finding import Finding
from harmony_sinter._estimate.splitting import AIMED_SPREAD, Splitting
from harmony_sinter._estimate.trials import CompareEffort, Describe, EverySet, FindLogicalCycle, Result, Steps
from harmony_sinter._statistics.intervals import Z_95, Estimate
from harmony_sinter._statistics.uncertain import Uncertain

RELATIVE_ERRORS = 0.005, 1.0
_USUAL_RELATIVE_ERROR = 0.2
_MOST_FAULTS_FOR_EXACT = 14
_ROUNDING = 1e-7
_FIRST_SHOTS = 2**14
_SHOTS_FOR_A_BOUND = 2**19
# Above this rate no splitting is cheaper than sampling.
_PLAINLY_SAMPLED = 3e-4
_FAILURES_TO_CONFIRM = 10
# The scan for a first scale takes so many shots at each, and then more if post-selection hides the failures.
_SCAN_SHOTS = 64, 8192
_SCAN_FAILURES = 3
_SCAN_STEP = math.sqrt(2)
_FEWEST_FAULTS_SCANNED = 0.05
_PILOT_CHAINS = 48
# Short chains are cheap, and the more there are, the rarer a way of failing that one of them starts in.
_LEAST_CHAINS, _LEAST_MOVES_IN_ALL = 64, 200_000
_SPREAD_TO_ACCEPT, _SPREAD_TO_REJECT = 1.3, 2.0
_EFFECTIVE_SHARE_IF_STALLED = 0.25
_MOST_MOVES = 2**22
_LISTS_SHRUNK = 32
# What the census costs, in faults decoded.
_CENSUS_COST = 2_000_000


def check_relative_error(value: object) -> float:
    low, high = RELATIVE_ERRORS
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise ValueError(f"The relative error must be from {low:g} to {high:g}, such as 0.2 for 20%. Got {value!r}.")
    return float(value)


class Method:
    """The estimate of one decoder on one model.

    Args:
        must_split: Splits even where another way is cheaper, so that the ways can be compared.
        lengthening: Makes the chains this many times longer than they need be, for the same purpose.

    Attributes:
        finding: The best answer so far. Until `run` ends it may lack checks, and it is less precise than was asked.
        activity: What is being done, in words.
        shots_left: A guess at how many shots are still to be decoded, or None while there is no telling.
    """

    def __init__(self, relative_error: float, *, must_split: bool = False, lengthening: int = 1) -> None:
        self._relative_error = relative_error
        self._effort = max(1.0, (_USUAL_RELATIVE_ERROR / relative_error) ** 2)
        self._failures_needed = (Z_95 / relative_error) ** 2
        self._must_split, self._lengthening = must_split, lengthening
        self.finding = Finding(Estimate(0, 0, 1), "bound")
        self.activity = "reading the model"
        self.shots_left: float | None = None

    def run(self) -> Steps[None]:
        (model,) = yield [Describe()]
        if not model["faults"] or (
            model["faults"] <= _MOST_FAULTS_FOR_EXACT and not (model["exclusive"] or self._must_split)
        ):
            yield from self._try_every_set()
        elif not (model["flips_observables"] or model["fails_without_faults"]):
            self.finding = Finding(Estimate(0, 0, 0), "exact", remarks=["No error flips an observable."])
        else:
            yield from self._estimate(model)
            yield from self._shrink()

    def _try_every_set(self) -> Steps[None]:
        (result,) = yield [EverySet()]
        if (rate := result["rate"]) is None:
            self.finding = dataclasses.replace(self.finding, problems=["Every shot is discarded."])
            return
        exact = Estimate(rate, rate * (1 - _ROUNDING), min(rate * (1 + _ROUNDING), 1))
        sets = list(map(tuple, result["sets"]))
        self.finding = Finding(
            exact, "exact", [], ["Every set of faults was decoded."], slopes=result["slopes"], sets=sets
        )

    def _estimate(self, model: Result) -> Steps[None]:
        direct = DirectSampling(1.0, model["total_mean"], "direct")
        self.activity = "sampling directly"
        while direct.shots < _FIRST_SHOTS and direct.failures < 20:
            yield from direct.grow_to(2 * direct.shots + 1)
            self._report_sampling(direct)
        if direct.failures > _PLAINLY_SAMPLED * direct.shots and not self._must_split:
            return (yield from self._sample(direct))
        while direct.discards > direct.shots - 10 and direct.shots < _SHOTS_FOR_A_BOUND:
            yield from direct.grow_to(2 * direct.shots)
            self._report_sampling(direct)
        if direct.discards == direct.shots:
            problem = f"All of {direct.shots:,} shots were discarded."
            self.finding = dataclasses.replace(self.finding, problems=[problem])
            return

        self.activity = "raising the noise until shots fail"
        scan = yield from _scan(model)
        if scan.failures >= _SCAN_FAILURES:
            first = Splitting.first(scan.scale, scan.failures / scan.shots, model["total_mean"])
            yield from self._split(first, Census(model, self._effort), direct)
        else:
            yield from self._bound(model, scan, direct)

    def _sample(self, direct: DirectSampling) -> Steps[None]:
        self.activity = "sampling directly"
        self._report_sampling(direct)
        while self.finding.relative_error > self._relative_error:
            self.shots_left = direct.shots_for(self._failures_needed) - direct.shots
            yield from direct.grow_towards(self._failures_needed)
            self._report_sampling(direct)

    def _report_sampling(self, direct: DirectSampling) -> None:
        discards = f", of which {direct.discards:,} were discarded" if direct.discards else ""
        remark = f"Direct sampling gave {direct.failures:,} failures in {direct.shots:,} shots{discards}."
        part = Part(Uncertain(direct.rate.value), list(direct.failing), [1.0] * len(direct.failing))
        self.finding = Finding(
            direct.rate, "sampling" if direct.failures else "bound", [], [remark], [part], direct.kept
        )

    def _split(self, splitting: Splitting, census: Census, direct: DirectSampling) -> Steps[None]:
        shorter, stalls = None, 0
        while True:
            self.activity = f"trying chains of {splitting.annealing.moves:,} moves"
            yield from splitting.grow_to(_PILOT_CHAINS)
            self._report_short_chains(splitting, direct)
            (effort,) = yield [CompareEffort(tuple(splitting.starts.failing[:_PILOT_CHAINS]))]
            break_even = self._break_even_rate(splitting, effort["ratio"])
            # Short chains can read high too, so sampling must first bear them out.
            if splitting.rate().interval().low > break_even and not self._must_split:
                self.activity = "sampling directly"
                yield from direct.grow_to(min(_FAILURES_TO_CONFIRM, self._failures_needed) / splitting.rate().value)
                if direct.failures / direct.shots > break_even:
                    return (yield from self._sample(direct))
            if shorter is not None and not splitting.is_above(shorter):
                stalls = stalls + 1 if splitting.gains_nothing_on(shorter) else 0
                if stalls or splitting.spread <= _SPREAD_TO_ACCEPT:
                    if self._lengthening > 1:
                        shorter, splitting = splitting, splitting.lengthened(self._lengthening)
                    if (yield from self._finish(splitting, shorter, stalls, census, direct)):
                        return
                    self._report_short_chains(splitting, direct)
            if splitting.annealing.moves >= _MOST_MOVES:
                return
            shorter, splitting = splitting, splitting.lengthened()

    def _finish(
        self, splitting: Splitting, shorter: Splitting, stalls: int, census: Census, direct: DirectSampling
    ) -> Steps[bool]:
        """Adds the census, the check and more chains. Returns False if the chains turn out to be too short."""
        moves = splitting.annealing.moves
        yield from splitting.grow_to(max(_LEAST_CHAINS, _LEAST_MOVES_IN_ALL // moves))
        self._report_short_chains(splitting, direct, are_long_enough=not stalls)
        self.activity = "taking the census of small sets"
        if not census.coverage:
            yield from census.take([chain[-1] for chain in shorter.snapshots[:_LISTS_SHRUNK]])
        combination = Combination(splitting, census, direct, self._effort)
        yield from combination.begin()
        is_checked = False
        while True:
            is_even = splitting.effective_chains >= _EFFECTIVE_SHARE_IF_STALLED * len(splitting)
            if splitting.is_above(shorter) or (combination.spread > _SPREAD_TO_REJECT and stalls + is_even < 2):
                return False
            self.finding = combination.finding()
            if not is_checked:
                self.activity = "checking against direct sampling"
                yield from combination.check()
                is_checked = True
                continue
            if self.finding.problems or self.finding.relative_error <= self._relative_error:
                return True
            self.activity = f"adding to {len(splitting):,} chains of {moves:,} moves"
            self.shots_left = ((self.finding.relative_error / self._relative_error) ** 2 - 1) * len(splitting) * moves
            if not (yield from combination.refine(self._relative_error)):
                problem = "The precision is out of reach: a few rare failures make up most of the rate."
                self.finding = dataclasses.replace(self.finding, problems=[problem])
                return True

    def _report_short_chains(self, splitting: Splitting, direct: DirectSampling, are_long_enough: bool = False) -> None:
        """Such chains may read far too low, so only direct sampling gives an upper limit."""
        kept = Uncertain.share(direct.shots - direct.discards, direct.shots)
        rate = splitting.rate().times(kept.inverse()).interval()
        moves = splitting.annealing.moves
        problem = "The census of small sets was not taken, so a floor may be missing."
        if not are_long_enough:
            problem = f"Chains of {moves:,} moves may be too short, and read too low."
        lists = [chain[-1] for chain in splitting.snapshots]
        self.finding = Finding(
            Estimate(min(rate.value, 1), min(rate.low, 1), min(max(rate.value, direct.rate.high), 1), weighted=True),
            "splitting",
            [f"{problem} The upper limit is that of direct sampling."],
            parts=[Part(splitting.rate(), lists, splitting.weights.tolist())],
            kept=direct.kept,
        )
        self.shots_left = self._moves_needed(splitting)

    def _moves_needed(self, splitting: Splitting) -> float:
        """Of all the chains together. Each is worth about half of a sampled failure."""
        moves = splitting.annealing.moves * max(1, splitting.spread / AIMED_SPREAD)
        return max(2 * self._failures_needed * moves, _LEAST_MOVES_IN_ALL)

    def _break_even_rate(self, splitting: Splitting, effort: float) -> float:
        """Above it, sampling is cheaper than splitting.

        A shot is taken to cost 1 more than its number of faults, and `effort` times that if it is close to failing.
        """
        sampling = self._failures_needed * (1 + splitting.annealing.total_mean)
        faults = np.mean([len(listed) for listed in splitting.starts.failing])
        chains = self._moves_needed(splitting) * (1 + faults) * effort + _CENSUS_COST
        return float(sampling / chains)

    def _bound(self, model: Result, scan: DirectSampling, direct: DirectSampling) -> Steps[None]:
        """For when raising the noise finds no failures."""
        if not (direct.failures or scan.failures or scan.discards):
            (cycle,) = yield [FindLogicalCycle()]
            if cycle["exists"] is False:
                remark = "The detectors determine the observables, and the decoder was right at any strength of noise."
                self.finding = Finding(Estimate(0, 0, 0), "exact", remarks=[remark])
                return
        self.activity = "sampling directly"
        yield from direct.grow_to(_SHOTS_FOR_A_BOUND)
        if direct.failures >= _SCAN_FAILURES:
            return (yield from self._sample(direct))
        self._report_sampling(direct)
        self.activity = "taking the census of small sets"
        census = Census(model, self._effort)
        yield from census.take(direct.failing)
        known = yield from census.known_part(_FIRST_SHOTS)
        floor = known.rate.times(Uncertain.share(direct.shots - direct.discards, direct.shots).inverse()).interval()
        rate = max(floor, direct.rate, key=lambda each: each.value)
        self.finding = Finding(
            Estimate(rate.value, rate.low, max(rate.value, direct.rate.high), weighted=True),
            "bound",
            ["Raising the noise found too few failures for splitting. The upper limit is that of direct sampling."],
            [*self.finding.remarks, f"The census tried {census.coverage}, and found {len(census.known):,} that fail."],
            [known],
            direct.kept,
            sets=list(census.known),
        )

    def _shrink(self) -> Steps[None]:
        """Adds the sets at the heart of the weightiest failures."""
        self.activity, self.shots_left = "shrinking failing sets", 0
        lists = []
        for part in self.finding.parts:
            order = np.argsort(-np.array(part.weights), kind="stable")[:_LISTS_SHRUNK]
            lists += [part.lists[k] for k in order]
        results = yield shrinkings(list(dict.fromkeys(lists)))
        sets = [tuple(members) for result in results for members in result["sets"]]
        self.finding = dataclasses.replace(self.finding, sets=[*self.finding.sets, *sets])


def _scan(model: Result) -> Steps[DirectSampling]:
    """Returns the sampling at the lowest scale where a few shots fail, or else at the last that was tried."""
    total_mean = model["total_mean"]
    for shots in _SCAN_SHOTS:
        scale = max(_SCAN_STEP, _FEWEST_FAULTS_SCANNED / total_mean)
        while True:
            sampling = DirectSampling(float(f"{scale:.3g}"), total_mean, f"scan {shots}")
            yield from sampling.grow_to(shots)
            if sampling.failures >= _SCAN_FAILURES:
                return sampling
            scale *= _SCAN_STEP
            if scale > model["largest_scale"] or sampling.discards == sampling.shots:
                break
        if not sampling.discards:
            break
    return sampling
