"""Joins chains that are long enough with the census, so that each failure is counted once, and checks the result."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from harmony_sinter._estimate.census import Census, Part, holds_connected
from harmony_sinter._estimate.chains import LEGS
from harmony_sinter._estimate.direct import DirectSampling
from harmony_sinter._estimate.faults import FaultSet, Region
from harmony_sinter._estimate.finding import Finding
from harmony_sinter._estimate.regions import Attribute
from harmony_sinter._estimate.small_sets import LARGEST_CONNECTED, count_held
from harmony_sinter._estimate.splitting import Splitting
from harmony_sinter._estimate.trials import SampleWithStim, Steps
from harmony_sinter._statistics.intervals import Estimate, count_interval
from harmony_sinter._statistics.uncertain import Uncertain

# Shares of the rate. Known sets that weigh less are not expanded, and a part that is smaller need not be complete.
_WORTH_EXPANDING = 1e-3
_NEGLIGIBLE = 0.03
_ROUTINE_NEIGHBOURS = 40_000
_MOST_NEIGHBOURS = 5_000_000
_FIRST_DRAWS = 2048
# Past these, a precision of 0.2 is given up. They grow with the effort.
_MOST_DRAWS = 2**21
_MOST_CONNECTED_DRAWS = 2 * 10**7
_MOST_CHAINS = 10_000
# The check samples where it can expect so many failures, in this share of the chains' shots.
_CHECK_FAILURES = 20
_CHECK_SHARE = 0.15
_CHECK_LEVEL = 0.998


class _Chains:
    """The chains of the whole model or of a region. Each array is (chains, snapshots).

    Attributes:
        lists: The snapshots in turn, with the noise from outside the region.
        is_own: The failure counts for this region.
    """

    def __init__(self, splitting: Splitting, inner: tuple[Region, ...]) -> None:
        self.splitting, self._inner = splitting, inner
        self.lists: list[FaultSet] = []
        self.is_own: np.ndarray = np.zeros((0, 0), bool)
        self.holds_known = self.is_counted_by_census = self.is_own

    def update(self, known: list[FaultSet]) -> Steps[None]:
        """Takes in new chains, and sets that have become known."""
        splitting = self.splitting
        new = [listed for chain in splitting.snapshots[len(self.is_own) :] for listed in chain]
        counts = [True] * len(new)
        if new and (splitting.region or self._inner):
            (result,) = yield [Attribute(tuple(new), splitting.region, self._inner)]
            new, counts = list(map(tuple, result["lists"])), result["counts"]
        self.lists += new
        self.is_own = np.append(self.is_own, np.array(counts, bool)).reshape(len(splitting), -1)
        self.holds_known = self.is_counted_by_census = count_held(self.lists, known).reshape(self.is_own.shape) > 0

    def holds_connected(self) -> Steps[np.ndarray]:
        return (yield from holds_connected(self.lists)).reshape(self.is_own.shape)

    @property
    def counted(self) -> np.ndarray:
        return self.is_own & ~self.is_counted_by_census

    @property
    def spread(self) -> float:
        """Of the chains that count for something. If they are very few, others have the rest in hand."""
        log_weights = self.splitting.log_weights[self.counted.any(axis=1), -1]
        return float(log_weights.var(ddof=1)) if len(log_weights) >= 8 else 0.0

    def most(self, is_of_kind: np.ndarray) -> float:
        return self.splitting.rate((is_of_kind & self.is_own).mean(axis=1)).interval().high

    def part(self) -> Part:
        splitting, counted = self.splitting, self.counted
        rate = splitting.rate(counted.mean(axis=1))
        if not counted.any():  # The next chain might have been the first.
            rate = Uncertain(0, splitting.rate().value / splitting.effective_chains)
        return Part(rate, self.lists, (splitting.weights[:, None] * counted).ravel().tolist())


class Combination:
    """Failures that hold a known set are counted around those sets, and the others by the chains.

    Those that hold another small connected failing set can be counted either way. Each way errs low when it errs, so
    the census takes them over only if it finds clearly more than the chains do.

    Args:
        splittings: Of the whole model, and then of ever smaller regions.
        direct: The sampling at the true scale.
    """

    def __init__(self, splittings: Sequence[Splitting], census: Census, direct: DirectSampling, effort: float) -> None:
        regions = [each.region for each in splittings if each.region]
        self._chains = [_Chains(each, tuple(regions[k:])) for k, each in enumerate(splittings)]
        self._splitting, self._census, self._direct, self._effort = splittings[0], census, direct, effort
        self._known, self._connected = Part(), Part()
        self._known_draws = self._connected_draws = _FIRST_DRAWS
        self._census_counts_connected = False
        self._check: tuple[DirectSampling, int] | None = None

    def begin(self) -> Steps[None]:
        tried, sets = 0, 8
        while True:
            rate = max(each.splitting.rate().value for each in self._chains)
            worthwhile = self._census.unexpanded_weight > _WORTH_EXPANDING * rate
            if not worthwhile or self._census.is_full or tried >= _ROUTINE_NEIGHBOURS:
                self._known = yield from self._census.known_part(self._known_draws)
                yield from self._classify()
                if self._census.is_full or tried >= _MOST_NEIGHBOURS or not self._misses_an_open_family():
                    break
            tried += yield from self._census.expand(sets)
            sets *= 2
        yield from self._weigh_connected()

    def check(self) -> Steps[None]:
        """Samples with Stim at the lowest scale that can be afforded."""
        splitting = self._splitting
        shots = _CHECK_SHARE * len(splitting) * splitting.annealing.moves
        affordable = [leg for leg in range(LEGS) if splitting.rate(leg=leg).value * shots >= _CHECK_FAILURES]
        leg = max(affordable, default=0)
        sampling = DirectSampling(
            float(splitting.annealing.leg_scales[leg + 1]),
            splitting.annealing.total_mean,
            "check",
            trial=SampleWithStim,
        )
        yield from sampling.grow_to(min(shots, 4 * _CHECK_FAILURES / splitting.rate(leg=leg).value))
        self._check = sampling, leg

    def refine(self, relative_error: float) -> Steps[bool]:
        """Adds to whichever part is least certain. Returns False if that has reached its limit."""
        census, direct = self._census, self._direct
        finding = self.finding()
        *errors, known, connected = (part.rate.error for part in self._parts())
        chains, splitting = max(errors), self._chains[int(np.argmax(errors))].splitting
        discards = self._kept().error / self._kept().value * self._total().value
        largest = max(chains, known, connected, discards)
        if largest == discards:
            yield from direct.grow_to(2 * direct.shots)
        elif largest == chains:
            if len(splitting) >= _MOST_CHAINS * self._effort:
                return False
            # Steps of a tenth or more, since stopping at the first lucky moment would make the interval too narrow.
            growth = min(max((min(finding.relative_error, 10) / relative_error) ** 2, 1.1), 2)
            yield from splitting.grow_to(16 * math.ceil(growth * len(splitting) / 16))
            yield from self._classify()
        elif largest == known:
            if self._known_draws >= _MOST_DRAWS * self._effort:
                return False
            self._known_draws *= 2
            self._known = yield from census.known_part(self._known_draws)
        else:
            if census.connected_draws >= _MOST_CONNECTED_DRAWS * self._effort:
                return False
            self._connected_draws = min(2 * self._connected_draws, _MOST_DRAWS)
            yield from census.draw_connected()
            yield from self._weigh_connected()
        return True

    @property
    def spreads(self) -> list[float]:
        return [each.spread for each in self._chains]

    def finding(self) -> Finding:
        splitting, total = self._splitting, self._total()
        rate = total.times(self._kept().inverse()).interval()
        annealing = splitting.annealing
        _, *regions, known, connected = (part.rate.value / (total.value or 1) for part in self._parts())
        remarks = [
            f"Splitting from {annealing.start:g} times the noise, with {len(splitting):,} chains of "
            f"{annealing.moves:,} moves, worth {splitting.effective_chains:,.0f} of equal weight.",
            *[f"Further chains, on the faults around lighter logical cycles, count {sum(regions):.0%} of the rate."]
            * bool(regions),
            f"The census tried {self._census.coverage}. It counts {known + connected:.0%} of the rate.",
        ]
        problems = []
        if self._misses_an_open_family():
            problems.append("The chains miss a floor, and the census could not list all of its sets.")
        if self._check is not None:
            for sampling, leg in (self._check, (self._direct, LEGS - 1)):
                words, factor = self._compare(sampling, leg)
                if factor != 1:
                    problems.append(f"A check disagrees. {words}")
                    rate = Estimate(rate.value, rate.low * min(factor, 1), rate.high * max(factor, 1), weighted=True)
                elif sampling is not self._direct:
                    remarks.append(words)
        if problems:
            rate = dataclasses.replace(rate, high=max(rate.high, self._direct.rate.high))
        rate = Estimate(min(rate.value, 1), min(rate.low, 1), min(rate.high, 1), weighted=True)
        return Finding(
            rate, "splitting", problems, remarks, self._parts(), self._direct.kept, sets=list(self._census.known)
        )

    def _compare(self, sampling: DirectSampling, leg: int) -> tuple[str, float]:
        """Returns a sentence, and the factor by which the prediction is off, which is 1 if it agrees."""
        predicted = self._splitting.rate(leg=leg).interval()
        missed = max(self._total().value - self._splitting.rate().value, 0) * sampling.scale**LARGEST_CONNECTED
        missed += sum(each.splitting.most_at(sampling.scale) for each in self._chains[1:])
        seen = count_interval(sampling.failures, sampling.shots, _CHECK_LEVEL)
        words = (
            f"Direct sampling at {sampling.scale:.3g} times the noise gave {sampling.failures:,} failures in "
            f"{sampling.shots:,} shots, and the chains predict {predicted.value * sampling.shots:.3g}."
        )
        agrees = seen.low <= predicted.high + missed and predicted.low <= seen.high
        return words, 1.0 if agrees else seen.value / predicted.value

    def _classify(self) -> Steps[None]:
        for chains in self._chains:
            yield from chains.update(list(self._census.known))
            if self._census_counts_connected:
                chains.is_counted_by_census = chains.holds_known | (yield from chains.holds_connected())

    def _weigh_connected(self) -> Steps[None]:
        self._census_counts_connected = False
        yield from self._classify()
        self._connected = yield from self._census.connected_part(self._connected_draws)
        least = self._connected.rate.interval().low
        if least > _NEGLIGIBLE * self._total().value:
            for chains in self._chains:
                least -= chains.most((yield from chains.holds_connected()) & ~chains.holds_known)
            if least > 0:
                self._census_counts_connected = True
                yield from self._classify()

    def _misses_an_open_family(self) -> bool:
        """Whether known sets, of which there may be many more, show failures that the chains do not."""
        is_open = self._census.missing_weight > _NEGLIGIBLE * self._census.known_weight
        unseen = self._known.rate.interval().low - 2 * sum(each.most(each.holds_known) for each in self._chains)
        return is_open and unseen > _NEGLIGIBLE * self._total().value

    def _parts(self) -> list[Part]:
        connected = self._connected if self._census_counts_connected else Part()
        return [*(each.part() for each in self._chains), self._known, connected]

    def _total(self) -> Uncertain:
        return Uncertain.sum_of(part.rate for part in self._parts())

    def _kept(self) -> Uncertain:
        return Uncertain.share(self._direct.shots - self._direct.discards, self._direct.shots)
