"""A fit from start to end."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import stim

from harmony_sinter._model.fitting.background import nearby_sets, without_background
from harmony_sinter._model.fitting.counting import Counts, count_parities
from harmony_sinter._model.fitting.estimation import Equations, estimate_spread, estimate_strengths, overall_scale
from harmony_sinter._model.fitting.faults import find_faults
from harmony_sinter._model.fitting.rounds import find_twins, prior_from_twins
from harmony_sinter._model.fitting.subsets import Subsets
from harmony_sinter._model.fitting.unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, and what is needed to judge it.

    Attributes:
        scale: The one factor on all given strengths that best explains the shots.
        spread: How far the true strengths lie from the scaled ones, as a relative standard deviation.
        strengths: The fitted value of each unknown.
        warnings: One for each kind of faulty detector.
    """

    model: stim.DetectorErrorModel
    unknowns: Unknowns
    counts: Counts
    scale: float
    spread: float
    strengths: np.ndarray
    warnings: list[str]


def fit(dem: stim.DetectorErrorModel, batches: Iterable[np.ndarray]) -> Fit:
    """Reads `batches` of bit-packed shots once. The result does not depend on their sizes or the order of the shots."""
    unknowns = Unknowns(dem)
    subsets = Subsets(unknowns.detectors.followed_by(unknowns.channels.coincidences), nearby_sets(unknowns.detectors))
    counts = count_parities(batches, subsets, unknowns.offset)
    if not counts.shots:
        return Fit(unknowns.model_with(unknowns.strengths), unknowns, counts, 1.0, 0.0, unknowns.strengths, [])

    is_faulty, warnings = find_faults(unknowns, counts)
    is_trusted = ~is_faulty & ~unknowns.is_random
    scale = overall_scale(unknowns, counts, is_trusted)
    excluded = unknowns.channels.coincidence_strengths(is_trusted * counts.fired / counts.shots)
    equations = Equations.observe(subsets, counts, is_trusted, known=-excluded)
    prior = scale * unknowns.strengths
    strengths, spread = prior, 0.0
    if len(equations.observed):
        strengths, spread = _solve(equations, prior)
        if corrected := without_background(equations, strengths):
            equations = corrected
            strengths, spread = _solve(equations, prior)
        if (twins := find_twins(dem, unknowns.detectors)) is not None:
            strengths, _ = _solve(equations, prior_from_twins(equations, twins, prior, strengths))
    return Fit(unknowns.model_with(strengths), unknowns, counts, scale, spread, strengths, warnings)


def _solve(equations: Equations, prior: np.ndarray) -> tuple[np.ndarray, float]:
    """The strengths, and the width of the pull toward `prior` that gave them."""
    width = estimate_spread(equations, prior, equations.variances(prior)).width
    return estimate_strengths(equations, prior, width), width
