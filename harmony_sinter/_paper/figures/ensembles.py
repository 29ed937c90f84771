"""Figures 2, 4 to 7 and 10 to 12: accuracy against the size or cost of an ensemble."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harmony_sinter._collect import estimates
from harmony_sinter._collect.estimates import Estimate
from harmony_sinter._collect.plotting import BLACK, RED, SKY
from harmony_sinter._paper import plan
from harmony_sinter._paper.curves import Curve, Curves
from harmony_sinter._paper.figures import style
from harmony_sinter._paper.fits import improvement_per_round
from harmony_sinter._paper.plan import CIRCUIT, CORRELATED, LARGEST, MWPM, SIZES, Point, Study
from harmony_sinter._paper.table import Table

POOLING_NAMES = {"vote": "vote pooling", "sum": "sum-likelihood pooling", "mle": "most-likely-error pooling"}
_BASELINE_NAMES = {MWPM: "matching", CORRELATED: "correlated matching"}
_POOLING_STYLES = {"vote": (RED, "s"), "sum": (SKY, "^"), "mle": (BLACK, "o")}
_NEUTRAL = "#444444"
# The bars of horizontal lines stand in the margins, beside the sizes from 1 to 100.
_LEFT_BAR, _RIGHT_BAR, _SIZE_LIMITS = 0.62, 170, (0.45, 240)
_BAR_STEP = 1.11
_PHASE_STEP = 0.4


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
    heights = (6, 1.7 * count) if several else (6, 3.4)
    figure = Figure(figsize=(15 if several else 11, sum(heights)), layout="constrained")
    figure.suptitle(f"Figure {number}. {study.title}", fontweight="bold")
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
    lower.supylabel(_ratio_label(study), fontsize="medium")
    if several:
        panels = lower.subplots(count, len(all_p), sharex=True, sharey="col").T
        bottom = panels[:, -1]
    else:
        panels = lower.subplots(1, count, sharey=True, squeeze=False)
        bottom = panels[0]
    # Figure 12's claim is about where the lines change order, which they do per shot, as in Figure 9.
    per_round = number != CIRCUIT.extended_figure
    drawn = []
    for rates, ratios, p in zip(np.ravel(upper.subplots(1, len(all_p))), panels, all_p, strict=True):
        rates.set_title(f"p = {p}")
        for d, axes in zip(study.distances, ratios, strict=True):
            drawn.append(_draw_distance(table, study.point(d, p), rates, axes, per_round=per_round))
        _finish_rates(rates, per_round=per_round)
        _finish_ratios(ratios, style.DASHED if study is CIRCUIT else style.DOTTED, most_ticks=6 if several else 9)
    for axes in bottom:
        axes.set_xlabel("ensemble size")

    baseline = _BASELINE_NAMES[study.baseline]
    dotted, dashed = ("uncorrelated matching", baseline) if study is CIRCUIT else (baseline, "TNML")
    keys = [
        style.key(dotted, linestyle=style.DOTTED),
        style.key(dashed, linestyle=style.DASHED),
        style.key(POOLING_NAMES[study.pooling], marker="o"),
        *_caveat_keys(drawn),
    ]
    style.add_legend(figure, keys + style.distance_keys(study.distances), 10 if several else 5)
    return figure


def draw_layered(table: Table) -> Figure:
    """Gives each distance a panel, since their intervals overlap."""
    title = "Figure 7. Layered decoding of the surface code, circuit-level, p = 0.004"
    figure, grid = style.new_figure(title, 13, 8, 2, 3)
    drawn = []
    for axes, d in zip(grid.flat, CIRCUIT.distances, strict=False):
        point, colour = CIRCUIT.point(d), style.DISTANCE_COLOURS[d]
        plain = _gains(table, point, {plan.ensemble("mle", size): size for size in SIZES})
        layered = _gains(table, point, dict.fromkeys(map(plan.layered, plan.FIRST_LAYERS)))
        style.draw_curve(axes, plain, style.GREY, linestyle=style.DOTTED, markerfacecolor="white")
        style.draw_curve(axes, layered, colour, linewidth=1.8)
        style.draw_curve(axes, _gains(table, point, {plan.FAST: None}), RED, marker="*", markersize=13)
        drawn += [plain, layered]
        axes.axhline(1, color=style.GREY, linewidth=0.8)
        axes.set_title(f"d = {d}")
        style.log_x(axes, "expected decodes per shot", (1, 2, 4, 10, 30, 100), (0.8, 130))
        style.finish(axes, "improvement in error per round\nover correlated matching" if d in (3, 9) else "")
    plain_marks = {"linestyle": style.DOTTED, "marker": "o", "markerfacecolor": "white"}
    keys = [
        style.key("one ensemble of 1 to 100 members", style.GREY, **plain_marks),
        style.key(f"layered, $N_2$ = 100,\n$N_1$ = {', '.join(map(str, plan.FIRST_LAYERS))}", marker="o"),
        style.key("harmony_fast (not in the paper)", RED, marker="*", markersize=13, linestyle="none"),
        *_caveat_keys(drawn),
    ]
    grid[1, 2].axis("off")
    grid[1, 2].legend(handles=keys, loc="center", frameon=False, labelspacing=1.2)
    return figure


def _gains(table: Table, point: Point, decodes: dict[str, int | None]) -> Curve:
    """Takes each decoder's decodes per shot, or None where they were counted."""
    pairs = {
        cost or table.per_shot(point, name, "decodes"): table.drawn_pair(point, name, CORRELATED)
        for name, cost in decodes.items()
        if cost or table.row(point, name).shots
    }
    return Curve.of(pairs, lambda pair: improvement_per_round(pair, point.rounds))


def _draw_distance(table: Table, point: Point, rates: Axes, ratios: Axes, *, per_round: bool) -> Curve:
    """Returns the curve of ratios."""
    study, curves, colour = plan.STUDIES[point.family], Curves(table, point), style.DISTANCE_COLOURS[point.d]
    rounds = point.rounds if per_round else 1
    _draw_rates(rates, curves.ensemble_rates(study.pooling), rounds, colour, dodge=style.dodge_for(point.d, 1.04))
    dotted, dashed = (MWPM, CORRELATED) if study is CIRCUIT else (study.baseline, plan.tnml(point))
    for decoder, linestyle, x in ((dotted, style.DOTTED, _LEFT_BAR), (dashed, style.DASHED, _RIGHT_BAR)):
        if level := curves.rate(decoder):
            bar_at, phase = x * style.dodge_for(point.d, _BAR_STEP), _PHASE_STEP * study.distances.index(point.d)
            style.draw_level(rates, _per_round(level, rounds), colour, linestyle, bar_at, phase)

    curve = curves.ensemble_ratios(study.pooling)
    style.draw_curve(ratios, curve, colour)
    if dashed != study.baseline and (level := curves.ratio(dashed)):
        style.draw_level(ratios, level, colour, style.DASHED, _RIGHT_BAR)
    ratios.text(0.97, 0.95, f"d = {point.d}", ha="right", va="top", transform=ratios.transAxes)
    return curve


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


def _caveat_keys(curves: Sequence[Curve]) -> list[Any]:
    keys = []
    if any(curve.apart for curve in curves):
        keys.append(style.key("on other shots than its curve", **style.APART))
    if any(each.weighted for curve in curves for each in curve.points.values()):
        keys.append(style.key("estimated by screening", linestyle="none", **style.WEIGHTED))
    return keys
