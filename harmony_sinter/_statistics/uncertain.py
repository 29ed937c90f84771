"""Positive quantities that are estimated by the mean of independent, skewed draws."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np
import scipy.special

from harmony_sinter._statistics.intervals import Estimate

# Far past any use, and short of overflow.
_LARGEST_LOG_MARGIN = 200.0


@dataclasses.dataclass(frozen=True)
class Uncertain:
    """A value and its standard error, which rests on `freedom` degrees of freedom."""

    value: float = 0.0
    error: float = 0.0
    freedom: float = math.inf

    @classmethod
    def mean_of(cls, draws: np.ndarray) -> "Uncertain":
        """Takes two draws or more. When a few of them make up most of the variance, it is itself poorly known."""
        size = float(draws.max())
        if size == 0:
            return cls()
        squares = np.square((draws - draws.mean()) / size)
        if not squares.any():
            return cls(size)
        freedom = min(len(draws) - 1, 3 * squares.sum() ** 2 / np.square(squares).sum())
        return cls(float(draws.mean()), size * math.sqrt(squares.sum() / len(draws) / (len(draws) - 1)), float(freedom))

    @classmethod
    def share(cls, hits: int, trials: int) -> "Uncertain":
        return cls(hits / trials, math.sqrt(hits * (1 - hits / trials)) / trials)

    @classmethod
    def sum_of(cls, terms: Iterable["Uncertain"]) -> "Uncertain":
        """Of independent terms. The degrees of freedom are Welch's."""
        terms = list(terms)
        error = math.hypot(*(term.error for term in terms))
        inverse = sum((term.error / error) ** 4 / term.freedom for term in terms) if error else 0
        return cls(sum(term.value for term in terms), error, 1 / inverse if inverse else math.inf)

    def times(self, other: "Uncertain") -> "Uncertain":
        """Of independent factors."""
        parts = [Uncertain(0, a.error * b.value, a.freedom) for a, b in ((self, other), (other, self))]
        return dataclasses.replace(Uncertain.sum_of(parts), value=self.value * other.value)

    def inverse(self) -> "Uncertain":
        return Uncertain(1 / self.value, self.error / self.value**2, self.freedom)

    def interval(self, level: float = 0.95) -> Estimate:
        """Student's, on a logarithmic scale."""
        margin = self.error * float(scipy.special.stdtrit(min(self.freedom, 1e9), (1 + level) / 2))
        if self.value == 0:
            return Estimate(0.0, 0.0, margin, weighted=True)
        factor = math.exp(min(margin / self.value, _LARGEST_LOG_MARGIN))
        return Estimate(self.value, self.value / factor, self.value * factor, weighted=True)
