"""Looks up collected statistics by circuit and decoder, and names the custom counts that rows carry."""

import collections
import dataclasses
from collections.abc import Iterable

import sinter

from harmony_sinter._collect.estimates import Estimate, Pair, Rate
from harmony_sinter._collect.pairing import Pairing
from harmony_sinter._paper.circuits import FAMILIES
from harmony_sinter._paper.fits import fit_crossing
from harmony_sinter._paper.plan import CORRELATED, THRESHOLD_DISTANCES, Job, Point, Study

# A point or ratio with fewer failures than this is left out: its interval would say nothing.
MIN_FAILURES = 5


def pairing(decoder: str, reference: str) -> Pairing:
    """Stored results depend on how the counts are named."""
    return Pairing(decoder, reference, reference.removeprefix("harmony_"))


def account_keys(job: Job) -> list[str]:
    """Returns the custom counts, on the row of the job's lead decoder, that hold its milliseconds and its shots."""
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

    def per_shot(self, point: Point, decoder: str, count: str) -> float:
        """Returns a custom count per shot, for a decoder that has shots."""
        row = self.row(point, decoder)
        return row.custom_counts[count] / row.shots

    def pair(self, point: Point, decoder: str, reference: str) -> Pair | None:
        """Returns the two decoders' failures on the shots they shared, if there are enough for a ratio."""
        pair = pairing(decoder, reference).read(self.row(point, decoder).custom_counts)
        return pair if min(pair.this.errors, pair.reference.errors) >= MIN_FAILURES else None

    def crossing(self, study: Study, decoder: str = CORRELATED) -> Estimate | None:
        """Returns the fitted threshold. The smallest distance is left out, being furthest from the scaling limit."""
        points = [study.threshold_point(d, p) for d in THRESHOLD_DISTANCES[1:] for p in study.threshold_p]
        return fit_crossing([(point.d, point.p, rate) for point in points if (rate := self.rate(point, decoder))])

    def progress(self, job: Job) -> Progress:
        row = self.row(job.point, job.lead)
        milliseconds, shots = (row.custom_counts[key] for key in account_keys(job))
        return Progress(milliseconds / 1000, shots, row.errors)
