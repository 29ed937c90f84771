"""Colours, axes and marks that all figures share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmony_sinter._collect.estimates import Estimate

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
ORANGE, SKY, GREEN, BLUE, RED, PURPLE = "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7"
GREY = "#999999"
DISTANCE_COLOURS = {3: BLUE, 5: ORANGE, 7: GREEN, 9: PURPLE, 11: "#000000"}
DOTTED, DASHED = ":", "--"
_CURVE: dict[str, Any] = {"marker": "o", "markersize": 4, "linewidth": 1.2, "elinewidth": 0.8}


def new_figure(
    title: str, width: float, height: float, rows: int = 1, columns: int = 1, **grid: Any
) -> tuple[Figure, Any]:
    """Returns a figure and its two-dimensional array of axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    return figure, figure.subplots(rows, columns, squeeze=False, **grid)


def draw_curve(axes: Axes, estimates: Mapping[Any, Estimate], colour: str, *, dodge: float = 1, **style: Any) -> None:
    """Draws estimates against their keys, with intervals. `dodge` scales x, to keep neighbouring bars apart."""
    if not estimates:
        return
    value, low, high = np.array([(e.value, e.low, e.high) for e in estimates.values()]).T
    bars = np.maximum(0, [value - low, high - value])
    axes.errorbar(np.array(list(estimates)) * dodge, value, bars, color=colour, **(_CURVE | style))


def draw_level(axes: Axes, estimate: Estimate, colour: str, linestyle: str, bar_at: float) -> None:
    """Draws a decoder that does not depend on x as a horizontal line, with its interval at one place."""
    axes.axhline(estimate.value, color=colour, linestyle=linestyle, linewidth=1.3)
    draw_curve(axes, {bar_at: estimate}, colour, marker="none", capsize=2.5)


def dodge_for(d: int, step: float = 1.025) -> float:
    return step ** ((d - 7) / 2)


def log_x(axes: Axes, label: str, ticks: Iterable[float], limits: tuple[float, float]) -> None:
    axes.set(xscale="log", xlabel=label, xlim=limits)
    axes.xaxis.set_major_locator(ticker.FixedLocator(list(ticks)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def finish(axes: Axes, label: str, *, log: bool = False) -> None:
    """Labels the y axis once the data is drawn."""
    axes.set_ylabel(label)
    axes.grid(alpha=0.2)
    if not axes.containers:
        axes.text(0.5, 0.6, "too few failures collected", ha="center", transform=axes.transAxes)
    elif log:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if high / low < 30:
            subs = (1, 2, 3, 5) if high / low > 10 else (1, 1.5, 2, 3, 4, 5, 7)
            wide = high / low > 2.5
            axes.yaxis.set_major_locator(
                ticker.LogLocator(subs=subs) if wide else ticker.MaxNLocator(9, steps=[1, 2, 5])
            )
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_locator(ticker.NullLocator())


def key(label: str, colour: str = "#444444", **style: Any) -> Line2D:
    return Line2D([], [], label=label, color=colour, **style)


def distance_keys(distances: Iterable[int]) -> list[Line2D]:
    return [key(f"d = {d}", DISTANCE_COLOURS[d], linewidth=5) for d in distances]


def add_legend(figure: Figure, keys: list[Any], columns: int) -> None:
    figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
