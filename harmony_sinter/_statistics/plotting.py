"""Colours and ticks that comparisons and the paper's figures share."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#000000", "#D55E00", "#56B4E9"
BLUE, ORANGE, GREEN, PURPLE, BLACK, RED, SKY = PALETTE
MARKERS = "osD^PX*"
# The multiples of each power of ten that get a tick, from the densest choice to the sparsest.
_MULTIPLES = ((1, 1.5, 2, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))
# Up to this ratio of its ends, an axis is near enough to linear for evenly spaced values.
_NEARLY_LINEAR = 3.5


def log_ticks(axis: Axis, formatter: ticker.Formatter | None = None, *, most_ticks: int = 8) -> None:
    """Labels a logarithmic axis over its whole range, however narrow. Call it once the limits are final."""
    low, high = axis.get_view_interval()
    if high / low < _NEARLY_LINEAR:
        choices = [np.asarray(ticker.MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))]
    else:
        powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)))
        choices = [np.outer(powers, multiples).ravel() for multiples in _MULTIPLES]
    choices = [ticks[(low <= ticks) & (ticks <= high)] for ticks in choices]
    ticks = next((ticks for ticks in choices if len(ticks) <= most_ticks), choices[-1])
    axis.set_major_locator(ticker.FixedLocator(ticks.tolist()))
    axis.set_major_formatter(formatter or ticker.FuncFormatter(lambda value, _: _number(value, low)))
    axis.set_minor_locator(ticker.NullLocator())


def _number(value: float, smallest: float) -> str:
    """All of an axis's labels have one form."""
    if smallest >= 1e-3:
        return f"{value:g}"
    mantissa, exponent = f"{value:e}".split("e")
    return rf"${float(mantissa):g}{{\times}}10^{{{int(exponent)}}}$"
