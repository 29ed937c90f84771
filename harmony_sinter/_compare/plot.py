"""A comparison as a picture: accuracy against time, with a panel for each circuit."""

import itertools
import math
import textwrap
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmony_sinter._compare.rows import ComparisonRow
from harmony_sinter._compare.table import Comparison, printable
from harmony_sinter._statistics.plotting import PALETTE, log_ticks

_MARKERS = "osD^PX*"
_PANEL_INCHES = 5.2, 4.0
_MOST_PANELS = 100
_DPI = 110
_MOST_PIXELS_ACROSS = 4000
_TITLE_WIDTH = 52
_LEGEND_ROW_INCHES = 0.25


def draw_comparison(comparison: Comparison) -> Figure:
    circuits = list(comparison.by_circuit())
    shown = circuits[:_MOST_PANELS]
    columns = len(shown) if len(shown) <= 3 else math.ceil(math.sqrt(len(shown)))
    rows = math.ceil(len(shown) / columns)
    labels = list(dict.fromkeys(row.decoder for row in comparison))
    styles: dict[str, dict[str, Any]] = {
        label: {"color": colour, "marker": _MARKERS[(k + k // len(PALETTE)) % len(_MARKERS)], "markersize": 7}
        for k, (label, colour) in enumerate(zip(labels, itertools.cycle(PALETTE)))
    }
    keys = [Line2D([], [], linestyle="none", **styles[label]) for label in labels]
    names = list(map(printable, labels))
    if any(row.screened for row in comparison):
        keys.append(Line2D([], [], linestyle="none", marker="o", color="grey", markerfacecolor="white"))
        names.append("hollow: estimated by screening")

    width = _PANEL_INCHES[0] * columns + 1
    key_columns = columns + (max(map(len, names)) < _TITLE_WIDTH * 2 // 3)
    height = _PANEL_INCHES[1] * rows + _LEGEND_ROW_INCHES * (2 + math.ceil(len(keys) / key_columns))
    figure = Figure((width, height), dpi=min(_DPI, _MOST_PIXELS_ACROSS / width), layout="constrained")
    cut = f"\nThe first {len(shown)} of {len(circuits)} circuits" if len(shown) < len(circuits) else ""
    figure.suptitle(f"Decoders on identical shots, with 95% intervals{cut}")
    for place, (name, circuit_rows) in enumerate(shown, start=1):
        _draw_circuit(figure.add_subplot(rows, columns, place), name, circuit_rows, styles)
    # Users' names are set afterwards, so that a leading underscore or a dollar sign stays text.
    legend = figure.legend(keys, ["-"] * len(keys), loc="outside lower center", ncols=key_columns, frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
    return figure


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
        else:  # No failures: an arrow points down from the upper limit.
            axes.errorbar(row.seconds_per_shot, high, high / 3, uplims=True, **style)
        drawn = True

    baseline = next((row for row in rows if row.decoder == row.baseline), None)
    lines = [printable(name)]
    if baseline:
        lines.append(f"{printable(baseline.decoder)}: {baseline.failures:,} failures in {baseline.shots:,} shots")
    if refused := [printable(row.decoder) for row in rows if row.refusal]:
        lines.append(textwrap.shorten(f"refused by {', '.join(refused)}", 2 * _TITLE_WIDTH))
    axes.set_title("\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in lines), fontsize=10, parse_math=False)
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
