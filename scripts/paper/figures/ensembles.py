"""Figures 2, 4 to 6 and 10 to 12: accuracy against the size of an ensemble."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harmony_sinter._statistics import intervals as estimates
from harmony_sinter._statistics.intervals import Estimate
from harmony_sinter._statistics.plotting import BLACK, RED, SKY
from paper import plan
from paper.curves import Curve, Curves
from paper.figures import style
from paper.plan import CIRCUIT, CORRELATED, LARGEST, MWPM, Point, Study
from paper.table import Table

POOLING_NAMES = {"vote": "vote pooling", "sum": "sum-likelihood pooling", "mle": "most-likely-error pooling"}
_BASELINE_NAMES = {MWPM: "matching", CORRELATED: "correlated matching"}
_POOLING_STYLES = {"vote": (RED, "s"), "sum": (SKY, "^"), "mle": (BLACK, "o")}
_NEUTRAL = "#444444"
# The bars of horizontal lines stand in the margins, beside the sizes from 1 to 100.
_LEFT_BAR, _RIGHT_BAR, _SIZE_LIMITS = 0.62, 170, (0.45, 240)
_BAR_STEP = 1.11
_PHASE_STEP = 0.4
_SIDE_BY_SIDE_BAR = 40
_HEADROOM = 1.3


def draw_poolings(table: Table) -> Figure:
    figure, grid = style.new_figure("Figure 2. Pooling methods at d = 7", 11, 7.5, 2, 2)
    for (rates, ratios), point in zip(grid.T, plan.POOLING_POINTS, strict=True):
        study, curves = plan.STUDIES[point.family], Curves(table, point)
        rates.set_title(f"{study.title}, p = {point.p}")
        for index, (pooling, (colour, marker)) in enumerate(_POOLING_STYLES.items()):
            marks: dict[str, Any] = {"marker": marker, "dodge": 1.05 ** (index - 1)}
            _draw_rates(rates, curves.ensemble_rates(pooling), point.rounds, colour, **marks)
            style.draw_curve(ratios, curves.ensemble_ratios(pooling), colour, **marks)
        if level := curves.rate(study.baseline):
            style.draw_level(rates, _per_round(level, point.rounds), _NEUTRAL, style.DOTTED, _LEFT_BAR)
        _finish_rates(rates, per_round=True)
        _finish_ratios([ratios], style.DOTTED, most_ticks=9)
        ratios.set(ylabel=_ratio_label(study), xlabel="ensemble size")
    keys = [style.key(POOLING_NAMES[name], colour, marker=marker) for name, (colour, marker) in _POOLING_STYLES.items()]
    style.add_legend(figure, [*keys, style.key("matching (left), correlated (right)", linestyle=style.DOTTED)], 4)
    return figure


def draw_study(table: Table, number: int, study: Study, all_p: Sequence[float]) -> Figure:
    """Draws the paper's plot for each error rate, and under it the paired ratios, with a panel for each distance."""
    count, several = len(study.distances), len(all_p) > 1
    # Figure 12's claim is about where the lines change order, which they do per shot, as in Figure 9.
    per_round = number != CIRCUIT.extended_figure
    # So near the threshold, the distances' curves would lie on top of each other.
    crowded = [not per_round and p == all_p[-1] for p in all_p]
    widths = [1.3 if each else 1 for each in crowded]
    heights = (6, 1.7 * count) if several else (6, 3.4)
    figure = Figure(figsize=(15 if several else 11, sum(heights)), layout="constrained")
    figure.suptitle(f"Figure {number}. {study.title}", fontweight="bold")
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
    lower.supylabel(_ratio_label(study), fontsize="medium")
    if several:
        panels = lower.subplots(count, len(all_p), sharex=True, sharey="col", width_ratios=widths).T
        bottom = panels[:, -1]
    else:
        panels = lower.subplots(1, count, sharey=True, squeeze=False)
        bottom = panels[0]
    cells = upper.add_gridspec(1, len(all_p), width_ratios=widths)
    drawn = []
    for column, (ratios, p) in enumerate(zip(panels, all_p, strict=True)):
        points = [study.point(d, p) for d in study.distances]
        if crowded[column]:
            _draw_side_by_side(table, points, upper.add_subplot(cells[column]))
        else:
            _draw_together(table, points, upper.add_subplot(cells[column]), per_round=per_round)
        curves = [_draw_ratios(table, point, axes) for point, axes in zip(points, ratios, strict=True)]
        _cut_long_bars(ratios[0], curves)
        _finish_ratios(ratios, style.DASHED if study is CIRCUIT else style.DOTTED, most_ticks=6 if several else 9)
        drawn += curves
    for axes in bottom:
        axes.set_xlabel("ensemble size")

    baseline = _BASELINE_NAMES[study.baseline]
    dotted, dashed = ("uncorrelated matching", baseline) if study is CIRCUIT else (baseline, "TNML")
    keys = [
        style.key(dotted, linestyle=style.DOTTED),
        style.key(dashed, linestyle=style.DASHED),
        style.key(POOLING_NAMES[study.pooling], marker="o"),
        *style.caveat_keys(drawn),
    ]
    style.add_legend(figure, keys + style.distance_keys(study.distances), 5)
    return figure


