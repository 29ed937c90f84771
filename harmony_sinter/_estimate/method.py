"""Chooses how to estimate a rate, and when to stop.

Every choice depends on counts alone, never on the clock. So a run repeats exactly, and is resumed by running the method
again on the stored results of its trials.
"""

import dataclasses
import numbers

import numpy as np

from harmony_sinter._estimate.census import Census, Part, shrinkings
from harmony_sinter._estimate.combination import Combination
from harmony_sinter._estimate.direct import DirectSampling
from harmony_sinter._estimate.finding import Finding
from harmony_sinter._estimate.lengthening import LEAST_MOVES_IN_ALL, PILOT_CHAINS, SCAN_FAILURES, Lengthening, scan
from harmony_sinter._estimate.regions import Unexplained
from harmony_sinter._estimate.splitting import AIMED_SPREAD, Splitting
from harmony_sinter._estimate.trials import (
    CompareEffort,
    Describe,
    EverySet,
    FindLogicalCycle,
    Result,
    SampleWithStim,
    Steps,
)
from harmony_sinter._statistics.intervals import Z_95, Estimate, count_interval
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
# Stim's own sampler repeats this share of the shots of sampling, or so many beside an exact sum.
_CHECK_SHARE, _CHECK_SHOTS, _CHECK_LEVEL = 0.2, 2**14, 0.9999
# The mean weight of any chains is the true rate, so it is this many times too high in under 2.5% of runs (Markov).
_MOST_TOO_HIGH = 40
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
        if not model["faults"] or (model["faults"] <= _MOST_FAULTS_FOR_EXACT and not self._must_split):
            yield from self._try_every_set()
            yield from self._check_with_stim(model["total_mean"], _CHECK_SHOTS)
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

    def _check_with_stim(self, total_mean: float, shots: float) -> Steps[None]:
        self.activity = "checking against Stim's sampler"
        stim = DirectSampling(1.0, total_mean, "check", trial=SampleWithStim)
        yield from stim.grow_to(shots)
        ours, seen = self.finding.rate, count_interval(stim.failures, stim.shots - stim.discards, _CHECK_LEVEL)
        if seen.low > ours.high or seen.high < ours.low:
            problem = f"A check disagrees. Stim's sampler gave {stim.failures:,} failures in {stim.shots:,} shots."
            rate = Estimate(ours.value, min(ours.low, seen.low), max(ours.high, seen.high), weighted=True)
            self.finding = dataclasses.replace(self.finding, rate=rate, problems=[problem])

    def _estimate(self, model: Result) -> Steps[None]:
        direct = DirectSampling(1.0, model["total_mean"], "direct")
        self.activity = "sampling directly"
        while direct.shots < _FIRST_SHOTS and direct.failures < 20:
            yield from direct.grow_to(2 * direct.shots + 1)
            self._report_sampling(direct)
        if direct.failures > _PLAINLY_SAMPLED * direct.shots and not self._must_split:
            return (yield from self._sample(model, direct))
        while direct.discards > direct.shots - 10 and direct.shots < _SHOTS_FOR_A_BOUND:
            yield from direct.grow_to(2 * direct.shots)
            self._report_sampling(direct)
        if direct.discards == direct.shots:
            problem = f"All of {direct.shots:,} shots were discarded."
            self.finding = dataclasses.replace(self.finding, problems=[problem])
            return

        self.activity = "raising the noise until shots fail"
        start = yield from scan(model)
        if start.failures >= SCAN_FAILURES:
            yield from self._split(model, Lengthening(start, model["total_mean"], self._lengthening), direct)
        else:
            yield from self._bound(model, start, direct)

    def _sample(self, model: Result, direct: DirectSampling) -> Steps[None]:
        self.activity = "sampling directly"
        self._report_sampling(direct)
        while self.finding.relative_error > self._relative_error:
            self.shots_left = direct.shots_for(self._failures_needed) - direct.shots
            yield from direct.grow_towards(self._failures_needed)
            self._report_sampling(direct)
        yield from self._check_with_stim(model["total_mean"], _CHECK_SHARE * direct.shots)

    def _report_sampling(self, direct: DirectSampling) -> None:
        discards = f", of which {direct.discards:,} were discarded" if direct.discards else ""
        remark = f"Direct sampling gave {direct.failures:,} failures in {direct.shots:,} shots{discards}."
        part = Part(Uncertain(direct.rate.value), list(direct.failing), [1.0] * len(direct.failing))
        self.finding = Finding(
            direct.rate, "sampling" if direct.failures else "bound", [], [remark], [part], direct.kept
        )

    def _split(self, model: Result, whole: Lengthening, direct: DirectSampling) -> Steps[None]:
        census, unexplained, families = Census(model, self._effort), None, [whole]
        chains: Lengthening | None = whole
        while chains:
            self.activity = f"trying chains of {chains.splitting.annealing.moves:,} moves"
            yield from chains.splitting.grow_to(PILOT_CHAINS)
            self._report_bounds(
                families, direct, f"Chains of {chains.splitting.annealing.moves:,} moves may be too short"
            )
            if chains is whole and (yield from self._is_sampling_cheaper(whole.splitting, direct)):
                return (yield from self._sample(model, direct))
            if chains.seem_long_enough():
                yield from chains.fill()
                self._report_bounds(families, direct, "The search for other ways of failing is unfinished")
                self.activity = "taking the census of small sets"
                if unexplained is None:
                    unexplained = Unexplained(
                        (yield from census.take(whole.some_lists(_LISTS_SHRUNK))), model["faults"]
                    )
                if chains is families[-1] and (inner := (yield from self._further(families, unexplained, census))):
                    families.append(chains := inner)
                    continue
                if chains := (yield from self._finish(families, census, direct)):
                    self._report_bounds(
                        families, direct, f"Chains of {chains.splitting.annealing.moves:,} moves are too short"
                    )
            if chains and not chains.lengthen():
                return
        if unexplained:
            self._report_bounds(families, direct, "No chains could start on some light logical cycles")

    def _is_sampling_cheaper(self, splitting: Splitting, direct: DirectSampling) -> Steps[bool]:
        (effort,) = yield [CompareEffort(tuple(splitting.starts.failing[:PILOT_CHAINS]))]
        break_even = self._break_even_rate(splitting, effort["ratio"])
        if splitting.rate().interval().low <= break_even or self._must_split:
            return False
        # Short chains can read high too, so sampling must first bear them out.
        self.activity = "sampling directly"
        yield from direct.grow_to(min(_FAILURES_TO_CONFIRM, self._failures_needed) / splitting.rate().value)
        return direct.failures / direct.shots > break_even

    def _further(
        self, families: list[Lengthening], unexplained: Unexplained, census: Census
    ) -> Steps[Lengthening | None]:
        """Chains for a smaller region, if some light logical cycles are in ways of failing that no chains have met."""
        self.activity = "looking for other ways of failing"
        results = yield shrinkings(families[-1].some_lists(_LISTS_SHRUNK))
        hearts = [tuple(members) for result in results for members in result["sets"]]
        rate = max(each.splitting.rate().interval().low for each in families)
        while region := (yield from unexplained.next_region(hearts, rate, census.complete)):
            (within,) = yield [Describe(region=region)]
            if (start := (yield from scan(within, region))).failures >= SCAN_FAILURES:
                return Lengthening(start, within["total_mean"], self._lengthening)
        return None

    def _finish(self, families: list[Lengthening], census: Census, direct: DirectSampling) -> Steps[Lengthening | None]:
        """Adds the census, the check and more chains. Returns any chains that turn out to be too short."""
        self.activity = "taking the census of small sets"
        combination = Combination([each.splitting for each in families], census, direct, self._effort)
        yield from combination.begin()
        is_checked = False
        while True:
            for chains, spread in zip(families, combination.spreads, strict=True):
                if chains.prove_too_short(spread):
                    return chains
            if not is_checked:
                self.activity = "checking against Stim's sampler"
                yield from combination.check()
                is_checked = True
            self.finding = combination.finding()
            if self.finding.problems or self.finding.relative_error <= self._relative_error:
                return None
            moves = sum(len(each.splitting) * each.splitting.annealing.moves for each in families)
            self.activity = f"adding to {sum(len(each.splitting) for each in families):,} chains"
            self.shots_left = ((self.finding.relative_error / self._relative_error) ** 2 - 1) * moves
            if not (yield from combination.refine(self._relative_error)):
                problem = "The precision is out of reach: a few rare failures make up most of the rate."
                self.finding = dataclasses.replace(self.finding, problems=[problem])
                return None

    def _report_bounds(self, families: list[Lengthening], direct: DirectSampling, problem: str) -> None:
        """Such chains may read far too low, so only direct sampling gives an upper limit."""
        kept = Uncertain.share(direct.shots - direct.discards, direct.shots)
        splitting = max((each.splitting for each in families), key=lambda each: each.rate().value)
        rate = splitting.rate().times(kept.inverse()).value
        low = min(max(rate / _MOST_TOO_HIGH, direct.rate.low), direct.rate.high)
        self.finding = Finding(
            Estimate(min(max(rate, low), direct.rate.high), low, direct.rate.high, weighted=True),
            "splitting",
            [f"{problem}. The upper limit is that of direct sampling."],
            parts=[Part(splitting.rate(), [chain[-1] for chain in splitting.snapshots], splitting.weights.tolist())],
            kept=direct.kept,
        )
        self.shots_left = self._moves_needed(families[-1].splitting)

    def _moves_needed(self, splitting: Splitting) -> float:
        """Of all the chains together. Each is worth about half of a sampled failure."""
        moves = splitting.annealing.moves * max(1, splitting.spread / AIMED_SPREAD)
        return max(2 * self._failures_needed * moves, LEAST_MOVES_IN_ALL)

    def _break_even_rate(self, splitting: Splitting, effort: float) -> float:
        """Above it, sampling is cheaper than splitting.

        A shot is taken to cost 1 more than its number of faults, and `effort` times that if it is close to failing.
        """
        sampling = self._failures_needed * (1 + splitting.annealing.total_mean)
        faults = np.mean([len(listed) for listed in splitting.starts.failing])
        chains = self._moves_needed(splitting) * (1 + faults) * effort + _CENSUS_COST
        return float(sampling / chains)

    def _bound(self, model: Result, start: DirectSampling, direct: DirectSampling) -> Steps[None]:
        """For when raising the noise finds no failures."""
        if not (direct.failures or start.failures or start.discards):
            (cycle,) = yield [FindLogicalCycle()]
            if cycle["exists"] is False:
                remark = "The detectors determine the observables, and the decoder was right at any strength of noise."
                self.finding = Finding(Estimate(0, 0, 0), "exact", remarks=[remark])
                return
        self.activity = "sampling directly"
        yield from direct.grow_to(_SHOTS_FOR_A_BOUND)
        if direct.failures >= SCAN_FAILURES:
            return (yield from self._sample(model, direct))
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
