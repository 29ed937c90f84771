"""Threshold crossings and derived ratios, each with a 95% interval."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import scipy.optimize

from harmony_sinter._statistics.intervals import Z_95, Estimate, Pair, Rate, per_round
from harmony_sinter._statistics.weighted import WeightedPair
from paper.posterior import PosteriorRate

AnyRate = Rate | PosteriorRate

# A rate must be this many standard errors below one half, or its logarithm below is mostly noise.
_ERRORS_BELOW_HALF = 3
_FEWEST_SAMPLES = 8


def improvement_per_round(pair: Pair | WeightedPair, rounds: int) -> Estimate:
    """Returns the reference's error per round over this decoder's."""
    theirs = pair.reference.per_shot().value
    return pair.ratio().through(lambda ratio: per_round(theirs, rounds) / per_round(ratio * theirs, rounds))


def rate_per_round(rate: AnyRate, rounds: int) -> Estimate:
    return rate.per_shot().through(lambda per_shot: per_round(per_shot, rounds))


def is_resolved(rate: AnyRate) -> bool:
    """Whether a rate is clearly below one half, as it must be to give a rate per round."""
    return 0 < rate.value < 0.5 - _ERRORS_BELOW_HALF * rate.standard_error


def ratio_of_correlated(
    top: float, bottom: float, top_variance: float, bottom_variance: float, covariance: float
) -> Estimate | None:
    """Returns top / bottom for jointly normal estimates (Fieller), or None if the bottom could be zero."""
    a = bottom**2 - Z_95**2 * bottom_variance
    if a <= 0:
        return None
    b = top * bottom - Z_95**2 * covariance
    margin = math.sqrt(max(0, b * b - a * (top**2 - Z_95**2 * top_variance)))
    return Estimate(top / bottom, (b - margin) / a, (b + margin) / a)


def fit_crossing(samples: Sequence[tuple[int, float, AnyRate]], *, by_round: bool = False) -> Estimate | None:
    """Returns the p at which the distances' curves cross, from (distance, p, rate) samples.

    Fits a quadratic in (p - crossing) * distance**exponent to ln(-ln(1 - 2 * rate)), which does not flatten as the
    rate nears one half. The interval is widened by any excess scatter. Returns None if the samples do not determine
    a crossing within their own range of p.

    Args:
        by_round: Find where the rates per round cross, given that the rounds are in proportion to the distance.
    """
    usable = [(d, p, rate.value, rate.standard_error) for d, p, rate in samples if is_resolved(rate)]
    if len(usable) < _FEWEST_SAMPLES or len({sample[0] for sample in usable}) < 2:
        return None
    d, p, rate, standard_error = np.array(usable).T
    flips = -np.log1p(-2 * rate)
    sigma = 2 * standard_error / ((1 - 2 * rate) * flips)
    if by_round:
        flips = flips / d

    def model(_: np.ndarray, crossing: float, exponent: float, a: float, b: float, c: float) -> np.ndarray:
        x = (p / crossing - 1) * d**exponent
        return a + b * x + c * x * x

    start = [np.median(p), 0.7, np.log(flips).mean(), 1, 0]
    with warnings.catch_warnings(action="ignore"):
        try:
            best, covariance = scipy.optimize.curve_fit(model, p, np.log(flips), start, sigma, absolute_sigma=True)
        except RuntimeError:
            return None
    scatter = np.sum(((model(p, *best) - np.log(flips)) / sigma) ** 2) / (len(p) - len(best))
    margin = Z_95 * math.sqrt(abs(covariance[0, 0]) * max(1, scatter))
    crossing = float(best[0])
    if not (p.min() < crossing < p.max() and margin < np.ptp(p)):
        return None
    weighted = any(isinstance(rate, PosteriorRate) for _, _, rate in samples)
    return Estimate(crossing, crossing - margin, crossing + margin, weighted)
