"""Accuracy against time, for our decoders and every peer."""

from collections.abc import Iterator
from dataclasses import dataclass

from harmony_sinter._benchmark.cases import Case, Cases
from harmony_sinter._benchmark.contest import BASELINE, Score, contest
from harmony_sinter._benchmark.rows import Row, failure_row, time_row

TESSERACT = "tesseract"
_QUICK = ["pymatching", BASELINE, "stabilizer-qec-correlated", "harmony_correlated", "harmony_fast", "harmony_best"]
# Failures per shot at SI1000 d=7, p=0.002, published with github.com/quantumlib/tesseract-decoder.
_TESSERACT_D7_RATE = 1.55e-3


@dataclass(frozen=True)
class Lap(Score):
    """One decoder's score on the first shots of a case."""

    case: str
    decoder: str


def _laps(case: Case, scores: dict[str, Score]) -> list[Lap]:
    return [Lap(**vars(score), case=case.name, decoder=name) for name, score in scores.items()]


def race_d5(cases: Cases) -> Iterator[Row | Lap]:
    case = cases.si1000(5, 72_000)
    scores = contest(case, [*_QUICK, "beliefmatching", TESSERACT], {"beliefmatching": cases.scaled(60_000)})
    yield from _laps(case, scores)
    yield failure_row(case, scores, "harmony_best", 1.0, TESSERACT)
    yield time_row(case, scores, "harmony_best", 1 / 30, TESSERACT)


def race_d7(cases: Cases) -> Iterator[Row | Lap]:
    """Tesseract would need hours for enough failures here, so it is only timed."""
    case = cases.si1000(7, 300_000)
    scores = contest(case, [*_QUICK, TESSERACT], {TESSERACT: cases.scaled(300)})
    yield time_row(case, scores, "harmony_best", 1 / 30, TESSERACT)
    shots, peer = len(case.events), "tesseract, published rate"
    scores[peer] = Score(shots, round(_TESSERACT_D7_RATE * shots), scores.pop(TESSERACT).seconds_per_shot)
    yield failure_row(case, scores, "harmony_best", 1.0, peer)
    yield from _laps(case, scores)


def race_elsewhere(cases: Cases) -> Iterator[Row | Lap]:
    """Where harmony_fast loses on time: near threshold, and on a tiny code that is not made for matching."""
    case = cases.paper("repetition", 7, 0.05, 5000)
    yield from _laps(case, contest(case, _QUICK))
    case = cases.third_party(cases.path("circuits/color_midout_d3_p0.001_Z.stim"), 50_000)
    yield from _laps(case, contest(case, ["pymatching", *_QUICK[3:], TESSERACT]))
