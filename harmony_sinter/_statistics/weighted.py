"""Rates and paired ratios that are estimated from weighted shots, each with a 95% interval."""

import collections
import dataclasses
import math
from collections.abc import Mapping

from harmony_sinter._statistics.intervals import Estimate, Pair

_TAIL = 0.025


@dataclasses.dataclass(frozen=True)
class WeightedCount:
    """How many shots of some kind were seen, by the number of shots that each stands for.

    Attributes:
        unseen_weight: A weight at which there may well be such shots, even if none was seen.
    """

    by_weight: Mapping[int, int]
    unseen_weight: int = 1

    def __add__(self, other: "WeightedCount") -> "WeightedCount":
        by_weight = collections.Counter(self.by_weight) + collections.Counter(other.by_weight)
        return WeightedCount(by_weight, max(self.unseen_weight, other.unseen_weight))

    @property
    def seen(self) -> int:
        return sum(self.by_weight.values())

    @property
    def total(self) -> int:
        return sum(weight * count for weight, count in self.by_weight.items())

    def estimate(self) -> Estimate:
        """Returns the expected total, with Fay and Feuer's gamma interval for a weighted sum of Poisson counts.

        The upper limit allows for one more shot, of `unseen_weight` or of the largest weight seen if that is more.
        """
        mean = self.total
        variance = sum(weight**2 * count for weight, count in self.by_weight.items())
        extra = max([self.unseen_weight, *self.by_weight])
        low = _gamma_quantile(_TAIL, mean, variance) if mean else 0.0
        return Estimate(mean, low, _gamma_quantile(1 - _TAIL, mean + extra, variance + extra**2), weighted=True)


@dataclasses.dataclass(frozen=True)
class WeightedRate:
    failures: WeightedCount
    shots: int

    @property
    def errors(self) -> int:
        """The failures that were seen."""
        return self.failures.seen

    def per_shot(self) -> Estimate:
        return self.failures.estimate().through(lambda count: min(1.0, count / self.shots))


@dataclasses.dataclass(frozen=True)
class WeightedPair:
    """As `Pair`, for shots that stand for others."""

    shots: int
    only_this: WeightedCount
    only_reference: WeightedCount
    both: WeightedCount

    @property
    def this(self) -> WeightedRate:
        return WeightedRate(self.only_this + self.both, self.shots)

    @property
    def reference(self) -> WeightedRate:
        return WeightedRate(self.only_reference + self.both, self.shots)

    def swapped(self) -> "WeightedPair":
        return WeightedPair(self.shots, self.only_reference, self.only_this, self.both)

    def plus(self, counted: Pair) -> "WeightedPair":
        """Adds further shots, all of which both decoders saw."""
        cells = (
            getattr(self, name) + WeightedCount({1: getattr(counted, name)})
            for name in ("only_this", "only_reference", "both")
        )
        return WeightedPair(self.shots + counted.shots, *cells)

    def ratio(self) -> Estimate:
        """Returns this decoder's failures over the reference's. The reference must have failed at least once.

        The three kinds of shot are independent. Each is moved to the ends of its own interval in turn, and the changes
        in the logarithm of the ratio are added in quadrature (Newcombe's propagation of imprecision).
        """
        cells = [cell.estimate() for cell in (self.only_this, self.only_reference, self.both)]
        values = [cell.value for cell in cells]

        def ratio_with(index: int, value: float) -> float:
            only_this, only_reference, both = (value if k == index else old for k, old in enumerate(values))
            return (only_this + both) / (only_reference + both)

        ratio = ratio_with(0, values[0])
        moved = [sorted(ratio_with(k, end) for end in (cell.low, cell.high)) for k, cell in enumerate(cells)]
        if ratio == 0:
            return Estimate(0.0, 0.0, cells[0].high / cells[1].low, weighted=True)
        down, up = (math.hypot(*(math.log(end / ratio) for end in ends)) for ends in zip(*moved, strict=True))
        return Estimate(ratio, ratio * math.exp(-down), ratio * math.exp(up), weighted=True)


def _gamma_quantile(probability: float, mean: float, variance: float) -> float:
    import scipy.special

    return float(scipy.special.gammaincinv(mean**2 / variance, probability)) * variance / mean
