"""What groups yield: rows, which are figures beside their targets, and the points of the race."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.cases import Case

BASELINE = "pymatching-correlated"
PUBLISHED = "Tesseract's published rate"


@dataclass(frozen=True)
class Count:
    """How a decoder did on the first shots of a case. Compiling includes what it leaves for its first shot."""

    shots: int
    failures: int
    seconds_per_shot: float = math.nan
    compile_seconds: float = math.nan


@dataclass(frozen=True, init=False)
class Evidence:
    """The named numbers behind a figure, and the form in which `str` shows them.

    An example is `Evidence("{failures:,} in {shots:,}", failures=9, shots=2000)`.
    """

    form: str
    values: Mapping[str, Any]

    def __init__(self, form: str, /, **values: Any) -> None:
        plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}
        form.format_map(plain)  # A form that does not suit its values fails here, before it is stored.
        object.__setattr__(self, "form", form)
        object.__setattr__(self, "values", plain)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __str__(self) -> str:
        return self.form.format_map(self.values)


class Kind(enum.StrEnum):
    """What the tables and diagrams pick rows by."""

    OTHER = "other"
    FAILURES = "failures"
    TIME = "time"
    CALIBRATION = "calibration"  # Real and expected failures, among the shots of some least confidence.
    BAND = "band"  # The same, in one band of the reliability diagram.


@dataclass(frozen=True)
class Row:
    """`value` meets its target when it is at most `limit`.

    Attributes:
        quantity: Words for the reader. No program looks into them.
        unfinished: It stopped short of its shots, and the next run continues it.
        peer: Whose failures or time the decoder's are divided by, if anyone's.
    """

    case: str
    decoder: str
    quantity: str
    value: float
    limit: float | None
    evidence: Evidence
    unfinished: bool = False
    kind: Kind = Kind.OTHER
    peer: str = ""

    @property
    def label(self) -> str:
        return f"{self.quantity} / {self.peer}" if self.peer else self.quantity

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
    evidence = Evidence(
        "{ours:,} / {theirs:,} in {shots:,}", ours=ours.failures, theirs=theirs.failures, shots=ours.shots
    )
    return Row(case.name, name, "failures", ratio, limit, evidence, kind=Kind.FAILURES, peer=peer)


def published_row(case: Case, ours: Count, name: str, limit: float | None, rate: float) -> Row:
    form = "{failures:,} in {shots:,}, against a rate of {rate:.3g}"
    ratio, evidence = (
        ours.failures / ours.shots / rate,
        Evidence(form, failures=ours.failures, shots=ours.shots, rate=rate),
    )
    return Row(case.name, name, "failures", ratio, limit, evidence, kind=Kind.FAILURES, peer=PUBLISHED)


def time_row(case: Case, counts: Mapping[str, Count], name: str, limit: float | None, peer: str = BASELINE) -> Row:
    """`counts` must come from one contest."""
    ours, theirs = counts[name], counts[peer]
    evidence = Evidence(
        "{ours:,.1f} / {theirs:,.1f} us" + ", on {shots:,} / {their_shots:,} shots" * (ours.shots != theirs.shots),
        ours=1e6 * ours.seconds_per_shot,
        theirs=1e6 * theirs.seconds_per_shot,
        shots=ours.shots,
        their_shots=theirs.shots,
    )
    ratio = ours.seconds_per_shot / theirs.seconds_per_shot
    return Row(case.name, name, "time", ratio, limit, evidence, kind=Kind.TIME, peer=peer)


def two_figures(ours: float, theirs: float, unit: str, digits: str = ".3g") -> Evidence:
    """The two sides of a ratio. `digits` is their format."""
    return Evidence(f"{{ours:{digits}}} / {{theirs:{digits}}} {{unit}}", ours=ours, theirs=theirs, unit=unit)


def failures_in_shots(count: Count) -> Evidence:
    return Evidence("{failures:,} in {shots:,}", failures=count.failures, shots=count.shots)