def _draw_together(table: Table, points: Sequence[Point], axes: Axes, *, per_round: bool) -> None:
    for place, point in enumerate(points):
        curves, colour = Curves(table, point), style.DISTANCE_COLOURS[point.d]
        rounds = point.rounds if per_round else 1
        rates = curves.ensemble_rates(plan.STUDIES[point.family].pooling)
        _draw_rates(axes, rates, rounds, colour, dodge=style.dodge_for(point.d, 1.04))
        for decoder, linestyle, x in _levels(point):
            if level := curves.rate(decoder):
                bar_at = x * style.dodge_for(point.d, _BAR_STEP)
                style.draw_level(axes, _per_round(level, rounds), colour, linestyle, bar_at, _PHASE_STEP * place)
    axes.set_title(f"p = {points[0].p}")
    _finish_rates(axes, per_round=per_round)


def _draw_side_by_side(table: Table, points: Sequence[Point], axes: Axes) -> None:
    """Gives each distance a stretch of the x axis to itself. Rates are per shot."""
    low, high = _SIZE_LIMITS
    shifts = [(high / low) ** place for place in range(len(points))]
    for point, shift in zip(points, shifts, strict=True):
        curves, colour = Curves(table, point), style.DISTANCE_COLOURS[point.d]
        _draw_rates(
            axes, curves.ensemble_rates(plan.STUDIES[point.family].pooling), 1, colour, dodge=shift, markersize=3
        )
        for decoder, linestyle, _ in _levels(point):
            if level := curves.rate(decoder):
                axes.plot([low * shift, high * shift], [level.value] * 2, color=colour, linestyle=linestyle)
                style.draw_points(axes, {_SIDE_BY_SIDE_BAR: level}, colour, dodge=shift, **style.LEVEL_BAR)
        axes.axvline(low * shift, color=style.GREY, linewidth=0.8)
    sizes = (1, 10, 100)
    ticks = [size * shift for shift in shifts for size in sizes]
    style.log_x(axes, "ensemble size, for each distance", ticks, (low, high * shifts[-1]))
    axes.set_xticklabels([str(size) for _ in shifts for size in sizes], fontsize="small")
    axes.set_title(f"p = {points[0].p}")
    style.finish(axes, "logical error per shot", log=True)


def _levels(point: Point) -> list[tuple[str, str, float]]:
    """Returns the decoders that are drawn as horizontal lines, each with its line style and the place of its bar."""
    study = plan.STUDIES[point.family]
    dotted, dashed = (MWPM, CORRELATED) if study is CIRCUIT else (study.baseline, plan.tnml(point))
    return [(dotted, style.DOTTED, _LEFT_BAR), (dashed, style.DASHED, _RIGHT_BAR)]


def _draw_ratios(table: Table, point: Point, axes: Axes) -> Curve:
    study, curves, colour = plan.STUDIES[point.family], Curves(table, point), style.DISTANCE_COLOURS[point.d]
    curve = curves.ensemble_ratios(study.pooling)
    style.draw_curve(axes, curve, colour)
    if study is not CIRCUIT and (level := curves.ratio(plan.tnml(point))):
        style.draw_level(axes, level, colour, style.DASHED, _RIGHT_BAR)
    axes.text(0.97, 0.95, f"d = {point.d}", ha="right", va="top", transform=axes.transAxes)
    return curve


def _cut_long_bars(axes: Axes, curves: Sequence[Curve]) -> None:
    """A screened estimate of a small ensemble allows for the worst case, and its bar would flatten every curve."""
    axes.set_yscale("log")
    if values := [each.value for curve in curves for each in curve.points.values()]:
        axes.set_ylim(top=min(axes.get_ylim()[1], _HEADROOM * max(1, *values)))


def _per_round(per_shot: Estimate, rounds: int) -> Estimate:
    return per_shot.through(functools.partial(estimates.per_round, rounds=rounds))


def _draw_rates(axes: Axes, per_shot: Curve, rounds: int, colour: str, **marks: Any) -> None:
    """The points of a curve share most of their noise, so one bar stands for all."""
    curve = dataclasses.replace(per_shot, points={x: _per_round(each, rounds) for x, each in per_shot.points.items()})
    style.draw_curve(axes, curve, colour, bars=False, **marks)
    if LARGEST in curve.points:
        style.draw_points(axes, {LARGEST: curve.points[LARGEST]}, colour, dodge=marks["dodge"], marker="none")


def _finish_rates(axes: Axes, *, per_round: bool) -> None:
    style.log_x(axes, "ensemble size", (1, 2, 3, 5, 10, 30, 100), _SIZE_LIMITS)
    style.finish(axes, f"logical error per {'round' if per_round else 'shot'}", log=True)


def _finish_ratios(panels: Sequence[Axes], baseline_style: str, *, most_ticks: int) -> None:
    """The panels share their y axis."""
    for axes in panels:
        axes.axhline(1, color=_NEUTRAL, linestyle=baseline_style, linewidth=1)
        style.log_x(axes, "", (1, 3, 10, 30, 100), (0.75, _SIZE_LIMITS[1]))
    for axes in panels:
        style.finish(axes, "", log=True, most_ticks=most_ticks)


def _ratio_label(study: Study) -> str:
    return f"failures relative to\n{_BASELINE_NAMES[study.baseline]}, same shots"
