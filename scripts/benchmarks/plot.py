"""Draws the race."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, NullFormatter

from benchmarks import keys
from benchmarks.decoders import TESSERACT_COLOUR, TESSERACT_SURFACE
from benchmarks.other_python import TWO_PASS_5, TWO_PASS_20
from benchmarks.rows import PUBLISHED, Point
from harmony_sinter._statistics.intervals import Rate
from harmony_sinter._statistics.plotting import log_ticks


class _Style(NamedTuple):
    colour: str
    marker: str
    size: int = 7
    label: str = ""


# Okabe and Ito's colours: cool ones for ours, and one warm one for every kind of Tesseract.
_TESSERACT_ORANGE = "#D55E00"
_SPARSIFIED = _Style(_TESSERACT_ORANGE, "X", 8, "tesseract, short beam, sparsified")
_STYLES = {
    "harmony_fast": _Style("#0072B2", "*", 15),
    "harmony_best": _Style("#009E73", "P", 9),
    "harmony_correlated": _Style("#56B4E9", "o"),
    "pymatching": _Style("#999999", "s"),
    "pymatching-correlated": _Style("#000000", "s"),
    "stabilizer-qec-correlated": _Style("#E69F00", "^"),
    "chromobius": _Style("#E69F00", "h", 9),
    "beliefmatching": _Style("#CC79A7", "v"),
    "stabilizer-qec-belief": _Style("#E69F00", "v"),
    "relay-bp": _Style("#CC79A7", "p", 9),
    "bp-osd": _Style("#000000", "d"),
    "bp-lsd": _Style("#999999", "d"),
    "tesseract": _Style(_TESSERACT_ORANGE, "D", 6),
    TESSERACT_SURFACE: _SPARSIFIED,
    TESSERACT_COLOUR: _SPARSIFIED,
    TWO_PASS_5: _Style(_TESSERACT_ORANGE, "<", label="tesseract, two passes, beam 5"),
    TWO_PASS_20: _Style(_TESSERACT_ORANGE, ">", label="tesseract, two passes, beam 20"),
}
_CAPTION = "Bars are 95% Clopper-Pearson intervals. Slow decoders ran fewer shots. An arrow is a limit: no shot failed."
_PUBLISHED_LABEL = f"{PUBLISHED}, long beam"
_COLUMNS = 4
_PERCENT, _MICROSECONDS = 100, 1e6
_NARROW_RANGE = 3  # Failure rates within this factor of each other get a linear axis.
_FEW_DECADES = 30  # Times within this factor of each other need ticks between the powers of ten.


class MissingPanelError(ValueError):
    pass


def draw_race(cases: Sequence[str], points: Sequence[Point], path: Path) -> None:
    """Draws a panel for each of the cases, or nothing."""
    if missing := [case for case in cases if not any(point.case == case for point in points)]:
        raise MissingPanelError(f"The race has no points for {'; '.join(missing)}. Measure the rest with --only race.")
    rows = math.ceil(len(cases) / _COLUMNS)
    figure = Figure(figsize=(14, 1.2 + 2.9 * rows), layout=ConstrainedLayoutEngine(h_pad=0.08))
    handles: dict[str, Any] = {}
    for index, case in enumerate(cases):
        axes = figure.add_subplot(rows, _COLUMNS, index + 1)
        handles |= _draw_case(axes, [point for point in points if point.case == case])
    order = dict.fromkeys([*(style.label or name for name, style in _STYLES.items()), _PUBLISHED_LABEL])
    labels = [label for label in order if label in handles]
    figure.legend(
        [handles[label] for label in labels], labels, loc="outside lower center", ncols=6, frameon=False, title=_CAPTION
    )
    figure.savefig(path, dpi=110, metadata={"Comment": points_key(points)})


def points_key(points: Sequence[Point]) -> str:
    """The image carries this, so that a test can tell whether it shows what is stored."""
    return keys.digest(*sorted(map(repr, points)))


def _draw_case(axes: Axes, points: Sequence[Point]) -> dict[str, Any]:
    """Returns what was drawn, by its label."""
    handles: dict[str, Any] = {}
    for point in points:
        name = point.decoder.partition(":")[0]  # A peer has one mark for all of its settings.
        style = _STYLES[name]
        rate = Rate(point.failures, point.shots).per_shot().through(lambda share: _PERCENT * share)
        height, bars = rate.value, [[rate.value - rate.low], [rate.high - rate.value]]
        if not point.failures:
            height, bars = rate.high, [[rate.high / 2], [0]]
        drawn = axes.errorbar(
            _MICROSECONDS * point.seconds_per_shot,
            height,
            bars,
            uplims=not point.failures,
            color=style.colour,
            fmt=style.marker,
            markersize=style.size,
            elinewidth=1,
            zorder=3 - style.size / 100,  # Small marks stay visible on large ones.
        )
        handles[style.label or name] = drawn.lines[0]
    if published := points[0].published_rate:
        handles[_PUBLISHED_LABEL] = axes.axhline(_PERCENT * published, color=_TESSERACT_ORANGE, linestyle=":")
    axes.set_title(points[0].case, fontsize=10)
    axes.set(xscale="log", xlabel="time per shot (\N{MICRO SIGN}s)", ylabel="failed shots (%)")
    plain = FuncFormatter(lambda value, _: f"{value:,g}")
    low, high = axes.dataLim.intervaly
    if high > _NARROW_RANGE * low:
        axes.set_yscale("log")
        log_ticks(axes.yaxis, plain)
    axes.xaxis.set(major_formatter=plain, minor_formatter=NullFormatter())
    quickest, slowest = axes.dataLim.intervalx
    if slowest < _FEW_DECADES * quickest:
        log_ticks(axes.xaxis, plain, most_ticks=4)
    axes.grid(alpha=0.3)
    return handles
