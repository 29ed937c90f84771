"""Looks up collected statistics by circuit and decoder, and names the custom counts that rows carry."""

import collections
import dataclasses
import math
from collections.abc import Iterable

import sinter

from harmony_sinter._compare.screening import read_pair
from harmony_sinter._paper_circuit import FAMILIES
from harmony_sinter._statistics.intervals import Estimate, Pair, Rate
from harmony_sinter._statistics.pairing import Pairing
from harmony_sinter._statistics.weighted import WeightedPair
from paper.fits import AnyRate, fit_crossing, rate_per_round
from paper.plan import (
    CIRCUIT,
    CORRELATED,
    SIZES,
    STUDIES,
    THRESHOLD_DISTANCES,
    Job,
    Point,
    Study,
    ensemble,
    tnml,
)
from paper.posterior import PosteriorRate

# A point or ratio with fewer failures than this is left out: its interval would say nothing.
MIN_FAILURES = 5
# Small ensembles fail on shots that look safe, so it takes about this many screened shots to match one that is not.
_SCREENED_SHOTS_FACTOR = 10

AnyPair = Pair | WeightedPair


def if_enough(pair: AnyPair) -> AnyPair | None:
    return pair if min(pair.this.errors, pair.reference.errors) >= MIN_FAILURES else None


def pairing(decoder: str, reference: str) -> Pairing:
    """Stored results depend on how the counts are named."""
    return Pairing(decoder, reference, reference.removeprefix("harmony_"))


def account_keys(job: Job) -> list[str]:
    """Returns the custom counts that hold the job's milliseconds and its shots."""
    return [f"{job.kind}_pass:ms", f"{job.kind}_pass:shots"]


@dataclasses.dataclass(frozen=True)
class Progress:
    """A job's own seconds and shots, and all failures of its lead decoder, whichever job met them."""

    seconds: float
    shots: int
    failures: int


class Table:
    """Statistics summed by circuit and decoder. Rows about other circuits are ignored.

    Strong ids are not used: they hash the error model's text, which changes between versions of Stim.
    """

    def __init__(self, stats: Iterable[sinter.TaskStats]) -> None:
        self._rows: dict[tuple[Point, str], sinter.AnonTaskStats] = collections.defaultdict(sinter.AnonTaskStats)
        self.add(stats)

    def add(self, stats: Iterable[sinter.TaskStats]) -> None:
        for row in stats:
            meta = row.json_metadata
            if isinstance(meta, dict) and meta.keys() == {"family", "p", "d", "r"} and meta["family"] in FAMILIES:
                self._rows[Point(meta["family"], meta["p"], meta["d"], meta["r"]), row.decoder] += row.to_anon_stats()

    def row(self, point: Point, decoder: str) -> sinter.AnonTaskStats:
        return self._rows.get((point, decoder), sinter.AnonTaskStats())

    def rate(self, point: Point, decoder: str) -> Rate | None:
        row = self.row(point, decoder)
        return Rate(row.errors, row.shots) if row.shots else None

    def threshold_rate(self, point: Point, decoder: str = CORRELATED) -> AnyRate | None:
        """Returns the rate from posteriors where there is one, and else the count."""
        return PosteriorRate.read(self.row(point, decoder).custom_counts) or self.rate(point, decoder)

    def per_shot(self, point: Point, decoder: str, count: str) -> float:
        """Returns a custom count per shot, for a decoder that has shots."""
        row = self.row(point, decoder)
        return row.custom_counts[count] / row.shots

    def counted(self, point: Point, decoder: str, reference: str) -> Pair:
        """Returns the two decoders' failures on the unscreened shots that they shared."""
        return pairing(decoder, reference).read(self.row(point, decoder).custom_counts)

    def pair(self, point: Point, decoder: str, reference: str) -> AnyPair | None:
        """Returns their failures on all the shots that they shared, if there are enough for a ratio."""
        counted, weighted = self.counted(point, decoder, reference), self._weighted(point, decoder, reference)
        return if_enough(weighted.plus(counted) if weighted else counted)

    def drawn_pair(self, point: Point, decoder: str, reference: str) -> AnyPair | None:
        """As `pair`, on shots that every size of ensemble and TNML have in common, wherever there are such."""
        study = STUDIES[point.family]
        names = [ensemble(study.pooling, size) for size in SIZES] + ([] if study is CIRCUIT else [tnml(point)])
        counted_shots = {self.counted(point, name, study.baseline).shots for name in names}
        weighted = self._weighted(point, decoder, reference)
        if weighted and len(counted_shots) > 1 and weighted.shots > min(counted_shots):
            return if_enough(weighted)
        if weighted and self.screened(point).shots > _SCREENED_SHOTS_FACTOR * max(counted_shots):
            return self.pair(point, decoder, reference)
        return if_enough(self.counted(point, decoder, reference))

    def screened(self, point: Point) -> WeightedPair:
        """Returns the largest ensemble and the baseline on the circuit's screened shots."""
        study = STUDIES[point.family]
        return read_pair(self.row(point, study.baseline).custom_counts, ensemble(study.pooling), study.baseline)

    def _weighted(self, point: Point, decoder: str, reference: str) -> WeightedPair | None:
        counts = self.row(point, STUDIES[point.family].baseline).custom_counts
        either_way = read_pair(counts, decoder, reference), read_pair(counts, reference, decoder).swapped()
        return next((pair for pair in either_way if pair.this.errors), None)

    def crossing(self, study: Study, decoder: str = CORRELATED, *, by_round: bool = False) -> Estimate | None:
        """Returns the fitted threshold. The smallest distance is left out, being furthest from the scaling limit."""
        grid = study.fitted_p(by_round=by_round)
        points = [study.threshold_point(d, p) for d in THRESHOLD_DISTANCES[1:] for p in grid]
        samples = [(point.d, point.p, rate) for point in points if (rate := self.threshold_rate(point, decoder))]
        return fit_crossing(samples, by_round=by_round)

    def crossing_per_round(self, study: Study) -> Estimate | None:
        """Returns the fit or, failing that, a lower limit: the last p at which the larger code is clearly better."""
        if fitted := self.crossing(study, by_round=True):
            return fitted
        limit = None
        for p in (*study.threshold_p, *study.higher_p):
            small, large = (study.threshold_point(d, p) for d in (THRESHOLD_DISTANCES[1], THRESHOLD_DISTANCES[-1]))
            worse, better = self.threshold_rate(small), self.threshold_rate(large)
            if (
                not (worse and better)
                or rate_per_round(better, large.rounds).high >= rate_per_round(worse, small.rounds).low
            ):
                break
            limit = Estimate(p, p, math.inf)
        return limit

    def progress(self, job: Job) -> Progress:
        row = self.row(job.point, job.accounted_in)
        milliseconds, shots = (row.custom_counts[key] for key in account_keys(job))
        return Progress(
            milliseconds / 1000, shots, self.screened(job.point).this.errors if job.screened else row.errors
        )
