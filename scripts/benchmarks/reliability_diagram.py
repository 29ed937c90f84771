"""Real against expected failures in bands of failure probability, which is 1 - confidence: rows and their diagram."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.rows import Evidence, Kind, Row
from harmony_sinter._statistics.intervals import Rate

BAND_EDGES = (0, 1e-3, 1e-2, 0.1, 0.3, 1)
# Okabe and Ito's colours, each with a marker.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999")
_MARKERS = "osD^vP*X"
_LIMITS = (3e-6, 1)
_SHADED_FACTOR = 2


@dataclass(frozen=True)
class Tally:
    failures: int
    expected: float
    shots: int

    @property
    def ratio(self) -> float:
        return self.failures / self.expected if self.expected else math.nan

    @property
    def factor(self) -> float:
        return max(self.ratio, 1 / self.ratio) if self.ratio else math.nan

    @property
    def evidence(self) -> Evidence:
        return Evidence("{failures:,} real, {expected:,.2f} expected in {shots:,}", **asdict(self))

    @staticmethod
    def of(row: Row) -> "Tally":
        return Tally(**row.evidence.values)


def band_row(case: str, decoder: str, band: int, tally: Tally) -> Row:
    quantity = f"real / expected failures at a failure probability of {BAND_EDGES[band]:g} to {BAND_EDGES[band + 1]:g}"
    return Row(case, decoder, quantity, tally.ratio, None, tally.evidence, kind=Kind.BAND)


def draw_reliability(rows: Sequence[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.6, 5), layout="compressed")
    axes = figure.add_subplot(xscale="log", yscale="log", xlim=_LIMITS, ylim=_LIMITS, aspect="equal")
    axes.set(xlabel="expected share of failures (mean of 1 - confidence)", ylabel="real share of failures")
    low, high = ([limit * factor for limit in _LIMITS] for factor in (1 / _SHADED_FACTOR, _SHADED_FACTOR))
    axes.fill_between(_LIMITS, low, high, color="#EEEEEE", label=f"within a factor of {_SHADED_FACTOR}")
    axes.plot(_LIMITS, _LIMITS, color="#777777", linewidth=0.8)
    by_case = itertools.groupby((row for row in rows if row.kind == Kind.BAND), lambda row: row.case)
    for (case, bands), colour, marker in zip(by_case, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS)):
        label = case
        for tally in map(Tally.of, bands):
            rate = Rate(tally.failures, tally.shots).per_shot()
            height, bars = rate.value, [[rate.value - rate.low], [rate.high - rate.value]]
            if not tally.failures:
                height, bars = rate.high, [[rate.high / 2], [0]]
            style = {"color": colour, "fmt": marker, "markersize": 5, "elinewidth": 0.8, "label": label}
            axes.errorbar(tally.expected / tally.shots, height, bars, uplims=not tally.failures, **style)
            label = ""
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False, title="Bars: 95% intervals\nArrows: no shot failed")
    figure.savefig(path, dpi=110)
