"""What groups yield: rows, which are figures beside their targets, and the points of the race."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from benchmarks.cases import Case

BASELINE = "pymatching-correlated"
PUBLISHED = "Tesseract's published rate"


@dataclass(frozen=True)
class Count:
    """How a decoder did on the first shots of a case."""

    shots: int
    failures: int
    seconds_per_shot: float = math.nan


@dataclass(frozen=True)
class Row:
    """`value` meets its target when it is at most `limit`. `counts` gives what stands behind it.

    An `unfinished` row stopped short of its shots, and the next run continues it.
    """

    case: str
    decoder: str
    quantity: str
    value: float
    limit: float | None
    counts: str
    unfinished: bool = False

    @property
    def verdict(self) -> str:
        verdict = "" if self.limit is None else "met" if self.value <= self.limit else "MISSED"
        return f"{verdict} so far".strip() if self.unfinished else verdict


@dataclass(frozen=True)
class Point:
    """One decoder in the race.

    Attributes:
        timed_apart: Its time is from a run of its own, and so gives no ratio to another point's.
        published_rate: Tesseract's failures per shot on this case, as its authors give it. It is no count of ours.
    """

    case: str
    decoder: str
    shots: int
    failures: int
    seconds_per_shot: float
    timed_apart: bool = False
    published_rate: float | None = None
    unfinished: bool = False


def failure_row(case: Case, counts: Mapping[str, Count], name: str, limit: float | None, peer: str = BASELINE) -> Row:
    ours, theirs = counts[name], counts[peer]
    if ours.shots != theirs.shots:
        raise ValueError(f"{name} and {peer} decoded different shots of {case.name}, so their failures give no ratio.")
    ratio = ours.failures / theirs.failures if theirs.failures else math.nan
    behind = f"{ours.failures:,} / {theirs.failures:,} in {ours.shots:,}"
    return Row(case.name, name, f"failures / {peer}", ratio, limit, behind)


def published_row(case: Case, ours: Count, name: str, limit: float | None, rate: float) -> Row:
    behind = f"{ours.failures:,} in {ours.shots:,}, against a rate of {rate:.3g}"
    return Row(case.name, name, f"failures / {PUBLISHED}", ours.failures / ours.shots / rate, limit, behind)


def time_row(case: Case, counts: Mapping[str, Count], name: str, limit: float | None, peer: str = BASELINE) -> Row:
    """`counts` must come from one contest."""
    ours, theirs = counts[name], counts[peer]
    behind = f"{ours.seconds_per_shot * 1e6:,.1f} / {theirs.seconds_per_shot * 1e6:,.1f} us"
    if ours.shots != theirs.shots:
        behind += f", on {ours.shots:,} / {theirs.shots:,} shots"
    return Row(case.name, name, f"time / {peer}", ours.seconds_per_shot / theirs.seconds_per_shot, limit, behind)
