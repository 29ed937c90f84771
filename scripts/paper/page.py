"""Fills the results page's template. Every measured number and verdict on it comes from the statistics."""

import importlib.resources
import math
import pathlib
import string
from collections.abc import Iterable, Sequence
from typing import Any

from benchmarks import pages, store
from harmony_sinter._statistics.intervals import Estimate
from harmony_sinter._statistics.weighted import WeightedPair
from paper import claims, plan
from paper.figures.catalogue import ADJACENCY_PATH, FIGURES, figure_path
from paper.fits import improvement_per_round
from paper.plan import CIRCUIT, CORRELATED, MWPM, Point, Study
from paper.store import PAGE_MARK
from paper.table import MIN_FAILURES, Table

_VERDICTS = (claims.HELD, claims.FAILED, claims.UNDECIDED, claims.MISSING)
_BENCHMARKS = pathlib.Path(__file__).resolve().parents[2] / "results" / "benchmark"


def render_page(table: Table, runs: Sequence[dict[str, Any]]) -> str:
    by_figure = claims.claims_by_figure(table)
    fields = {
        "summary": _summary(by_figure),
        "core_hours": f"{sum(sum(run['seconds'].values()) for run in runs) / 3600:.1f}",
        "layered_counts": _layered_counts(table),
        "adjacency": f"![Adjacency matrix]({ADJACENCY_PATH})",
        "peer_threshold": _estimate(table.crossing(plan.PHENOMENOLOGICAL, plan.PEER)),
        "near": f"{claims.NEAR:.0%}",
        "same": f"{claims.SAME:.0%}",
        "min_failures": str(MIN_FAILURES),
        "sizes": ", ".join(map(str, plan.SIZES)),
    }
    fields |= {f"figure{number}": f"![Figure {number}]({figure_path(number)})" for number in FIGURES}
    fields |= {f"claims{number}": "\n\n".join(map(_claim, found)) for number, found in by_figure.items()}
    for study in plan.STUDIES.values():
        fields[f"counts{study.main_figure}"] = _counts(table, study, [study.main_p])
        fields[f"counts{study.extended_figure}"] = _counts(table, study, [p for p in study.all_p if p != study.main_p])
    template = importlib.resources.files(__package__).joinpath("page_template.md").read_text(encoding="utf-8")
    return pages.filled(f"{PAGE_MARK}\n{string.Template(template).substitute(fields)}", store.read(_BENCHMARKS))


def _summary(by_figure: dict[int, list[claims.Claim]]) -> str:
    rows = []
    for number, found in by_figure.items():
        for claim in found:
            cases = {verdict: [case for case in claim.cases if claim.verdict(case) == verdict] for verdict in _VERDICTS}
            parts = [
                _marked(verdict) if len(names) == len(claim.cases) else f"{_marked(verdict)} at {', '.join(names)}"
                for verdict, names in cases.items()
                if names
            ]
            rows.append([f"[{number}](#figure-{number})", claim.words, "; ".join(parts)])
    return _table(["Figure", "The paper's claim", "Verdict"], rows)


def _claim(claim: claims.Claim) -> str:
    if claim.low == -math.inf:
        bound = f"at most {claim.high:g}"
    else:
        bound = f"at least {claim.low:g}" if claim.high == math.inf else f"from {claim.low:g} to {claim.high:g}"
    rows = [
        ["Measured", *map(_estimate, claim.cases.values())],
        ["Verdict", *(_marked(claim.verdict(case)) for case in claim.cases)],
    ]
    return f"**{claim.words}.** Test: {claim.quantity} is {bound}.\n\n{_table(['', *claim.cases], rows)}"


def _counts(table: Table, study: Study, all_p: Iterable[float]) -> str:
    top = plan.ensemble(study.pooling)

    def decoders(point: Point) -> list[str]:
        return [MWPM, CORRELATED, top] if study is CIRCUIT else [study.baseline, top, plan.tnml(point)]

    points = [study.point(d, p) for p in all_p for d in study.distances]
    header = [_short(name) for name in decoders(points[0])]
    if study is not CIRCUIT:
        header[-1] = "TNML"
    rows = [[str(point.p), str(point.d), *(_count(table, point, name) for name in decoders(point))] for point in points]
    return f"Failures / shots:\n\n{_table(['p', 'd', *header], rows)}"


def _layered_counts(table: Table) -> str:
    rows = []
    for d in CIRCUIT.distances:
        point = CIRCUIT.point(d)
        for name in (plan.layered(4), plan.FAST):
            if table.row(point, name).shots and (pair := table.drawn_pair(point, name, CORRELATED)):
                ours, theirs = (round(rate.per_shot().value * pair.shots) for rate in (pair.this, pair.reference))
                failures = f"{'~' * pair.ratio().weighted}{ours:,} against {theirs:,} in {pair.shots:,}"
                triggers, decodes = (table.per_shot(point, name, count) for count in ("triggers", "decodes"))
                gain = _estimate(improvement_per_round(pair, point.rounds))
                rows.append([str(d), _short(name), failures, gain, f"{triggers:.2%}", f"{decodes:.2f}"])
    header = ["d", "Decoder", "Failures against `correlated`", "Improvement per round", "Trigger rate", "Decodes"]
    return _table(header, rows)


def _count(table: Table, point: Point, decoder: str) -> str:
    pair = table.drawn_pair(point, decoder, plan.STUDIES[point.family].baseline)
    if isinstance(pair, WeightedPair):
        return f"~{pair.this.failures.total:,} / {pair.shots:,}"
    rate = table.rate(point, decoder)
    if rate is None:
        return "not run"
    return f"{rate.errors:,} / {rate.shots:,}" + (" (not drawn)" if rate.errors < MIN_FAILURES else "")


def _estimate(estimate: Estimate | None) -> str:
    if estimate is None:
        return "-"
    if estimate.high == math.inf:
        return f"above {estimate.low:.3g}"
    # Enough decimals for two digits of the interval's width.
    decimals = min(6, max(1, 1 - math.floor(math.log10(max(estimate.high - estimate.low, 1e-9)))))
    mark = "~" if estimate.weighted else ""
    return f"{mark}{estimate.value:.{decimals}f} ({estimate.low:.{decimals}f} to {estimate.high:.{decimals}f})"


def _marked(verdict: str) -> str:
    return f"**{verdict}**" if verdict == claims.FAILED else verdict


def _short(decoder: str) -> str:
    return f"`{decoder.removeprefix('harmony_')}`"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
