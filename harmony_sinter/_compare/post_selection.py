"""What a decoder's failure rate would be under every `min_confidence`, from one run.

A confidence can cost several decodes. So it is asked for apart from the timed call, for every shot that the decoder got
wrong and for a uniform sample of the others. The failures are then counts, and the share discarded is an estimate.
"""

import collections
import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from harmony_sinter._sampling.adapter import Answer, processor_seconds
from harmony_sinter._sampling.shots import Shots
from harmony_sinter._statistics.intervals import Estimate, Rate

# Stored counts are named by these.
THRESHOLDS = (
    *(0.0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999, 0.9997),
    *(float("0." + "9" * nines) for nines in range(4, 13)),
    1.0,
)
# The sample may take this long, so that a short run has every shot's confidence, and then this share of decoding time.
_FREE_SECONDS = 1.0
_SHARE_OF_DECODING = 0.1
_FIRST_SAMPLE = 64
_SHOTS, _RIGHT = "confidence:shots", "confidence:right"


class ConfidenceSampler:
    """Counts one decoder's shots by their confidence."""

    def __init__(self, confidence: Callable[[np.ndarray], np.ndarray]) -> None:
        """`confidence` takes bit-packed shots."""
        self._confidence = confidence
        self._rng = np.random.default_rng()
        self._allowed_seconds = _FREE_SECONDS
        self._sampled = 0
        self._spent_seconds = 0.0

    def count(
        self, shots: Shots, answer: Answer, chosen: np.ndarray | None = None, weights: np.ndarray | None = None
    ) -> dict[str, int]:
        """Returns the custom counts that `Curve` reads.

        A screened decoder answers only the `chosen` shots, each of which stands for as many as its weight.
        """
        events, flips = (each if chosen is None else each[chosen] for each in (shots.events, shots.flips))
        weights = np.ones(len(events), int) if weights is None else weights
        failed = answer.failed(flips)
        is_right = ~failed & ~answer.discarded
        # The weights of the few other shots vary far less than those of the right ones.
        right = len(shots.events) - int(weights[~is_right].sum())
        counts = collections.Counter({_SHOTS: len(shots.all_events), _RIGHT: right})
        counts.update(self._by_threshold("wrong", events[failed], weights[failed]))
        self._allowed_seconds += _SHARE_OF_DECODING * answer.seconds
        left = self._rng.permutation(np.flatnonzero(is_right))
        while len(left) and (size := self._affordable()) > 0:
            rows, left = left[:size], left[size:]
            start = processor_seconds()
            counts.update(self._by_threshold("right", events[rows], weights[rows]))
            self._spent_seconds += processor_seconds() - start
            self._sampled += len(rows)
        return dict(+counts)

    def _affordable(self) -> int:
        if not self._spent_seconds:
            return _FIRST_SAMPLE
        return int((self._allowed_seconds - self._spent_seconds) * self._sampled / self._spent_seconds)

    def _by_threshold(self, outcome: str, events: np.ndarray, weights: np.ndarray) -> dict[str, int]:
        """Each shot counts under the highest threshold that would keep it."""
        if not len(events):
            return {}
        places = np.searchsorted(THRESHOLDS[1:], self._confidence(events), side="right")
        return {_key(THRESHOLDS[place], outcome): int(n) for place, n in enumerate(np.bincount(places, weights))}


@dataclasses.dataclass(frozen=True)
class Point:
    """What one `min_confidence` gives. `discarded` is a share of all the shots."""

    min_confidence: float
    discarded: float
    failures: int
    kept: int

    def error_rate(self) -> Estimate:
        return Rate(self.failures, self.kept).per_shot()


@dataclasses.dataclass(frozen=True)
class Curve:
    """One decoder on one circuit.

    Attributes:
        shots: Those that it covers. A folder from before confidences were counted holds more.
        sampled_share: Of the shots that the decoder got right, those whose confidence was asked for.
        points: With rising thresholds, each of which discards more than the one before.
        screened: Its failures are estimates too.
    """

    shots: int
    sampled_share: float
    points: tuple[Point, ...]
    screened: bool = False

    @classmethod
    def read(cls, counts: Mapping[str, int]) -> "Curve | None":
        wrong, right = (
            np.cumsum([counts.get(_key(threshold, outcome), 0) for threshold in THRESHOLDS[::-1]])[::-1].tolist()
            for outcome in ("wrong", "right")
        )
        if not right[0] or not counts.get(_RIGHT):
            return None
        shots, share = counts[_SHOTS], right[0] / counts[_RIGHT]
        points: list[Point] = []
        for threshold, failures, sampled in zip(THRESHOLDS, wrong, right, strict=True):
            kept = failures + round(sampled / share)
            if sampled and kept and (not points or kept < points[-1].kept):
                points.append(Point(threshold, max(0.0, 1 - kept / shots), failures, kept))
            if not failures:
                break  # Discarding more gains nothing that these shots could show.
        return cls(shots, share, tuple(points))


Curves = Sequence[tuple[str, Mapping[str, Curve]]]
"""Each circuit's name, and its curves by decoder."""


def _key(threshold: float, outcome: str) -> str:
    return f"confidence {threshold:.12g}:{outcome}"
