"""What is stored, each with the key of the code and inputs that made it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from benchmarks import keys
from benchmarks.cases import Cases
from benchmarks.rows import Count, Point, Row
from paper.store import describe_run


@dataclass(frozen=True)
class Origin:
    """Where a group's results came from."""

    group: str
    scale: float
    commit: str
    key: str
    inputs: list[str]
    versions: str
    hardware: str


@dataclass(frozen=True)
class Measured:
    origin: Origin
    results: list[Row | Point]

    @classmethod
    def now(cls, group: str, cases: Cases, results: list[Row | Point]) -> "Measured":
        inputs, commit = sorted(cases.files_read), describe_run()["commit"]
        key = keys.group_key(cases, inputs)
        return cls(Origin(group, cases.scale, commit, key, inputs, keys.versions(), keys.hardware()), results)

    @property
    def rows(self) -> list[Row]:
        return [result for result in self.results if isinstance(result, Row)]

    @property
    def points(self) -> list[Point]:
        return [result for result in self.results if isinstance(result, Point)]

    def is_current(self, cases: Cases) -> bool:
        return self.origin.key == keys.group_key(cases, self.origin.inputs)


class Slot(NamedTuple):
    """Names a long count. `sampled` is all of the case's shots, of which the decoder may get only the first."""

    case: str
    decoder: str
    sampled: int


@dataclass
class LongCount:
    """How far a count of failures has come."""

    key: str
    version: str
    shots: int = 0
    failures: int = 0
    seconds: float = 0

    @property
    def count(self) -> Count:
        return Count(self.shots, self.failures, self.seconds / self.shots)


@dataclass
class Contents:
    groups: dict[str, Measured] = field(default_factory=dict)
    long_counts: dict[Slot, LongCount] = field(default_factory=dict)
