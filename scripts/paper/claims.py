"""Puts each claim of the paper to the collected statistics.

The paper's claims are in words. The bound that stands for each is ours, and does not depend on the data.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping

from harmony_sinter._statistics.intervals import Estimate, Rate
from paper import plan
from paper.fits import ratio_of_correlated
from paper.plan import CIRCUIT, CORRELATED, MWPM, PHENOMENOLOGICAL, REPETITION, Point, Study
from paper.table import MIN_FAILURES, Table, if_enough

HELD, FAILED, UNDECIDED, MISSING = "held", "did not hold", "undecided", "too little data"

# What "nearly" and "approximately" are taken to mean, and then "the same".
NEAR = 0.10
SAME = 0.03


@dataclasses.dataclass(frozen=True)
class Claim:
    """A claim, and the quantity that should lie between `low` and `high` in each case if it is true."""

    words: str
    quantity: str
    cases: Mapping[str, Estimate | None]
    low: float = -math.inf
    high: float = math.inf

    def verdict(self, case: str) -> str:
        estimate = self.cases[case]
        if estimate is None:
            return MISSING
        if self.low <= estimate.low and estimate.high <= self.high:
            return HELD
        return FAILED if estimate.high < self.low or estimate.low > self.high else UNDECIDED


def claims_by_figure(table: Table) -> dict[int, list[Claim]]:
    return {
        2: _pooling(table),
        4: _repetition(table),
        5: _phenomenological(table),
        6: _circuit_level(table),
        7: _layered(table),
        8: _convergence(table),
        9: _thresholds(table),
        10: _repetition_rates(table),
        11: _phenomenological_rates(table),
        12: _inversion(table),
    }


def _pooling(table: Table) -> list[Claim]:
    repetition, surface = plan.POOLING_POINTS

    def versus_others(point: Point, best: str) -> dict[str, Estimate | None]:
        others = [pooling for pooling in plan.POOLINGS if pooling != best]
        return {other: _ratio(table, point, plan.ensemble(best), plan.ensemble(other)) for other in others}

    return [
        Claim(
            "On the repetition code, vote pooling is the most accurate",
            "`vote_100` / other pooling",
            versus_others(repetition, "vote"),
            high=1,
        ),
        Claim(
            "There, most-likely-error pooling converges to matching",
            "`mle_100` / `mwpm`",
            {"d=7": _ratio(table, repetition, plan.ensemble("mle"), MWPM)},
            low=1 - SAME,
            high=1 + SAME,
        ),
        Claim(
            "On the surface code, most-likely-error pooling is at least as good as the others",
            "`mle_100` / other pooling",
            versus_others(surface, "mle"),
            high=1 + SAME,
        ),
    ]


def _repetition(table: Table) -> list[Claim]:
    return [
        Claim("Matching is not far from TNML", "`mwpm` / TNML", _versus_tnml(table, REPETITION, MWPM), high=1 + NEAR),
        Claim(
            "Large ensembles cross most of that gap",
            "share of the gap that `vote_100` closes",
            {f"d={d}": _share_closed(table, REPETITION.point(d)) for d in REPETITION.distances},
            low=0.5,
        ),
    ]


def _phenomenological(table: Table) -> list[Claim]:
    gaps = _versus_tnml(table, PHENOMENOLOGICAL, plan.ensemble("mle"))
    return [
        Claim("A large ensemble is nearly as accurate as TNML", "`mle_100` / TNML", gaps, high=1 + NEAR),
        Claim("The gap grows with distance", "that ratio / the same at d=3", _relative_to(gaps, "d=3"), low=1),
    ]


def _circuit_level(table: Table) -> list[Claim]:
    gains = _by_distance(table, CIRCUIT, plan.ensemble("mle"), CORRELATED)
    three = {f"d={d}": _three_members(table, CIRCUIT.point(d)) for d in CIRCUIT.distances}
    fifty = _by_distance(table, CIRCUIT, plan.ensemble("mle", 50), plan.ensemble("mle"))
    return [
        Claim("An ensemble beats correlated matching", "`mle_100` / `correlated`", gains, high=1),
        Claim(
            "The improvement grows with distance", "that ratio / the same at d=3", _relative_to(gains, "d=3"), high=1
        ),
        Claim("Three members are enough to beat it", "`mle_3` / `correlated`", three, high=1),
        Claim("The benefit has saturated by 100 members", "`mle_50` / `mle_100`", fifty, high=1 + NEAR),
    ]


def _layered(table: Table) -> list[Claim]:
    four = plan.layered(4)
    return [
        Claim(
            "A first layer of 4 keeps almost all of the accuracy",
            "`layered_4_100` / `mle_100`",
            _by_distance(table, CIRCUIT, four, plan.ensemble("mle")),
            high=1 + NEAR,
        ),
        Claim(
            "It does so at the cost of a small ensemble",
            "expected decodes per shot",
            {f"d={d}": _decodes(table, CIRCUIT.point(d), 4) for d in CIRCUIT.distances},
            high=10,
        ),
    ]


def _convergence(table: Table) -> list[Claim]:
    def last_doubling(gauge: bool, distances: Iterable[int]) -> dict[str, Estimate | None]:
        decoders = plan.mps(8, gauge=gauge), plan.mps(16)
        return {f"d={d}": _ratio(table, PHENOMENOLOGICAL.point(d), *decoders) for d in distances}

    bounds = {"low": 1 - NEAR, "high": 1 + NEAR}
    return [
        Claim(
            "The error rate converges at a small bond dimension",
            "`tnml_8` / `tnml_16`",
            last_doubling(True, plan.CONVERGENCE_DISTANCES),
            **bounds,
        ),
        Claim("The same without our gauge", "ungauged `tnml_8` / `tnml_16`", last_doubling(False, (5, 7)), **bounds),
    ]


def _thresholds(table: Table) -> list[Claim]:
    """The paper does not say whether its thresholds are per shot or per round, so both readings are tested."""
    found = []
    for study in plan.STUDIES.values():
        paper = Estimate(study.paper_threshold, study.paper_threshold, study.paper_threshold)
        by_shot, by_round = table.crossing(study), table.crossing_per_round(study)
        found += [
            Claim(
                f"{study.title}: the threshold is about {paper.value}",
                "fitted crossing",
                {"the crossing per shot": by_shot, "the crossing per round": by_round},
                low=paper.value * (1 - NEAR),
                high=paper.value * (1 + NEAR),
            ),
            Claim(
                f"A weaker form of that: {paper.value} lies between the two crossings",
                "the paper's / the crossing per shot, and the crossing per round / the paper's,",
                {"the lower end": _quotient(paper, by_shot), "the upper end": _quotient(by_round, paper)},
                low=1,
            ),
        ]
    return found


def _repetition_rates(table: Table) -> list[Claim]:
    low_p = _versus_tnml(table, REPETITION, MWPM, 0.0125)
    return [Claim("At p=0.0125 matching is close to TNML", "`mwpm` / TNML", low_p, high=1 + NEAR)]


def _phenomenological_rates(table: Table) -> list[Claim]:
    low_p, high_p = (_versus_tnml(table, PHENOMENOLOGICAL, plan.ensemble("mle"), p) for p in (0.02, 0.04))
    growth = {case: _quotient(high_p[case], low_p[case]) for case in low_p}
    return [
        Claim("At p=0.02 the ensemble and TNML are indiscernible", "`mle_100` / TNML", low_p, 1 - NEAR, 1 + NEAR),
        Claim("The gap is larger at higher error rates", "that ratio at p=0.04 / at p=0.02", growth, low=1),
    ]


def _inversion(table: Table) -> list[Claim]:
    def growth(decoder: str) -> dict[str, Estimate | None]:
        rates = {f"d={d}": table.rate(CIRCUIT.point(d, 0.008), decoder) for d in CIRCUIT.distances[1:]}
        known = {
            case: rate.per_shot() if rate and rate.errors >= MIN_FAILURES else None for case, rate in rates.items()
        }
        return _relative_to(known, "d=5")

    quantity = "error per shot / the same at d=5"
    return [
        Claim("p=0.008 is above the threshold of uncorrelated matching", f"`mwpm` {quantity}", growth(MWPM), low=1),
        Claim("It is below that of correlated matching", f"`correlated` {quantity}", growth(CORRELATED), high=1),
    ]


def _ratio(table: Table, point: Point, decoder: str, reference: str) -> Estimate | None:
    pair = table.pair(point, decoder, reference)
    return pair.ratio() if pair else None


def _by_distance(table: Table, study: Study, decoder: str, reference: str) -> dict[str, Estimate | None]:
    return {f"d={d}": _ratio(table, study.point(d), decoder, reference) for d in study.distances}


def _versus_tnml(table: Table, study: Study, decoder: str, p: float | None = None) -> dict[str, Estimate | None]:
    points = [study.point(d, p) for d in study.distances]
    return {f"d={point.d}": _ratio(table, point, decoder, plan.tnml(point)) for point in points}


def _relative_to(cases: Mapping[str, Estimate | None], base: str) -> dict[str, Estimate | None]:
    return {case: _quotient(estimate, cases[base]) for case, estimate in cases.items() if case != base}


def _quotient(top: Estimate | None, bottom: Estimate | None) -> Estimate | None:
    return top.over(bottom) if top and bottom else None


def _share_closed(table: Table, point: Point) -> Estimate | None:
    """Returns (matching - vote) / (matching - TNML) in failures, by Fieller's method.

    The three ran on the same shots. The variance of a difference in failures is about the number of shots on which
    just one of the two failed, so the three pairs give the covariance as well.
    """
    vote, tnml = plan.ensemble("vote"), plan.tnml(point)
    closed, gap, left = (table.counted(point, *names) for names in ((vote, MWPM), (tnml, MWPM), (vote, tnml)))
    if not (if_enough(gap) and closed.shots == gap.shots == left.shots):
        return None
    top, bottom = closed.only_reference - closed.only_this, gap.only_reference - gap.only_this
    return ratio_of_correlated(top, bottom, closed.split, gap.split, (closed.split + gap.split - left.split) / 2)


def _three_members(table: Table, point: Point) -> Estimate | None:
    """Plain counts only, since screening suits so weak a decoder poorly. The curve's shots, and the `pair` pass's."""
    three = plan.ensemble("mle", 3)
    pair = if_enough(table.counted(point, three, CORRELATED) + table.counted(point, CORRELATED, three).swapped())
    return pair.ratio() if pair else None


def _decodes(table: Table, point: Point, first: int) -> Estimate | None:
    row = table.row(point, plan.layered(first))
    if not row.shots:
        return None
    return Rate(row.custom_counts["triggers"], row.shots).per_shot().through(lambda rate: first + plan.LARGEST * rate)
