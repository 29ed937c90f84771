"""What a herald's bit says about the errors that flip it.

An outcome is what those errors can do besides flipping the herald. With a basis of r of them, outcome v is the sum of
the basis errors named by the bits of v. So outcomes combine by XOR, and outcome 0 does nothing. Arrays here have the
2^r outcomes of one herald on their last axis.
"""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.heralds.misreading import remainder
from harmony_sinter._model.strength import MAX_STRENGTH, to_strength

# Errors that exclude each other in the circuit do not in the model's own sampler, so they keep this share of their
# chance of coinciding. Every shot of the model then decodes, and no real shot is swayed.
_COINCIDENCE_SHARE = 1e-6
# Stim rounds the probabilities of a circuit's text, so a parity this close to even is taken to be even.
_EVEN_BIAS = 1e-3
# Independent errors are faithful to a distribution if they misplace less probability than this.
_FAITHFUL_DISTANCE = 0.01
# They are exact if each outcome's probability is right to this share. A rare outcome can decide a class.
_EXACT_SHARE, _ROUNDING = 0.02, 1e-12


@dataclass(frozen=True, eq=False)
class IndependentErrors:
    """A distribution over outcomes, as its likeliest outcome followed by an independent error for each outcome.

    Attributes:
        exact: Whether they give even the rarest outcome its probability. Where they are not so much as faithful, each
            has its outcome's odds instead.
    """

    likeliest: np.ndarray
    strengths: np.ndarray
    exact: np.ndarray


def condition(
    probabilities: np.ndarray, fired: np.ndarray, exclusive: np.ndarray, idle_probability: np.ndarray
) -> IndependentErrors:
    """What happened, given whether each herald fired.

    Args:
        probabilities: Of the error that flips the herald and has each outcome.
        exclusive: Whether at most one of a herald's errors happens. If not, they are independent.
        idle_probability: The part of outcome 0 that excludes the others. The rest is a misreading of the herald.
    """
    joint = _independent(probabilities, fired)
    alone = _exclusive(probabilities, fired, idle_probability)
    joint = np.where(exclusive[..., None], alone + _COINCIDENCE_SHARE * joint, joint)
    joint[..., 0] += ~joint.any(axis=-1)  # Only an impossible shot has no outcome.
    return _as_independent_errors(joint / joint.sum(axis=-1, keepdims=True))


def _independent(probabilities: np.ndarray, fired: np.ndarray) -> np.ndarray:
    """The chance of each outcome together with the herald's bit."""
    outcomes = np.arange(probabilities.shape[-1])
    even, odd = np.zeros_like(probabilities), np.zeros_like(probabilities)
    even[..., 0] = 1
    for outcome in outcomes:
        p, moved = probabilities[..., outcome, None], outcomes ^ outcome
        even, odd = (1 - p) * even + p * odd[..., moved], (1 - p) * odd + p * even[..., moved]
    return np.where(fired[..., None], odd, even)


def _exclusive(probabilities: np.ndarray, fired: np.ndarray, idle_probability: np.ndarray) -> np.ndarray:
    channel = probabilities.copy()
    channel[..., 0] = idle = np.minimum(idle_probability, probabilities[..., 0])
    misread = remainder(probabilities[..., 0], idle)
    announced = np.where(fired, 1 - np.minimum(misread, 1), np.minimum(misread, 1))
    joint = channel * announced[..., None]
    joint[..., 0] += np.maximum(1 - channel.sum(axis=-1), 0) * (1 - announced)
    return joint


def _as_independent_errors(distribution: np.ndarray) -> IndependentErrors:
    """The strength of a parity of the outcome's bits is the sum over the errors that change it, which we invert."""
    outcomes = np.arange(distribution.shape[-1])
    likeliest = distribution.argmax(axis=-1)
    centred = np.take_along_axis(distribution, outcomes ^ likeliest[..., None], axis=-1)
    changes = (np.bitwise_count(outcomes[:, None] & outcomes) % 2).astype(float)  # (parities, outcomes)
    signs = 1 - 2 * changes

    odd = _transform(centred, changes)
    parities = np.where(1 - 2 * odd < _EVEN_BIAS, MAX_STRENGTH * len(outcomes), to_strength(np.minimum(odd, 0.5)))
    strengths = np.maximum(_transform(parities, signs) * (-2 / len(outcomes)), 0) * (centred > 0)
    rebuilt = _transform(np.exp(-_transform(strengths, changes)), signs) / len(outcomes)
    faithful = np.abs(rebuilt - centred).sum(axis=-1) / 2 < _FAITHFUL_DISTANCE

    by_odds = to_strength(centred / (centred + centred[..., :1]))
    strengths = np.where(faithful[..., None], np.minimum(strengths, MAX_STRENGTH), by_odds)
    strengths[..., 0] = 0
    exact = np.asarray(np.isclose(rebuilt, centred, rtol=_EXACT_SHARE, atol=_ROUNDING).all(axis=-1))
    return IndependentErrors(likeliest, strengths, exact)


def _transform(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`values @ matrix`, but BLAS would round a shot differently in batches of different sizes."""
    result = np.zeros_like(values)
    for column, row in enumerate(matrix):
        result += values[..., column, None] * row
    return result
