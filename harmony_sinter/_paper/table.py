"""Looks up collected statistics by circuit and decoder, and names the custom counts that rows carry."""

import collections
import dataclasses
import math
from collections.abc import Iterable

import sinter

from harmony_sinter._collect.estimates import Estimate, Pair, Rate
from harmony_sinter._collect.pairing import Pairing
from harmony_sinter._collect.screening import read_pair
from harmony_sinter._collect.weighted import WeightedPair
from harmony_sinter._paper.circuits import FAMILIES
from harmony_sinter._paper.fits import AnyRate, fit_crossing, rate_per_round
from harmony_sinter._paper.plan import (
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
from harmony_sinter._paper.posterior import PosteriorRate

# A point or ratio with fewer failures than this is left out: its interval would say nothing.
MIN_FAILURES = 5
_SCREENED_SHOTS_FACTOR = 2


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

    def pair(self, point: Point, decoder: str, reference: str) -> Pair | WeightedPair | None:
        """Returns the two decoders' failures on the shots they shared, if there are enough for a ratio."""
        pair: Pair | WeightedPair
        pair = counted = pairing(decoder, reference).read(self.row(point, decoder).custom_counts)
        if self.uses_screening(point):
            counts = self.row(point, STUDIES[point.family].baseline).custom_counts
            for weighted in (read_pair(counts, decoder, reference), read_pair(counts, reference, decoder).swapped()):
                if weighted.this.errors:
                    pair = weighted.plus(counted) if self._counted_together(point) else weighted
        return pair if min(pair.this.errors, pair.reference.errors) >= MIN_FAILURES else None

    def screened(self, point: Point) -> WeightedPair:
        """Returns the largest ensemble and the baseline on the circuit's screened shots."""
        study = STUDIES[point.family]
        return read_pair(self.row(point, study.baseline).custom_counts, ensemble(study.pooling), study.baseline)

    def uses_screening(self, point: Point) -> bool:
        """Weighted shots widen an interval, so they are used only once they far outnumber the others."""
        counted = self.row(point, ensemble(STUDIES[point.family].pooling)).shots
        return self.screened(point).shots > _SCREENED_SHOTS_FACTOR * counted

    def _counted_together(self, point: Point) -> bool:
        """Whether every size of ensemble, and TNML, has the same unscreened shots. If not, they would bend a curve."""
        study = STUDIES[point.family]
        names = [ensemble(study.pooling, size) for size in SIZES] + ([] if study is CIRCUIT else [tnml(point)])
        return len({self.row(point, name).shots for name in names}) == 1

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
