"""How a rate falls with the distance of a code, and which distance reaches a target."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from harmony_sinter._statistics.intervals import Z_95, Estimate

_LEAST_LOG_ERROR = 1e-6  # An exact rate would otherwise have an infinite weight.
LARGEST_DISTANCE = 1000


@dataclasses.dataclass(frozen=True)
class Requirement:
    """The least distance whose rate is at most a target.

    Attributes:
        least, most: The distances that the ends of the 95% interval give. `most` is None if it gives none.
    """

    distance: int
    basis: Literal["measured", "interpolated", "extrapolated"]
    least: int
    most: int | None


class Suppression:
    """A line through the logarithms of positive rates against distance, weighted by their intervals.

    Where the points scatter more than their intervals allow, the line's own intervals are widened to match.

    Args:
        points: Each a distance and its rate. There must be two distances or more.
    """

    def __init__(self, points: Sequence[tuple[int, Estimate]]) -> None:
        self._points = sorted(points, key=lambda point: point[0])
        distances = np.array([distance for distance, _ in points], float)
        logs = np.log([rate.value for _, rate in points])
        errors = np.maximum([math.log(rate.high / rate.low) / 2 / Z_95 for _, rate in points], _LEAST_LOG_ERROR)
        self._line, covariance = np.polyfit(distances, logs, 1, w=1 / errors, cov="unscaled")
        misfit = np.square((np.polyval(self._line, distances) - logs) / errors).sum()
        self._covariance = covariance * max(1, misfit / max(len(points) - 2, 1))

    @property
    def factor(self) -> Estimate:
        """By how much the rate falls when the distance grows by 2."""
        return _exponential(-2 * self._line[0], 2 * math.sqrt(self._covariance[0, 0]))

    def at(self, distance: float) -> Estimate:
        powers = np.array([distance, 1])
        return _exponential(powers @ self._line, math.sqrt(max(powers @ self._covariance @ powers, 0)))

    def requirement(self, target: float) -> Requirement | None:
        """Goes by the measured rate where there is one. If all the distances are odd, or even, so is the answer."""
        measured = dict(self._points)
        first, last = min(measured), max(measured)
        step = 1 if any((distance - first) % 2 for distance in measured) else 2
        rates = {
            distance: measured.get(distance) or self.at(distance)
            for distance in range(first, max(last, LARGEST_DISTANCE) + 1, step)
        }
        # The line may dip below the target before a distance that was measured above it.
        start = max((distance + 1 for distance, rate in measured.items() if rate.low > target), default=first)

        def reaching(end: str) -> int | None:
            return next((d for d, rate in rates.items() if d >= start and getattr(rate, end) <= target), None)

        if (distance := reaching("value")) is None:
            return None
        basis: Literal["measured", "interpolated", "extrapolated"]
        basis = "measured" if distance in measured else "interpolated" if distance < last else "extrapolated"
        return Requirement(distance, basis, reaching("low") or distance, reaching("high"))


def qubits_at(distance: int, known: Mapping[int, int]) -> int | None:
    """Goes by a parabola through the counts at the three largest distances, or a power law if there are only two."""
    if distance in known or len(known) < 2:
        return known.get(distance)
    distances, counts = np.array(list(itertools.islice(sorted(known.items(), reverse=True), 3)), float).T
    if len(distances) == 3:
        count = np.polyval(np.polyfit(distances, counts, 2), distance)
    else:
        count = np.exp(np.polyval(np.polyfit(np.log(distances), np.log(counts), 1), math.log(distance)))
    return round(float(count)) if 1 <= count < math.inf else None


def _exponential(mean: float, error: float) -> Estimate:
    value, low, high = (math.exp(min(mean + k * Z_95 * error, 700)) for k in (0, -1, 1))
    return Estimate(value, low, high, weighted=True)
