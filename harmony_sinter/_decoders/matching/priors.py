"""The edge weights of each pass, and the distribution that members draw their perturbations from."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.graph import MatchingGraph
from harmony_sinter._model.probability import log_odds

# Times the alphas: the widths of the log-normal factors in the two passes and on the implied weights.
_GATED_WIDTHS = (1.2, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Priors:
    """Weights per edge in nats, and equally likely weight shifts for the two passes and the implied weights.

    `first_is_alone` and `second_is_alone` say that a pass takes edges' probabilities alone, not in total. A shot with
    probabilities of its own is weighed the same way.
    """

    first: np.ndarray
    second: np.ndarray
    shifts: list[np.ndarray]
    seed: int
    first_is_alone: bool = False
    second_is_alone: bool = False


def uniform_shifts(alpha: float) -> np.ndarray:
    """Shifts that scale a probability by a factor spread evenly over (1 - alpha, 1 + alpha). The first is zero."""
    half = _native.NUM_SHIFTS // 2
    return -np.log1p(alpha * np.concatenate([[0], np.arange(1 - half, half) / half]))


def _paper_shifts(settings: Settings) -> list[np.ndarray]:
    return [uniform_shifts(alpha) for alpha in settings.alphas]


def paper_priors(graph: MatchingGraph, settings: Settings) -> Priors:
    weights = -np.log(graph.alone_probabilities)
    return Priors(weights, weights, _paper_shifts(settings), settings.seed, first_is_alone=True, second_is_alone=True)


def one_pass_priors(graph: MatchingGraph, settings: Settings) -> Priors:
    weights = log_odds(graph.total_probabilities)
    return Priors(weights, weights, _paper_shifts(settings), settings.seed)


def gated_priors(graph: MatchingGraph, settings: Settings) -> tuple[Priors, Priors]:
    """The priors of the gate's decode, and of the members behind it.

    Synthesis keeps the good parts of a bad member, so these are perturbed harder than the paper's: log-normally,
    with widths in proportion to the alphas.
    """
    total, alone = -np.log(graph.total_probabilities), -np.log(graph.alone_probabilities)
    quantiles = np.concatenate([[0], ndtri(np.arange(1, _native.NUM_SHIFTS) / _native.NUM_SHIFTS)])
    shifts = [scale * alpha * quantiles for scale, alpha in zip(_GATED_WIDTHS, settings.alphas, strict=True)]
    return Priors(total, alone, shifts, settings.seed, second_is_alone=True), Priors(
        total, total, shifts, settings.seed
    )
