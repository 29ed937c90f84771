"""Whether the confidence of harmony_fast means what it says, on many families of codes."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import ambiguous_models, sources
from benchmarks.cases import Case, Cases
from benchmarks.contest import decode_soft
from benchmarks.erasure_circuits import qubit_erasures
from benchmarks.reliability_diagram import BAND_EDGES, Tally, band_row
from benchmarks.rows import Kind, Row
from harmony_sinter._decoders.events import pack

_FAST = "harmony_fast"
# The least confidence of some shots, and the factor by which their expected and real failures may differ.
_TARGETS = ((0, 1.25), (0.99, 2), (0.999, 2))
# With fewer failures than this, both expected and real, chance alone could give a factor of two.
_LEAST_FAILURES = 8

_FAMILIES: dict[str, Callable[[Cases], Case]] = {
    "surface": lambda cases: cases.paper("circuit", 5, 0.004, 300_000),
    "stability": lambda cases: cases.of_model("stability", ambiguous_models.stability(10, 6, 0.02), 100_000),
    "honeycomb": lambda cases: cases.third_party(cases.path(sources.HONEYCOMB), 20_000, "honeycomb"),
    "erasure": lambda cases: cases.sampled(
        "98% erasure d=5, p=0.025", qubit_erasures(5, 0.0245, 0.0005, 0.001), 150_000
    ),
    "colour": lambda cases: cases.third_party(cases.path(sources.superdense(5, 0.001)), 50_000, "colour d=5, p=0.001"),
    "bicycle": lambda cases: cases.third_party(cases.path(sources.bicycle(72, 0.002)), 6000, "[[72,12,6]], p=0.002"),
    "patches": lambda cases: cases.of_model("thirty patches, p=0.006", ambiguous_models.patches(30, 0.006), 2000),
    "quiet_patches": lambda cases: cases.of_model(
        "thirty patches, p=0.001", ambiguous_models.patches(30, 0.001), 40_000
    ),
}


def reliability(make: Callable[[Cases], Case], cases: Cases) -> Iterator[Row]:
    case = make(cases)
    soft = decode_soft(_FAST, case.dem, case.events)
    confidence, wrong = soft.confidence, np.any(pack(soft.predictions) != case.flips, axis=1)

    def tally(chosen: np.ndarray) -> Tally:
        return Tally(int(wrong[chosen].sum()), float(np.sum(1 - confidence[chosen])), int(chosen.sum()))

    for least, limit in _TARGETS:
        found = tally(confidence >= least)
        quantity = "factor between real and expected failures" + (f", confidence {least} and up" if least else "")
        can_tell = max(found.failures, found.expected) >= _LEAST_FAILURES
        yield Row(
            case.name, _FAST, quantity, found.factor, limit if can_tell else None, found.evidence, kind=Kind.CALIBRATION
        )
    bands = np.digitize(1 - confidence, BAND_EDGES[1:-1])
    for band in np.unique(bands):
        yield band_row(case.name, _FAST, band, tally(bands == band))


GROUPS = {f"reliability/{name}": functools.partial(reliability, make) for name, make in _FAMILIES.items()}
