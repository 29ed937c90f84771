"""What decoders return."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class SoftResult:
    """Predictions and how far to trust them. Every array has one row per shot.

    Attributes:
        predictions: bool, (shots, observables).
        confidence: In [0, 1]. The share of agreeing members for the paper's matching decoders, and the estimated
            probability of being right for the others.
        discarded: bool. The shot fell below `min_confidence`, or was impossible under `discard_impossible`.
        class_probabilities: Tensor networks only: (shots, 2**observables). Bit k of a column's index is observable k.
        truncation_error: Tensor networks only: what truncation discarded.
        unreliable: Tensor networks only: the contraction broke down, and the prediction is a guess.
    """

    predictions: np.ndarray
    confidence: np.ndarray
    discarded: np.ndarray
    class_probabilities: np.ndarray | None = None
    truncation_error: np.ndarray | None = None
    unreliable: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Members:
    """What each member of an ensemble found.

    Attributes:
        predictions: bool, (shots, members, observables).
        weights: (shots, members). The sum of ln((1 - p) / p) over the member's errors; lower is likelier.
    """

    predictions: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder's own answer for a chunk: bit-packed predictions, without the model's fixed flips.

    `extras` holds the optional fields of `SoftResult`.
    """

    predictions: np.ndarray
    confidence: np.ndarray | None = None
    extras: dict[str, np.ndarray] = field(default_factory=dict)
