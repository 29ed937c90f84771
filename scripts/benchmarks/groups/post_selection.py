"""What discarding shots of low confidence gains, by the curves that `compare` draws, and what those cost."""

import collections
import functools
from collections.abc import Callable, Iterator

from benchmarks import sources
from benchmarks.cases import Case, Cases
from benchmarks.rows import Evidence, Row, two_figures
from benchmarks.timing import timed
from harmony_sinter import decoder
from harmony_sinter._compare.groups import SeparateDecoders
from harmony_sinter._compare.post_selection import Curve
from harmony_sinter._sampling.shots import Shots

_FAST = "harmony_fast"
_SHOTS_AT_ONCE = 4096
_MOST_DISCARDED = (0.01, 0.05)

_FAMILIES: dict[str, tuple[Callable[[Cases], Case], tuple[str, ...]]] = {
    "surface": (lambda cases: cases.si1000(5, 300_000), (_FAST, "harmony_vote_10")),
    "colour": (
        lambda cases: cases.third_party(cases.path(sources.superdense(5, 0.001)), 300_000, "colour d=5, p=0.001"),
        (_FAST,),
    ),
    "bicycle": (
        lambda cases: cases.third_party(cases.path(sources.bicycle(72, 0.002)), 50_000, "[[72,12,6]], p=0.002"),
        (_FAST,),
    ),
}


def post_selection(make: Callable[[Cases], Case], names: tuple[str, ...], cases: Cases) -> Iterator[Row]:
    case = make(cases)
    for name in names:
        curve, decoding, asking = _curve(case, name)
        yield Row(
            case.name,
            name,
            "time for the curve / decoding",
            asking / decoding,
            None,
            two_figures(asking, decoding, "s"),
        )
        if curve and curve.points[0].failures:
            yield from (_gain(case, name, curve, most) for most in _MOST_DISCARDED)


def _curve(case: Case, name: str) -> tuple[Curve | None, float, float]:
    """Also returns the seconds spent on decoding, and on asking for confidences."""
    group = SeparateDecoders(case.dem, {name: decoder(name)})
    counts: collections.Counter[str] = collections.Counter()
    decoding = asking = 0.0
    for first in range(0, len(case.events), _SHOTS_AT_ONCE):
        events, flips = (each[first : first + _SHOTS_AT_ONCE] for each in (case.events, case.flips))
        answer = group.decode(events)[name]
        found, seconds = timed(group.confidence_samplers[name].count, Shots(events, events, flips), answer)
        counts.update(found)
        decoding, asking = decoding + answer.seconds, asking + seconds
    return Curve.read(counts), decoding, asking


def _gain(case: Case, name: str, curve: Curve, most_discarded: float) -> Row:
    whole, *_ = curve.points
    point = [whole, *(each for each in curve.points if each.discarded <= most_discarded)][-1]
    evidence = Evidence(
        "{kept:,} of {failures:,} failures in {shots:,} are kept at min_confidence={threshold:.12g}, which discards "
        "an estimated {discarded:.2%}",
        kept=point.failures,
        failures=whole.failures,
        shots=curve.shots,
        threshold=point.min_confidence,
        discarded=point.discarded,
    )
    ratio = point.failures / point.kept / (whole.failures / whole.kept)
    return Row(case.name, name, f"failure rate discarding up to {most_discarded:.0%} / none", ratio, None, evidence)


GROUPS = {f"post_selection/{name}": functools.partial(post_selection, *each) for name, each in _FAMILIES.items()}
