"""Figure 9: where the curves of different distances cross, per shot and per round."""

import math
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from harmony_sinter._statistics.intervals import Estimate
from harmony_sinter._statistics.plotting import RED
from paper import plan
from paper.figures import style
from paper.fits import is_resolved, rate_per_round
from paper.plan import THRESHOLD_DISTANCES, Study
from paper.table import Table

_REFERENCE_DISTANCE = 5


def draw_thresholds(table: Table) -> Figure:
    """The curves per round meet at a shallow angle, so a third row magnifies the crossing."""
    figure, grid = style.new_figure("Figure 9. Thresholds under correlated matching, 4d rounds", 14, 12, 3, 3)
    for (shots, rounds, magnified), study in zip(grid.T, plan.STUDIES.values(), strict=True):
        _draw_per_shot(shots, table, study)
        _draw_per_round(rounds, table, study)
        _draw_magnified(magnified, table, study)
        for axes in (shots, rounds, magnified):
            axes.set_xlabel("physical error rate p")
            axes.locator_params(axis="x", nbins=6)
    keys = [
        Patch(color=style.GREY, alpha=0.4, label="fitted crossing of d = 5, 7, 9"),
        style.key("the paper's threshold", RED, linestyle=style.DASHED),
        style.key("estimated from exact posteriors", linestyle="none", **style.WEIGHTED),
    ]
    style.add_legend(figure, style.distance_keys(THRESHOLD_DISTANCES) + keys, 7)
    return figure


def _draw_per_shot(axes: Axes, table: Table, study: Study) -> None:
    for d in THRESHOLD_DISTANCES:
        rates = {p: table.threshold_rate(study.threshold_point(d, p)) for p in study.threshold_p}
        _draw_distance(axes, {p: rate.per_shot() for p, rate in rates.items() if rate}, d)
    axes.axvline(study.paper_threshold, color=RED, linestyle=style.DASHED)
    fitted = _mark_crossing(axes, table.crossing(study))
    axes.set_title(f"{study.title}\nper shot: {fitted}, paper {study.paper_threshold}")
    style.finish(axes, "logical error per shot")


def _draw_per_round(axes: Axes, table: Table, study: Study) -> None:
    for d in THRESHOLD_DISTANCES:
        _draw_distance(axes, _per_round(table, study, d, (*study.threshold_p, *study.higher_p)), d)
    axes.axvline(study.paper_threshold, color=RED, linestyle=style.DASHED)
    axes.set_title(f"per round: {_mark_crossing(axes, table.crossing_per_round(study))}")
    style.finish(axes, "logical error per round", log=True)


def _draw_magnified(axes: Axes, table: Table, study: Study) -> None:
    grid = study.fitted_p(by_round=True)
    reference = _per_round(table, study, _REFERENCE_DISTANCE, grid)
    axes.axhline(1, color=style.DISTANCE_COLOURS[_REFERENCE_DISTANCE], linewidth=1.2)
    for d in (d for d in THRESHOLD_DISTANCES if d > _REFERENCE_DISTANCE):
        rates = _per_round(table, study, d, reference)
        _draw_distance(axes, {p: rate.over(reference[p]) for p, rate in rates.items()}, d)
    _mark_crossing(axes, table.crossing_per_round(study))
    style.finish(axes, f"error per round relative to d = {_REFERENCE_DISTANCE}")


def _per_round(table: Table, study: Study, d: int, grid: Iterable[float]) -> dict[float, Estimate]:
    points = [study.threshold_point(d, p) for p in grid]
    rates = {point: table.threshold_rate(point) for point in points}
    return {point.p: rate_per_round(rate, point.rounds) for point, rate in rates.items() if rate and is_resolved(rate)}


def _draw_distance(axes: Axes, estimates: dict[float, Estimate], d: int) -> None:
    """One line joins them all, but counts and weighted estimates get their own marks."""
    colour = style.DISTANCE_COLOURS[d]
    axes.plot(list(estimates), [each.value for each in estimates.values()], color=colour, linewidth=1.2)
    for weighted in (False, True):
        some = {p: each for p, each in estimates.items() if each.weighted == weighted}
        style.draw_points(axes, some, colour, linestyle="none")


def _mark_crossing(axes: Axes, crossing: Estimate | None) -> str:
    """Returns words for the title."""
    if crossing is None:
        return "no fit"
    if crossing.high == math.inf:
        return f"crossing above {crossing.low:g}"
    axes.axvspan(crossing.low, crossing.high, color=style.GREY, alpha=0.4, linewidth=0)
    return f"fit {crossing.value:#.3g}"
