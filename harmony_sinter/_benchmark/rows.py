"""One measured figure beside its target."""

import math
from dataclasses import dataclass

from harmony_sinter._benchmark.cases import Case
from harmony_sinter._benchmark.contest import BASELINE, Score


@dataclass(frozen=True)
class Row:
    """`value` meets its target when it is at most `limit`. `counts` gives what stands behind it."""

    case: str
    decoder: str
    quantity: str
    value: float
    limit: float | None
    counts: str

    @property
    def verdict(self) -> str:
        return "" if self.limit is None else "met" if self.value <= self.limit else "MISSED"


def failure_row(case: Case, scores: dict[str, Score], name: str, limit: float | None, peer: str = BASELINE) -> Row:
    ours, theirs = scores[name], scores[peer]
    ratio = ours.failures / theirs.failures if theirs.failures else math.nan
    return Row(
        case.name, name, f"failures / {peer}", ratio, limit, f"{ours.failures} / {theirs.failures} in {ours.shots}"
    )


def time_row(case: Case, scores: dict[str, Score], name: str, limit: float | None, peer: str = BASELINE) -> Row:
    ours, theirs = scores[name].seconds_per_shot, scores[peer].seconds_per_shot
    return Row(case.name, name, f"time / {peer}", ours / theirs, limit, f"{ours * 1e6:.1f} / {theirs * 1e6:.1f} us")
