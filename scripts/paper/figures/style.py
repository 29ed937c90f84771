"""Colours, axes and marks that all figures share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmony_sinter._statistics.intervals import Estimate
from harmony_sinter._statistics.plotting import BLACK, BLUE, GREEN, ORANGE, PURPLE, log_ticks
from paper.curves import Curve

GREY = "#999999"
DISTANCE_COLOURS = {3: BLUE, 5: ORANGE, 7: GREEN, 9: PURPLE, 11: BLACK}
DOTTED, DASHED = ":", "--"
APART: dict[str, Any] = {"marker": "x", "markersize": 6, "linestyle": "none"}
WEIGHTED: dict[str, Any] = {"marker": "D", "markerfacecolor": "white"}
# Lengths of a mark and of the gap after it. Gaps are long, so that lines at one height show through each other.
LEVEL_DASHES = {DOTTED: (1, 2.5), DASHED: (5, 7)}
LEVEL_BAR: dict[str, Any] = {"marker": "_", "markersize": 6, "capsize": 2.5}
_CURVE: dict[str, Any] = {"marker": "o", "markersize": 4, "linewidth": 1.2, "elinewidth": 0.8}


def new_figure(
    title: str, width: float, height: float, rows: int = 1, columns: int = 1, **grid: Any
) -> tuple[Figure, Any]:
    """Returns a figure and its two-dimensional array of axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    return figure, figure.subplots(rows, columns, squeeze=False, **grid)


def draw_points(
    axes: Axes, estimates: Mapping[Any, Estimate], colour: str, *, dodge: float = 1, bars: bool = True, **style: Any
) -> None:
    """Draws estimates against their keys. `dodge` scales x, to keep neighbouring bars apart."""
    if not estimates:
        return
    value, low, high = np.array([(e.value, e.low, e.high) for e in estimates.values()]).T
    lengths = np.maximum(0, [value - low, high - value]) if bars else None
    weighted = WEIGHTED if any(estimate.weighted for estimate in estimates.values()) else {}
    axes.errorbar(np.array(list(estimates)) * dodge, value, lengths, color=colour, **(_CURVE | style | weighted))


def draw_curve(axes: Axes, curve: Curve, colour: str, **style: Any) -> None:
    """Joins the points that rest on the same shots, and draws any others as crosses."""
    draw_points(axes, {x: each for x, each in curve.points.items() if x not in curve.apart}, colour, **style)
    draw_points(axes, {x: curve.points[x] for x in sorted(curve.apart)}, colour, **(style | APART))


def draw_level(axes: Axes, estimate: Estimate, colour: str, linestyle: str, bar_at: float, phase: float = 0) -> None:
    """Draws a decoder that does not depend on x as a horizontal line, with its interval at one place.

    Args:
        phase: Shifts the dashes by this part of their period.
    """
    dashes = LEVEL_DASHES[linestyle]
    axes.axhline(estimate.value, color=colour, linestyle=(phase * sum(dashes), dashes), linewidth=1.3)
    draw_points(axes, {bar_at: estimate}, colour, **LEVEL_BAR)


def dodge_for(d: int, step: float = 1.025) -> float:
    return step ** ((d - 7) / 2)


def log_x(axes: Axes, label: str, ticks: Iterable[float], limits: tuple[float, float]) -> None:
    axes.set(xscale="log", xlabel=label, xlim=limits)
    axes.xaxis.set_major_locator(ticker.FixedLocator(list(ticks)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def finish(axes: Axes, label: str, *, log: bool = False, most_ticks: int = 9) -> None:
    """Labels the y axis once the data is drawn."""
    axes.set_ylabel(label)
    axes.grid(alpha=0.2)
    if not axes.containers:
        axes.text(0.5, 0.25, "too few failures collected", ha="center", transform=axes.transAxes)
    elif log:
        axes.set_yscale("log")
        log_ticks(axes.yaxis, most_ticks=most_ticks)


def key(label: str, colour: str = "#444444", **style: Any) -> Line2D:
    return Line2D([], [], label=label, color=colour, **style)


def distance_keys(distances: Iterable[int]) -> list[Line2D]:
    return [key(f"d = {d}", DISTANCE_COLOURS[d], linewidth=5) for d in distances]


def caveat_keys(curves: Sequence[Curve]) -> list[Line2D]:
    keys = []
    if any(curve.apart for curve in curves):
        keys.append(key("on other shots than its curve", **APART))
    if any(each.weighted for curve in curves for each in curve.points.values()):
        keys.append(key("estimated by screening", linestyle="none", **WEIGHTED))
    return keys


def add_legend(figure: Figure, keys: list[Any], columns: int) -> None:
    figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
