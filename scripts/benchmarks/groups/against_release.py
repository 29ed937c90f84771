"""harmony_fast and harmony_best beside those of the previous release. Failures and times are separate groups."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks import sources
from benchmarks.cases import Case, Cases
from benchmarks.erasure_circuits import gate_erasures, qubit_erasures
from benchmarks.long_counts import compiled, long_pair
from benchmarks.other_python import PREVIOUS
from benchmarks.rows import Count, Evidence, Kind, Row, time_row
from harmony_sinter._statistics.intervals import Estimate

_MOST_FAILURES, _MOST_TIME = 1.02, 1.03
_TURNS = 40
_PASSES = 3
# harmony_best is several times slower, so it is timed on this share of the shots.
_TIMED_SHARE = {"harmony_fast": 1, "harmony_best": 1 / 3}


@dataclass(frozen=True)
class _Circuit:
    """`shots` gives about 400 failures, and `timed_shots` take harmony_fast about a second."""

    make: Callable[[Cases, int], Case]
    shots: int
    timed_shots: int


def _file(source: str, name: str) -> Callable[[Cases, int], Case]:
    return lambda cases, shots: cases.third_party(cases.path(source), shots, name)


def _long(source: str, name: str, passes: int) -> Callable[[Cases, int], Case]:
    return lambda cases, shots: cases.sampled(name, cases.lengthened(source, passes), shots)


_CIRCUITS = {
    "d5": _Circuit(lambda cases, shots: cases.si1000(5, shots), 200_000, 150_000),
    "d7": _Circuit(lambda cases, shots: cases.si1000(7, shots), 400_000, 100_000),
    "colour": _Circuit(_file(sources.superdense(5, 0.001), "superdense colour code d=5, p=0.001"), 280_000, 24_000),
    "bicycle": _Circuit(_file(sources.bicycle(72, 0.002), "bicycle code [[72,12,6]], p=0.002"), 50_000, 2400),
    "long_colour": _Circuit(_long(sources.superdense(5, 0.001), "colour d=5, p=0.001, 50 rounds", 48), 32_000, 3200),
    "long_bicycle": _Circuit(_long(sources.bicycle(72, 0.002), "[[72,12,6]], p=0.002, 60 rounds", 59), 16_000, 640),
    "honeycomb": _Circuit(_file(sources.HONEYCOMB, "honeycomb code"), 80_000, 8000),
    "transversal": _Circuit(
        _file(sources.transversal_cnot(5, 0.002, "X"), "transversal CNOT d=5, p=0.002"), 26_000, 6400
    ),
    "erasure": _Circuit(
        lambda cases, shots: cases.sampled("98% erasure d=5, p=0.025", qubit_erasures(5, 0.0245, 0.0005, 0.001), shots),
        150_000,
        60_000,
    ),
    "two_qubit_erasure": _Circuit(
        lambda cases, shots: cases.sampled("two-qubit erasure d=5, p=0.02", gate_erasures(5, 0.02, 0.0005), shots),
        160_000,
        60_000,
    ),
}


def failures(make: Callable[[Cases], Case], name: str, cases: Cases) -> Iterator[Row]:
    case = make(cases)
    pair = long_pair(cases, case, name, PREVIOUS[name])
    ratio = pair.ratio() if pair.reference.errors else Estimate(math.nan, math.nan, math.nan)
    evidence = Evidence(
        "{ours:,} / {theirs:,} in {shots:,}; {only_ours:,} / {only_theirs:,} not shared; 95%: {low:.3f} to {high:.3f}",
        ours=pair.this.errors,
        theirs=pair.reference.errors,
        shots=pair.shots,
        only_ours=pair.only_this,
        only_theirs=pair.only_reference,
        low=ratio.low,
        high=ratio.high,
    )
    unfinished = pair.shots < len(case.events)
    yield Row(
        case.name, name, "failures", ratio.value, _MOST_FAILURES, evidence, unfinished, Kind.FAILURES, PREVIOUS[name]
    )


def times(make: Callable[[Cases], Case], name: str, cases: Cases, limit: float = _MOST_TIME) -> Iterator[Row]:
    """The two take turns on each batch, and at going first. A batch counts by its quickest pass."""
    case, names = make(cases), (PREVIOUS[name], name)
    batches = np.array_split(case.events, min(_TURNS, len(case.events)))
    seconds = np.zeros((len(names), len(batches), _PASSES))
    for repeat in range(_PASSES):
        # Each pass compiles afresh, since a decoder may remember answers to shots that it has seen.
        with contextlib.ExitStack() as stack:
            decoders = list(enumerate(stack.enter_context(compiled(cases, case, each)) for each in names))
            for turn, batch in enumerate(batches):
                for place, decode in decoders[:: (-1) ** (turn + repeat)]:
                    seconds[place, turn, repeat] = decode(batch)[1]
    per_shot = seconds.min(axis=2).sum(axis=1) / len(case.events)
    counts = {each: Count(len(case.events), 0, float(time)) for each, time in zip(names, per_shot, strict=True)}
    yield time_row(case, counts, name, limit, PREVIOUS[name])


def _with_shots(circuit: _Circuit, shots: float) -> Callable[[Cases], Case]:
    return lambda cases: circuit.make(cases, round(shots))


GROUPS = {
    f"against_release/{name.removeprefix('harmony_')}/{key}/{part}": functools.partial(
        group, _with_shots(circuit, shots), name
    )
    for name, share in _TIMED_SHARE.items()
    for key, circuit in _CIRCUITS.items()
    for part, group, shots in (("failures", failures, circuit.shots), ("time", times, share * circuit.timed_shots))
} | {
    # Its failures are too rare to pair. It may take longer than before, since it fails less.
    "against_release/fast/gross/time": functools.partial(
        times,
        lambda cases: _file(sources.bicycle(144, 0.002), "bicycle code [[144,12,12]], p=0.002")(cases, 6400),
        "harmony_fast",
        limit=1.5,
    )
}
