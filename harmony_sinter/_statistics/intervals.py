"""Rates and paired ratios, each with a 95% interval."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

Z_95 = 1.959964


@dataclasses.dataclass(frozen=True)
class Estimate:
    """A value and its interval. It is `weighted` if it gives shots weights, and is no plain count of failures."""

    value: float
    low: float
    high: float
    weighted: bool = False

    def through(self, monotonic: Callable[[float], float]) -> "Estimate":
        low, high = sorted((monotonic(self.low), monotonic(self.high)))
        return Estimate(monotonic(self.value), low, high, self.weighted)

    def times(self, other: "Estimate") -> "Estimate":
        """Multiplies independent, positive estimates, adding their logarithmic margins in quadrature."""
        value = self.value * other.value
        down = math.hypot(math.log(self.value / self.low), math.log(other.value / other.low))
        up = math.hypot(math.log(self.high / self.value), math.log(other.high / other.value))
        return Estimate(value, value * math.exp(-down), value * math.exp(up), self.weighted or other.weighted)

    def over(self, other: "Estimate") -> "Estimate":
        return self.times(other.through(lambda value: 1 / value))


@dataclasses.dataclass(frozen=True)
class Rate:
    errors: int
    shots: int

    @property
    def value(self) -> float:
        return self.errors / self.shots

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.value * (1 - self.value) / self.shots)

    def per_shot(self) -> Estimate:
        return count_interval(self.errors, self.shots)


@dataclasses.dataclass(frozen=True)
class Pair:
    """The shots that two decoders shared, by who failed on them."""

    neither: int
    only_this: int
    only_reference: int
    both: int

    @classmethod
    def count(cls, failed: np.ndarray, reference_failed: np.ndarray) -> "Pair":
        """Takes, for each decoder, whether it failed on each shot."""
        both = int(np.count_nonzero(failed & reference_failed))
        ours, theirs = int(np.count_nonzero(failed)) - both, int(np.count_nonzero(reference_failed)) - both
        return cls(len(failed) - ours - theirs - both, ours, theirs, both)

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

    def __add__(self, other: "Pair") -> "Pair":
        return Pair(*(a + b for a, b in zip(dataclasses.astuple(self), dataclasses.astuple(other), strict=True)))

    def swapped(self) -> "Pair":
        return Pair(self.neither, self.only_reference, self.only_this, self.both)

    def ratio(self) -> Estimate:
        """Returns this decoder's failures over the reference's. The reference must have failed at least once.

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


def per_round(per_shot: float, rounds: float) -> float:
    """Returns the chance of a flip in one round, if independent flips in every round add up to `per_shot`."""
    # Sinter's own function loses the digits of very small rates.
    return -math.expm1(math.log1p(-2 * per_shot) / rounds) / 2 if per_shot < 0.5 else 0.5


def count_interval(hits: int, trials: int, level: float = 0.95) -> Estimate:
    """Clopper and Pearson's. With no trials, the share can be anything."""
    import scipy.special

    tail = (1 - level) / 2
    low = scipy.special.betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = scipy.special.betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return Estimate(hits / max(trials, 1), float(low), float(high))


def _wilson(hits: int, trials: int, z: float) -> tuple[float, float]:
    import scipy.stats  # It is slow to load, and workers do not need it.

    interval = scipy.stats.binomtest(hits, trials).proportion_ci(math.erf(z / math.sqrt(2)), method="wilson")
    return float(interval.low), float(interval.high)
