"""How often heralds are misread. A model writes a misreading just as it writes a channel that does nothing.

An erasure does nothing as often as it does anything else. A herald that fires alone more often than that has an
*excess*, which is either misreading or a channel that mostly does nothing.
"""

import enum
import functools
import itertools
import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

# Stim rounds the probabilities of a circuit's text, and merges equal outcomes as if they were independent.
RATE_TOLERANCE = 0.02
# Where the two readings do about as badly, the excess is taken for misreading.
_NEARLY = 1.02
_CHAIN_LENGTHS = 3, 5, 7


@dataclass(frozen=True, eq=False)
class ByDetector:
    """The probability of misreading each detector, as a circuit shows it."""

    probabilities: np.ndarray
    first: int = 0


class Excess(enum.Enum):
    """What an excess is taken for, where the model does not show it."""

    MISREADING = enum.auto()
    IDLING = enum.auto()


Misreading: TypeAlias = float | ByDetector | Excess | None
"""What is known beyond the model. A float holds for every herald."""


def counted_from(known: Misreading, origin: int) -> Misreading:
    """For a stretch of the model that starts at this detector."""
    return ByDetector(known.probabilities, origin) if isinstance(known, ByDetector) else known


def stated(known: Misreading, detectors: np.ndarray) -> np.ndarray | float | None:
    if isinstance(known, ByDetector):
        return known.probabilities.take(known.first + detectors, mode="clip")
    return None if isinstance(known, Excess) else known


def remainder(alone: np.ndarray, other: np.ndarray | float) -> np.ndarray:
    """A herald fires `alone` if it is misread or its channel is idle. From the chance of one, that of the other."""
    return np.divide(alone - other, 1 - 2 * other, out=np.zeros_like(alone), where=np.less(other, 0.5))


def is_misreading_safer(misread: float, alone: float, acting: float, unflagged: float) -> bool:
    """Whether it costs less to take idling for misreading than the reverse.

    A case is judged by its exact failures on short repetition codes, over those of a decoder that is told.

    Args:
        misread: The probability of a misreading, if the excess is that.
        acting: That of the channel doing something.
        unflagged: That of other errors doing the same.
    """
    # Rounded, so that a model's heralds need few evaluations.
    return _is_misreading_safer(*(float(f"{each:.3g}") for each in (misread, alone, acting, unflagged)))


@functools.lru_cache(maxsize=4096)
def _is_misreading_safer(misread: float, alone: float, acting: float, unflagged: float) -> bool:
    wrong = np.array([misread, 0])
    idle = remainder(np.full(len(wrong), alone), wrong)
    quiet = np.maximum(1 - idle - acting, 0)
    # By reading: silent and fired without the error, then with it.
    right = 1 - wrong
    joint = np.stack([quiet * right + idle * wrong, quiet * wrong + idle * right, acting * wrong, acting * right], 1)
    logs = np.log(np.maximum(joint * (1 - unflagged) + np.roll(joint, 2, axis=1) * unflagged, 1e-30))
    worst = np.zeros(len(wrong))
    for length in _CHAIN_LENGTHS:
        counts, ways = _outcomes(length)
        chances = ways * np.exp(logs @ counts.T)
        gaps = (logs - np.roll(logs, 2, axis=1)) @ counts.T
        failures = (1 - np.sign(gaps.round(9))) @ chances.T
        worst = np.maximum(worst, (failures / failures.diagonal()).max(axis=1))
    return bool(worst[0] <= _NEARLY * worst[1])


@functools.cache
def _outcomes(length: int) -> tuple[np.ndarray, np.ndarray]:
    """Each way to count so many qubits into the four cases, and the orders in which it can happen."""
    counts = [each for each in itertools.product(range(length + 1), repeat=4) if sum(each) == length]
    return np.array(counts), np.array([math.factorial(length) / math.prod(map(math.factorial, c)) for c in counts])
