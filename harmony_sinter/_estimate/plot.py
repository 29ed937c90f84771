"""Estimates as a picture: rate against noise and against distance, and the budget."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmony_sinter._estimate import curves
from harmony_sinter._estimate.rows import Row
from harmony_sinter._files.text import printable
from harmony_sinter._statistics.intervals import Estimate
from harmony_sinter._statistics.plotting import MARKERS, PALETTE, log_ticks

_PANEL_INCHES = 6.4, 5.0
_INCHES_PER_LINE = 0.22
_MOST_LINES = 40
_LONGEST_LABEL = 70


def draw_estimates(rows: Sequence[Row], target: float | None) -> Figure:
    by_noise = [curve for curve in curves.against_noise(rows) if len(curve.rows) > 1][:_MOST_LINES]
    by_distance = [curve for curve in curves.against_distance(rows) if len(curve.rows) > 1][:_MOST_LINES]
    listed = rows[:_MOST_LINES]
    columns = bool(by_noise) + bool(by_distance)
    heights = [_PANEL_INCHES[1] + _INCHES_PER_LINE * max(len(by_noise), len(by_distance))] * bool(columns)
    heights.append(2 + _INCHES_PER_LINE * len(listed))
    figure = Figure((2 * _PANEL_INCHES[0], sum(heights)), dpi=110, layout="constrained")
    figure.suptitle(
        "Estimated failure rates with 95% intervals. An arrow is the upper limit of one that has not converged."
    )
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    panels = iter(parts[0].subplots(1, columns, squeeze=False)[0] if columns else ())
    if by_noise:
        _draw_against_noise(next(panels), by_noise)
    if by_distance:
        draw_against_distance(next(panels), by_distance, target)
    rates, budgets = parts[-1].subplots(1, 2, sharey=True)
    _draw_list(rates, listed, len(rows))
    _draw_budgets(budgets, listed)
    return figure


def draw_against_distance(axes: Axes, drawn: Sequence[curves.Curve], target: float | None) -> None:
    """A line is the fit."""
    styles = _styles(drawn)
    for curve, style in zip(drawn, styles, strict=True):
        _draw_points(axes, curve, curves.DISTANCE, curves.per_round, style)
        if fit := curve.suppression:
            needed = None if target is None else fit.requirement(target)
            first, last = min(curve.fitted_rows), max(curve.fitted_rows)
            for ends, dashes in (((first, last), "-"), ((last, max(last, needed.distance if needed else 0)), ":")):
                axes.plot(ends, [fit.at(end).value for end in ends], dashes, color=style["color"], linewidth=0.9)
    if target is not None:
        axes.axhline(target, color="grey", linewidth=0.8, zorder=0)
    axes.set(xlabel="distance", ylabel="failures per round")
    distances = sorted({curves.distance_of(row.json_metadata) or 0 for curve in drawn for row in curve.rows})
    if target is None and len(distances) <= 16:
        axes.set_xticks(distances)
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    names = [curve.name + (f":  Λ = {fit.factor.value:.3g}" if (fit := curve.suppression) else "") for curve in drawn]
    _finish(axes, names, styles)


def _draw_against_noise(axes: Axes, drawn: Sequence[curves.Curve]) -> None:
    styles = _styles(drawn)
    for curve, style in zip(drawn, styles, strict=True):
        _draw_points(axes, curve, curves.NOISE, lambda row: row.estimate, style)
        joined = [
            (curves.number(row.json_metadata, curves.NOISE), row.rate) for row in curve.rows if row.estimate.value
        ]
        axes.plot(*zip(*joined, strict=True), color=style["color"], linewidth=0.9)
    axes.set(xscale="log", xlabel="p", ylabel="failures per shot")
    log_ticks(axes.xaxis, most_ticks=6)
    _finish(axes, [curve.name for curve in drawn], styles)


def _styles(drawn: Sequence[curves.Curve]) -> list[dict[str, Any]]:
    """Colours tell decoders apart, and markers the rest. With one decoder, both tell the rest."""
    decoders, settings = (list(dict.fromkeys(getattr(curve, key) for curve in drawn)) for key in ("decoder", "setting"))
    styles = []
    for curve in drawn:
        setting = settings.index(curve.setting)
        colour = decoders.index(curve.decoder) if len(decoders) > 1 else setting
        styles.append({"color": PALETTE[colour % len(PALETTE)], "marker": MARKERS[setting % len(MARKERS)]})
    return styles


def _draw_points(
    axes: Axes, curve: curves.Curve, along: Sequence[str], rate_of: Callable[[Row], Estimate], style: dict[str, Any]
) -> None:
    for row in curve.rows:
        _draw_point(axes, curves.number(row.json_metadata, along) or 0, rate_of(row), style, "y")


def _draw_point(axes: Axes, place: float, rate: Estimate, style: dict[str, Any], axis: str) -> None:
    """Without a rate, an arrow points down from the upper limit. An exact 0 has no place on the axis."""
    if not rate.high:
        return
    value = rate.value or rate.high
    options: dict[str, Any] = {f"{axis}err": [[value - rate.low], [rate.high - value]], "capsize": 2}
    if not rate.value:
        options = {f"{axis}err": value / 2, "uplims" if axis == "y" else "xuplims": True}
    x, y = (place, value) if axis == "y" else (value, place)
    axes.errorbar(x, y, markersize=5, markerfacecolor=None if rate.value else "white", **options, **style)


def _draw_list(axes: Axes, rows: Sequence[Row], total: int) -> None:
    for line, row in enumerate(rows):
        _draw_point(axes, line, row.estimate, {"color": PALETTE[0], "marker": "o"}, "x")
    axes.set_yticks(range(len(rows)), [_label(f"{row.circuit}, {row.decoder}") for row in rows], parse_math=False)
    axes.tick_params(axis="y", labelsize=8)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="failures per shot")
    if any(row.high for row in rows):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    if total > len(rows):
        axes.set_title(f"The first {len(rows)} of {total}", fontsize=10)
    axes.grid(alpha=0.2)


def _draw_budgets(axes: Axes, rows: Sequence[Row]) -> None:
    """Kinds past the palette's length are drawn as one."""
    sizes: dict[str, float] = {}
    for kind, slope in itertools.chain.from_iterable(row.budget.items() for row in rows if row.converged):
        sizes[kind] = sizes.get(kind, 0) + abs(slope)
    kinds = sorted(sizes, key=lambda kind: -sizes[kind])
    groups = [[kind] for kind in kinds[: len(PALETTE)]] + [kinds[len(PALETTE) :]] * (len(kinds) > len(PALETTE))
    colours = [*PALETTE, "grey"][: len(groups)]
    for line, row in enumerate(rows):
        ends = {True: 0.0, False: 0.0}  # Negative slopes go to the left.
        for group, colour in zip(groups, colours, strict=True):
            slope = sum(row.budget.get(kind, 0) for kind in group if row.converged)
            axes.barh(line, slope, left=ends[slope > 0], color=colour)
            ends[slope > 0] += slope
    axes.set_xlabel("budget: d ln(rate) / d ln(strength)")
    names = [group[0] if len(group) == 1 else "the rest" for group in groups]
    _legend(axes, names, [{"color": colour, "marker": "s"} for colour in colours], "upper left", (1, 1))


def _finish(axes: Axes, names: Sequence[str], styles: Sequence[dict[str, Any]]) -> None:
    axes.set_yscale("log")
    axes.grid(alpha=0.2)
    _legend(axes, names, styles, "upper center", (0.5, -0.12))


def _legend(
    axes: Axes, names: Sequence[str], styles: Sequence[dict[str, Any]], corner: Any, place: tuple[float, float]
) -> None:
    """Users' names are set afterwards, so that a leading underscore or a dollar sign stays text."""
    if names:
        keys = [Line2D([], [], linestyle="none", **style) for style in styles]
        legend = axes.legend(keys, ["-"] * len(keys), loc=corner, bbox_to_anchor=place, frameon=False, fontsize=9)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=_label(name), parse_math=False)


def _label(text: str) -> str:
    text = printable(text)
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 3]}...{text[-half:]}"
