"""harmony_fast and harmony_best on codes that matching suits poorly. Failures and times are separate groups."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from benchmarks import sources
from benchmarks.cases import Case, Cases
from benchmarks.contest import contest
from benchmarks.decoders import RELAY_QUICK, RELAY_THOROUGH, TESSERACT_COLOUR
from benchmarks.long_counts import long_count
from benchmarks.rows import (
    BASELINE,
    PUBLISHED,
    Count,
    Evidence,
    Kind,
    Row,
    failure_row,
    published_row,
    time_row,
)

_FAST, _BEST = "harmony_fast", "harmony_best"
_CHROMOBIUS, _MATCHING = "chromobius", "pymatching"
_NO_PEER = ""
_BEST_TIME_LIMIT = 1 / 10


@dataclass(frozen=True)
class Targets:
    """One circuit's targets.

    Attributes:
        shots: Enough for 200 failures behind the ratio.
        peer: Whose failures harmony_fast's are divided by. Without one, only the time is taken.
        max_times: The most time that harmony_fast may take, as a multiple of each peer's. None only reports it.
        timed_shots: The shots on which times are taken.
        slow_shots: Fewer of them, for the decoders that are slow.
        best: Whether harmony_best must match Tesseract's failures in a tenth of its time.
        also: Another peer whose failures are shown, with no target.
    """

    name: str
    source: str
    shots: int
    peer: str
    max_failures: float
    max_times: Mapping[str, float | None]
    timed_shots: int
    slow_shots: Mapping[str, int] = field(default_factory=dict)
    best: bool = False
    also: str = _NO_PEER

    def case(self, cases: Cases, shots: int) -> Case:
        return cases.third_party(cases.path(self.source), shots, self.name)


def _superdense(d: int, p: float, shots: int, max_failures: float, timed_shots: int, tesseract_shots: int) -> Targets:
    return Targets(
        f"superdense colour code d={d}, p={p}",
        sources.superdense(d, p),
        shots,
        peer=PUBLISHED,
        max_failures=max_failures,
        max_times={_CHROMOBIUS: 15},
        timed_shots=timed_shots,
        slow_shots={TESSERACT_COLOUR: tesseract_shots, _BEST: timed_shots // 4},
        best=True,
    )


def _transversal(d: int, shots: int, max_failures: float, timed_shots: int) -> Targets:
    name, source = f"transversal CNOT d={d}, p=0.002", sources.transversal_cnot(d, 0.002, "X")
    return Targets(
        name, source, shots, _MATCHING, max_failures, {_MATCHING: 25, BASELINE: None}, timed_shots, also=BASELINE
    )


TARGETS = {
    "superdense_d5": _superdense(5, 0.001, 140_000, 1.15, timed_shots=16_384, tesseract_shots=2048),
    "superdense_d7": _superdense(7, 0.002, 36_000, 1.15, timed_shots=3072, tesseract_shots=100),
    "superdense_d9": _superdense(9, 0.002, 90_000, 1.3, timed_shots=2048, tesseract_shots=20),
    "midout_d7": Targets(
        "mid-out colour code d=7, p=0.002",
        sources.midout(7, 0.002, "X"),
        12_000,
        peer=_CHROMOBIUS,
        max_failures=0.55,
        max_times={_CHROMOBIUS: 20},
        timed_shots=4096,
    ),
    "bicycle_72": Targets(
        "bicycle code [[72,12,6]], p=0.002",
        sources.bicycle(72, 0.002),
        64_000,
        peer=PUBLISHED,
        max_failures=1.05,
        max_times={TESSERACT_COLOUR: 1 / 150, RELAY_THOROUGH: 1 / 60, RELAY_QUICK: None},
        timed_shots=2048,
        slow_shots={TESSERACT_COLOUR: 100, _BEST: 1024},
        best=True,
    ),
    "bicycle_144": Targets(
        "bicycle code [[144,12,12]], p=0.002",
        sources.bicycle(144, 0.002),
        4_000_000,
        peer=PUBLISHED,
        max_failures=0.5,
        max_times={TESSERACT_COLOUR: 1 / 150},
        timed_shots=1024,
        slow_shots={TESSERACT_COLOUR: 10},
    ),
    "transversal_d5": _transversal(5, 15_000, 0.24, timed_shots=4096),
    "transversal_d7": _transversal(7, 45_000, 0.11, timed_shots=2048),
    "honeycomb": Targets("honeycomb code", sources.HONEYCOMB, 60_000, BASELINE, 0.36, {BASELINE: 5}, timed_shots=8192),
    "cultivation": Targets(
        "cultivation d=3 to 9", sources.CULTIVATION, 0, _NO_PEER, math.inf, {_NO_PEER: None}, timed_shots=4096
    ),
}


def failures(targets: Targets, name: str, cases: Cases) -> Iterator[Row]:
    case = targets.case(cases, targets.shots)
    ours = long_count(cases, case, name)
    limit = targets.max_failures if name == _FAST else 1.0
    if targets.peer == PUBLISHED:
        row = published_row(case, ours, name, limit, sources.TESSERACT_RATES[targets.source])
    else:
        counts = {name: ours, targets.peer: _peer_count(cases, case.first(ours.shots), targets.peer)}
        row = failure_row(case, counts, name, limit, targets.peer)
    rows = [row]
    if targets.also:
        counts = {name: ours, targets.also: _peer_count(cases, case.first(ours.shots), targets.also)}
        rows.append(failure_row(case, counts, name, None, targets.also))
    yield from (dataclasses.replace(row, unfinished=ours.shots < len(case.events)) for row in rows)


def _peer_count(cases: Cases, case: Case, peer: str) -> Count:
    """The peer must finish, or the two would not have the same shots."""
    return long_count(dataclasses.replace(cases, max_seconds=math.inf), case, peer)


def times(targets: Targets, cases: Cases) -> Iterator[Row]:
    case = targets.case(cases, targets.timed_shots)
    names = [_FAST, *filter(None, targets.max_times), *([_BEST, TESSERACT_COLOUR] if targets.best else [])]
    counts = contest(case, names, {name: cases.scaled(shots) for name, shots in targets.slow_shots.items()})
    for peer, limit in targets.max_times.items():
        if peer == _NO_PEER:
            milliseconds = 1e3 * counts[_FAST].seconds_per_shot
            evidence = Evidence("{time:.2f} ms a shot, on {shots:,} shots", time=milliseconds, shots=len(case.events))
            yield Row(case.name, _FAST, "time per shot in ms", milliseconds, limit, evidence, kind=Kind.TIME)
        else:
            yield time_row(case, counts, _FAST, limit, peer)
    if targets.best:
        yield time_row(case, counts, _BEST, _BEST_TIME_LIMIT, TESSERACT_COLOUR)


GROUPS = {
    f"hypergraph/{case}/{part}": group
    for case, targets in TARGETS.items()
    for part, group in {
        "time": functools.partial(times, targets),
        "failures": functools.partial(failures, targets, _FAST),
        "best_failures": functools.partial(failures, targets, _BEST),
    }.items()
    if {"time": True, "failures": targets.peer, "best_failures": targets.best}[part]
}
