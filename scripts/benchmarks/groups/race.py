"""Accuracy against time, for our decoders and every peer."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import stim

from benchmarks import ldpc_codes, sources
from benchmarks.cases import Case, Cases
from benchmarks.contest import contest
from benchmarks.decoders import (
    RELAY_BOTH_BASES,
    RELAY_QUICK,
    RELAY_THOROUGH,
    TESSERACT_COLOUR,
    TESSERACT_SURFACE,
    package_of,
    peer_version,
)
from benchmarks.long_counts import long_count
from benchmarks.other_python import TWO_PASS_5, TWO_PASS_20
from benchmarks.rows import BASELINE, Count, Point, Row, failure_row, published_row, time_row

_TESSERACT = "tesseract"
_FAST, _BEST = "harmony_fast", "harmony_best"
_MATCHERS = ("pymatching", BASELINE, "stabilizer-qec-correlated", "harmony_correlated")
_BELIEF = "stabilizer-qec-belief"


def _ldpc(stage: str, scaling: float, more: str = "") -> str:
    """Of the methods, scalings and schedules that were tried on other shots, these failed least."""
    return f"bp-{stage}:{stage}_order=7:max_iter=100:ms_scaling_factor={scaling}:schedule=serial{more}"


_BICYCLE_PEERS = (_ldpc("osd", 0.9, ":one_basis"), _ldpc("lsd", 0.9, ":one_basis"), RELAY_QUICK, RELAY_THOROUGH)


@dataclass(frozen=True)
class Race:
    """One panel of the plot.

    Attributes:
        source: The circuit's file, or a function that makes the case with that many shots.
        quick: The decoders that run beside harmony_fast and harmony_best, on every shot.
        slow: The peers whose counts are kept from run to run, with how many of the first shots each decodes.
        timed: Slow peers that every run times afresh, with how many shots. If Tesseract is one, harmony_best is held
            to its targets against it.
    """

    name: str
    source: str | Callable[[Cases, int], Case]
    shots: int
    quick: Sequence[str]
    slow: Mapping[str, int] = field(default_factory=dict)
    timed: Mapping[str, int] = field(default_factory=dict)

    def case(self, cases: Cases) -> Case:
        if callable(self.source):
            return dataclasses.replace(self.source(cases, self.shots), name=self.name)
        return cases.third_party(cases.path(self.source), self.shots, self.name)


def _code_capacity(
    code: str, model: Callable[[float], stim.DetectorErrorModel], p: float, shots: int, scaling: float
) -> Race:
    peers = _ldpc("osd", scaling), _ldpc("lsd", scaling), "relay-bp:stop_nconv=1", "relay-bp:stop_nconv=5"
    return Race(
        f"{code} at code capacity, p={p}",
        lambda cases, count: cases.of_model("", model(p), count),
        shots,
        [],
        dict.fromkeys(peers, shots),
        timed=dict.fromkeys(peers, 2048),
    )


RACES = {
    "d5": Race(
        "SI1000 d=5, p=0.002",
        sources.surface(5),
        72_000,
        _MATCHERS,
        {
            "beliefmatching": 60_000,
            _BELIEF: 60_000,
            _TESSERACT: 72_000,
            TESSERACT_SURFACE: 40_000,
            TWO_PASS_5: 72_000,
            TWO_PASS_20: 72_000,
        },
        timed={"beliefmatching": 500, _BELIEF: 1024, _TESSERACT: 2048, TESSERACT_SURFACE: 16_384},
    ),
    "d7": Race(
        "SI1000 d=7, p=0.002",
        sources.surface(7),
        300_000,
        _MATCHERS,
        {TESSERACT_SURFACE: 10_000, TWO_PASS_5: 150_000, TWO_PASS_20: 60_000},
        timed={_TESSERACT: 150, TESSERACT_SURFACE: 4096},
    ),
    "colour": Race(
        "superdense colour code d=5, p=0.001",
        sources.superdense(5, 0.001),
        140_000,
        ["chromobius"],
        {TESSERACT_COLOUR: 35_000, TWO_PASS_5: 140_000, TWO_PASS_20: 140_000},
    ),
    "bicycle": Race(
        "bicycle code [[72,12,6]], p=0.002",
        sources.bicycle(72, 0.002),
        10_000,
        [],
        {TESSERACT_COLOUR: 300, TWO_PASS_5: 10_000, RELAY_BOTH_BASES: 1200, **dict.fromkeys(_BICYCLE_PEERS, 10_000)},
        timed=dict.fromkeys(_BICYCLE_PEERS, 1024),
    ),
    "gross": _code_capacity("[[144,12,12]]", ldpc_codes.gross_code, 0.06, 40_000, scaling=0.9),
    "lifted_product": _code_capacity("[[544,80,12]]", ldpc_codes.lifted_product_code, 0.04, 50_000, scaling=0.625),
    # Near threshold harmony_fast loses on time, and on a tiny code it has little to gain.
    "repetition": Race(
        "repetition d=7, p=0.05", lambda cases, shots: cases.paper("repetition", 7, 0.05, shots), 5000, _MATCHERS
    ),
    "tiny": Race(
        "mid-out colour code d=3, p=0.001",
        sources.midout(3, 0.001, "Z"),
        50_000,
        ["pymatching", BASELINE, "chromobius", "harmony_correlated"],
        {_TESSERACT: 50_000, TWO_PASS_5: 50_000},
    ),
}


def race(names: Sequence[str], cases: Cases) -> Iterator[Row | Point]:
    for each in (RACES[name] for name in names):
        case = each.case(cases)
        rate = None if callable(each.source) else sources.TESSERACT_RATES.get(each.source)
        slow = _slow_counts(each, case, cases)
        counts = _contest(each, case, cases)
        if TESSERACT_SURFACE in counts:
            yield time_row(case, counts, _BEST, None, TESSERACT_SURFACE)
        if _TESSERACT in counts and rate:
            yield time_row(case, counts, _BEST, 1 / 30, _TESSERACT)
            if _TESSERACT in slow and slow[_TESSERACT].shots == counts[_BEST].shots:
                yield failure_row(case, counts | slow, _BEST, 1.0, _TESSERACT)
            else:
                yield published_row(case, counts[_BEST], _BEST, 1.0, rate)
        for name, count in ({name: counts[name] for name in counts if name not in each.timed} | slow).items():
            yield Point(
                case.name,
                name,
                count.shots,
                count.failures,
                counts.get(name, count).seconds_per_shot,
                timed_apart=name not in counts,
                published_rate=rate,
                unfinished=name in slow and count.shots < cases.scaled(each.slow[name]),
            )


def _contest(race: Race, case: Case, cases: Cases) -> dict[str, Count]:
    fewer = {name: cases.scaled(shots) for name, shots in race.timed.items()}
    names = [*race.quick, _FAST, _BEST, *fewer]
    for name in (missing := [name for name in names if package_of(name) and not peer_version(name)]):
        print(f"Left out of {case.name}: {name} needs the extra `benchmark`.")
    return contest(case, [name for name in names if name not in missing], fewer)


def _slow_counts(race: Race, case: Case, cases: Cases) -> dict[str, Count]:
    counts = {}
    for name, shots in race.slow.items():
        try:
            counts[name] = long_count(cases, case, name, cases.scaled(shots))
        except ModuleNotFoundError as missing:
            print(f"Left out of {case.name}: {missing}.")
    return counts


GROUPS = {
    "race/d5": functools.partial(race, ["d5"]),
    "race/d7": functools.partial(race, ["d7"]),
    "race/colour": functools.partial(race, ["colour"]),
    "race/bicycle": functools.partial(race, ["bicycle"]),
    "race/ldpc": functools.partial(race, ["gross", "lifted_product"]),
    "race/elsewhere": functools.partial(race, ["repetition", "tiny"]),
}
