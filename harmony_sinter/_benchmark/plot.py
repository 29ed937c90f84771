"""Draws the race."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from harmony_sinter._benchmark.race import Lap

# Okabe and Ito's colours: blues for ours, warm ones for the peers.
_STYLES = {
    "harmony_fast": ("#0072B2", "*", 15),
    "harmony_best": ("#009E73", "P", 9),
    "harmony_correlated": ("#56B4E9", "o", 7),
    "pymatching": ("#999999", "s", 7),
    "pymatching-correlated": ("#000000", "s", 7),
    "stabilizer-qec-correlated": ("#E69F00", "^", 8),
    "beliefmatching": ("#CC79A7", "v", 8),
    "tesseract": ("#D55E00", "D", 7),
    "tesseract, published rate": ("#D55E00", "X", 9),
}


def draw_race(laps: Sequence[Lap], path: Path) -> None:
    cases = list(dict.fromkeys(lap.case for lap in laps))
    rows = math.ceil(len(cases) / 2)
    figure = Figure(figsize=(9, 0.8 + 2.8 * rows), layout="constrained")
    handles: dict[str, Any] = {}
    for index, case in enumerate(cases):
        axes = figure.add_subplot(rows, 2, index + 1)
        for lap in (lap for lap in laps if lap.case == case):
            colour, marker, size = _STYLES[lap.decoder]
            rate = lap.failures / lap.shots
            error = math.sqrt(rate * (1 - rate) / lap.shots)
            handles[lap.decoder] = axes.errorbar(
                lap.seconds_per_shot * 1e6, 100 * rate, 100 * error, color=colour, fmt=marker, markersize=size
            )
        axes.set(title=case, xscale="log", xlabel="time per shot (\N{MICRO SIGN}s)", ylabel="failed shots (%)")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axes.grid(alpha=0.3)
    names = [name for name in _STYLES if name in handles]
    figure.legend([handles[name] for name in names], names, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)
