"""Fills the results page's template. Every measured number and verdict on it comes from the statistics."""

import collections
import importlib.resources
import math
import string
from collections.abc import Iterable, Sequence
from typing import Any

from harmony_sinter._collect.estimates import Estimate
from harmony_sinter._paper import claims, plan
from harmony_sinter._paper.collection import met_goal
from harmony_sinter._paper.figures.catalogue import ADJACENCY_PATH, FIGURES, figure_path
from harmony_sinter._paper.plan import CIRCUIT, CORRELATED, MWPM, Point, Study
from harmony_sinter._paper.store import PAGE_MARK
from harmony_sinter._paper.table import MIN_FAILURES, Table

_VERDICTS = (claims.HELD, claims.FAILED, claims.UNDECIDED, claims.MISSING)


def render_page(table: Table, runs: Sequence[dict[str, Any]]) -> str:
    by_figure = claims.claims_by_figure(table)
    fields = {
        "summary": _summary(by_figure),
        "coverage": _coverage(table),
        "provenance": _provenance(runs),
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
    return f"{PAGE_MARK}\n{string.Template(template).substitute(fields)}"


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
            if pair := table.pair(point, name, CORRELATED):
                failures = f"{pair.this.errors:,} against {pair.reference.errors:,} in {pair.shots:,}"
                triggers, decodes = (table.per_shot(point, name, count) for count in ("triggers", "decodes"))
                gain = _estimate(pair.improvement_per_round(point.rounds))
                rows.append([str(d), _short(name), failures, gain, f"{triggers:.2%}", f"{decodes:.2f}"])
    header = ["d", "Decoder", "Failures against `correlated`", "Improvement per round", "Trigger rate", "Decodes"]
    return _table(header, rows)


def _coverage(table: Table) -> str:
    rows = []
    for number in plan.FIGURES:
        jobs = plan.jobs_for([number])
        short = collections.defaultdict(list)
        for job in jobs:
            if not met_goal(job, table.progress(job)):
                short[f"{job.kind} at p={job.point.p}"].append(str(job.point.d))
        if jobs:
            missed = "; ".join(f"{where}, d={','.join(distances)}" for where, distances in short.items())
            rows.append([str(number), f"{len(jobs) - sum(map(len, short.values()))} of {len(jobs)}", missed])
    return _table(["Figure", "Passes at their goal", "Short of it"], rows)


def _provenance(runs: Sequence[dict[str, Any]]) -> str:
    seconds: dict[tuple[str, str, str], collections.Counter] = collections.defaultdict(collections.Counter)
    for run in runs:
        versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
        seconds[run["commit"], versions, run["hardware"]].update(run["seconds"])
    rows = [
        [commit, ", ".join(sorted(kinds)), f"{kinds.total() / 3600:.2f}", versions, hardware]
        for (commit, versions, hardware), kinds in seconds.items()
    ]
    return _table(["Commit", "Passes", "Core-hours", "Versions", "Hardware"], rows)


def _count(table: Table, point: Point, decoder: str) -> str:
    rate = table.rate(point, decoder)
    if rate is None:
        return "not run"
    return f"{rate.errors:,} / {rate.shots:,}" + (" (not drawn)" if rate.errors < MIN_FAILURES else "")


def _estimate(estimate: Estimate | None) -> str:
    if estimate is None:
        return "-"
    # Enough decimals for two digits of the interval's width.
    decimals = min(6, max(1, 1 - math.floor(math.log10(max(estimate.high - estimate.low, 1e-9)))))
    return f"{estimate.value:.{decimals}f} ({estimate.low:.{decimals}f} to {estimate.high:.{decimals}f})"


def _marked(verdict: str) -> str:
    return f"**{verdict}**" if verdict == claims.FAILED else verdict


def _short(decoder: str) -> str:
    return f"`{decoder.removeprefix('harmony_')}`"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
