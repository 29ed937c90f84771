"""Rates, paired ratios and threshold crossings, each with a 95% interval."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import scipy.optimize
import scipy.special

Z_95 = 1.959964


@dataclasses.dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def through(self, monotonic: Callable[[float], float]) -> "Estimate":
        low, high = sorted((monotonic(self.low), monotonic(self.high)))
        return Estimate(monotonic(self.value), low, high)


@dataclasses.dataclass(frozen=True)
class Rate:
    errors: int
    shots: int

    def per_shot(self) -> Estimate:
        """Returns the rate with its Clopper-Pearson interval."""
        k, n = self.errors, self.shots
        low = scipy.special.betaincinv(k, n - k + 1, 0.025) if k else 0.0
        high = scipy.special.betaincinv(k + 1, n - k, 0.975) if k < n else 1.0
        return Estimate(k / n, float(low), float(high))

    def per_round(self, rounds: int) -> Estimate:
        return self.per_shot().through(lambda rate: per_round(rate, rounds))


@dataclasses.dataclass(frozen=True)
class Pair:
    """The shots that two decoders shared, by who failed on them."""

    neither: int
    only_this: int
    only_reference: int
    both: int

    @property
    def shots(self) -> int:
        return self.neither + self.only_this + self.only_reference + self.both

    @property
    def split(self) -> int:
        """The shots on which just one of the two failed."""
        return self.only_this + self.only_reference

    @property
    def this(self) -> Rate:
        return Rate(self.only_this + self.both, self.shots)

    @property
    def reference(self) -> Rate:
        return Rate(self.only_reference + self.both, self.shots)

    def ratio(self) -> Estimate:
        """Returns this decoder's failures over the reference's. Both must have failed at least once.

        The interval is Bonett and Price's for paired proportions. Shared failures cancel, so it is far narrower
        than the two rates' own intervals suggest.
        """
        ours, theirs = self.this.errors, self.reference.errors
        either = self.split + self.both
        paired = math.sqrt((self.split + 2) / ((ours + 1) * (theirs + 1)))
        separate = sum(math.sqrt((1 - (k + 1) / (either + 2)) / (k + 1)) for k in (ours, theirs))
        z = Z_95 * paired / separate
        (our_low, our_high), (their_low, their_high) = (_wilson(k, either, z) for k in (ours, theirs))
        return Estimate(ours / theirs, our_low / their_high, our_high / their_low)

    def improvement_per_round(self, rounds: int) -> Estimate:
        """Returns the reference's error per round over this decoder's."""
        theirs = self.reference.errors / self.shots
        return self.ratio().through(lambda ratio: per_round(theirs, rounds) / per_round(ratio * theirs, rounds))


def per_round(per_shot: float, rounds: int) -> float:
    """Returns the chance of a flip in one round, if independent flips in every round add up to `per_shot`."""
    return 0.5 if per_shot >= 0.5 else -math.expm1(math.log1p(-2 * per_shot) / rounds) / 2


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


def fit_crossing(samples: Sequence[tuple[int, float, Rate]]) -> Estimate | None:
    """Returns the p at which the distances' curves cross, from (distance, p, rate) samples.

    Fits a quadratic in (p - crossing) * distance**exponent to ln(-ln(1 - 2 * rate)), which does not flatten as the
    rate nears one half. The interval is widened by any excess scatter. Returns None if the samples do not determine
    a crossing within their own range of p.
    """
    usable = [
        (d, p, rate.errors / rate.shots, rate.shots) for d, p, rate in samples if 0 < rate.errors < rate.shots / 2
    ]
    if len(usable) < 8 or len({sample[0] for sample in usable}) < 2:
        return None
    d, p, rate, shots = np.array(usable).T
    flips = -np.log1p(-2 * rate)
    sigma = 2 * np.sqrt(rate * (1 - rate) / shots) / ((1 - 2 * rate) * flips)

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
    return Estimate(crossing, crossing - margin, crossing + margin)


def _wilson(hits: int, trials: int, z: float) -> tuple[float, float]:
    centre = hits + z * z / 2
    margin = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4)
    return (centre - margin) / (trials + z * z), (centre + margin) / (trials + z * z)
