"""A comparison as pictures, with a panel for each circuit: accuracy against time, and against discards."""

import itertools
import math
import textwrap
from collections.abc import Iterable
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmony_sinter._compare.post_selection import Curve, Curves
from harmony_sinter._compare.rows import ComparisonRow
from harmony_sinter._compare.table import Comparison
from harmony_sinter._files.text import printable
from harmony_sinter._statistics.plotting import MARKERS, PALETTE, log_ticks

_PANEL_INCHES = 5.2, 4.0
_MOST_PANELS = 100
_MOST_CURVE_PANELS = 25  # Each takes a quarter of a second to draw.
_DPI = 110
_MOST_PIXELS_ACROSS = 4000
_TITLE_WIDTH = 52
_DECADES_OF_DISCARDS = 3
_LEGEND_ROW_INCHES = 0.25


def draw_comparison(comparison: Comparison) -> Figure:
    circuits, styles = list(comparison.by_circuit()), _styles(comparison)
    screened = any(row.screened for row in comparison)
    figure, panels = _figure("Decoders on identical shots", len(circuits), _MOST_PANELS, styles, screened=screened)
    for axes, (name, rows) in zip(panels, circuits, strict=False):
        _draw_circuit(axes, name, rows, styles)
    return figure


def draw_post_selection(comparison: Comparison, curves: Curves) -> Figure:
    """Decoders have the colours and markers that they have in the comparison."""
    drawn = {label for _, by_label in curves for label in by_label}
    styles = {label: style for label, style in _styles(comparison).items() if label in drawn}
    screened = any(curve.screened for _, by_label in curves for curve in by_label.values())
    figure, panels = _figure(
        "Discarding shots of low confidence", len(curves), _MOST_CURVE_PANELS, styles, screened=screened
    )
    for axes, (name, by_label) in zip(panels, curves, strict=False):
        for label, curve in by_label.items():
            _draw_curve(axes, curve, styles[label] | {"markersize": 5})
        _set_title(axes, [printable(name)])
        axes.set(yscale="log", xlabel="share of shots discarded", ylabel="failures per kept shot")
        most = max(point.discarded for curve in by_label.values() for point in curve.points) or 1
        # Logarithmic over a few decades, and linear below them, so that 0 has a place.
        linear = 10.0 ** (math.ceil(math.log10(most)) - _DECADES_OF_DISCARDS)
        axes.set_xscale("symlog", linthresh=linear)
        axes.set_xlim(-linear / 10, 1.5 * most)
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        axes.grid(alpha=0.2)
        log_ticks(axes.yaxis)
    return figure


def _draw_curve(axes: Axes, curve: Curve, style: dict[str, Any]) -> None:
    failing = [point for point in curve.points if point.failures]
    shares, rates = [point.discarded for point in failing], [point.error_rate() for point in failing]
    axes.plot(shares, [rate.value for rate in rates], **style, markerfacecolor="white" if curve.screened else None)
    if curve.screened:
        return  # Its failures are weighted, so these intervals would be too narrow.
    lows, highs = [rate.low for rate in rates], [rate.high for rate in rates]
    axes.fill_between(shares, lows, highs, color=style["color"], alpha=0.15, linewidth=0)
    if not (last := curve.points[-1]).failures:
        _draw_upper_limit(axes, last.discarded, last.error_rate().high, style)


def _draw_upper_limit(axes: Axes, x: float, high: float, style: dict[str, Any]) -> None:
    """Where there are no failures, an arrow points down from the upper limit."""
    axes.errorbar(x, high, high / 3, uplims=True, **style)


def _set_title(axes: Axes, lines: Iterable[str]) -> None:
    axes.set_title("\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in lines), fontsize=10, parse_math=False)


def _styles(comparison: Comparison) -> dict[str, dict[str, Any]]:
    labels = list(dict.fromkeys(row.decoder for row in comparison))
    return {
        label: {"color": colour, "marker": MARKERS[(k + k // len(PALETTE)) % len(MARKERS)], "markersize": 7}
        for k, (label, colour) in enumerate(zip(labels, itertools.cycle(PALETTE)))
    }


def _figure(
    title: str, circuits: int, most: int, styles: dict[str, dict], *, screened: bool
) -> tuple[Figure, list[Axes]]:
    """Returns a figure with its legend, and empty panels for up to `most` of the circuits."""
    shown = min(circuits, most)
    columns = shown if shown <= 3 else math.ceil(math.sqrt(shown))
    rows = math.ceil(shown / columns)
    keys = [Line2D([], [], linestyle="none", **style) for style in styles.values()]
    names = list(map(printable, styles))
    if screened:
        keys.append(Line2D([], [], linestyle="none", marker="o", color="grey", markerfacecolor="white"))
        names.append("hollow: estimated by screening")

    width = _PANEL_INCHES[0] * columns + 1
    key_columns = columns + (max(map(len, names)) < _TITLE_WIDTH * 2 // 3)
    height = _PANEL_INCHES[1] * rows + _LEGEND_ROW_INCHES * (2 + math.ceil(len(keys) / key_columns))
    figure = Figure((width, height), dpi=min(_DPI, _MOST_PIXELS_ACROSS / width), layout="constrained")
    cut = f"\nThe first {shown} of {circuits} circuits" if shown < circuits else ""
    figure.suptitle(f"{title}, with 95% intervals{cut}")
    # Users' names are set afterwards, so that a leading underscore or a dollar sign stays text.
    legend = figure.legend(keys, ["-"] * len(keys), loc="outside lower center", ncols=key_columns, frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(shown)]


def _draw_circuit(axes: Axes, name: str, rows: list[ComparisonRow], styles: dict[str, dict]) -> None:
    """Shows the paired ratio where there is one, since its interval is what tells decoders apart."""
    paired = any(row.ratio is not None for row in rows)
    drawn = False
    for row in rows:
        if row.error_rate is None or not row.seconds_per_shot:
            continue
        ratio = (1, 1, 1) if row.decoder == row.baseline else (row.ratio, row.ratio_low, row.ratio_high)
        value, low, high = ratio if paired else (row.error_rate, row.error_rate_low, row.error_rate_high)
        if value is None or low is None or high is None:
            continue
        style: dict[str, Any] = styles[row.decoder] | ({"markerfacecolor": "white"} if row.screened else {})
        if value:
            axes.errorbar(row.seconds_per_shot, value, [[value - low], [high - value]], capsize=3, **style)
        else:
            _draw_upper_limit(axes, row.seconds_per_shot, high, style)
        drawn = True

    baseline = next((row for row in rows if row.decoder == row.baseline), None)
    lines = [printable(name)]
    if baseline:
        lines.append(f"{printable(baseline.decoder)}: {baseline.failures:,} failures in {baseline.shots:,} shots")
    if refused := [printable(row.decoder) for row in rows if row.refusal]:
        lines.append(textwrap.shorten(f"refused by {', '.join(refused)}", 2 * _TITLE_WIDTH))
    _set_title(axes, lines)
    if not drawn:
        axes.axis("off")
        return
    if paired:
        axes.axhline(1, color="grey", linewidth=0.8, zorder=0)
    axes.set(xscale="log", yscale="log", xlabel="processor time per shot")
    axes.set_ylabel("failures relative to the baseline" if paired else "failures per shot")
    axes.margins(0.08)
    axes.grid(alpha=0.2)
    log_ticks(axes.xaxis, ticker.EngFormatter("s"))
    log_ticks(axes.yaxis)
