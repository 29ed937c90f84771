"""Solves for the strengths, with a pull toward the given ones that is as firm as the shots show it should be."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg

from harmony_sinter._model.fitting.counting import Counts
from harmony_sinter._model.fitting.subsets import Subsets
from harmony_sinter._model.fitting.unknowns import Unknowns
from harmony_sinter._model.strength import to_probability

# The logarithm of a mean sign is useless unless the mean is this many standard errors above zero.
_LEAST_SIGNIFICANCE = 3.0
_LARGEST_SCALE = 1e12
_IMAGINED_ERRORS = 2.0
# No equation is trusted to less than this share of one shot, however rare its errors are.
_FINEST_COUNT = 0.1
# The spreads that are tried, and the log-normal belief among them that decides while shots are few.
_SPREADS = np.geomspace(0.01, 10, 37)
_USUAL_SPREAD = 0.3
_MOST_STEPS = 40
_LARGEST_STEP = 4.0
_SETTLED_ON_AVERAGE = 2e-3
_SETTLED_AT_WORST = 0.1
_STEPS_PER_VARIANCE = 3
_SOLVER_TOLERANCE = 1e-3
_MOST_SOLVER_ITERATIONS = 300
# Floor on the share of an equation's variance that comes from coincidences. It keeps the solver well conditioned.
_LEAST_COINCIDENCE_SHARE = 0.02


def overall_scale(unknowns: Unknowns, counts: Counts, is_trusted: np.ndarray) -> float:
    """The factor on all strengths with which the trusted detectors would fire as often, in all, as they did."""
    strengths = unknowns.by_detector(unknowns.strengths)
    used = is_trusted & (strengths > 0)
    if not used.any():
        return 1.0
    strengths, fired = strengths[used], counts.fired[used].sum()
    # This many events are imagined to agree with the given model, which decides the matter when few are seen.
    imagined = _IMAGINED_ERRORS * np.average(unknowns.detectors.lengths, weights=unknowns.strengths)

    def excess(log_scale: float) -> float:
        return counts.shots * to_probability(np.exp(log_scale) * strengths).sum() - fired + imagined * log_scale

    bound = np.log(_LARGEST_SCALE)
    if excess(-bound) * excess(bound) > 0:
        return float(np.exp(-np.sign(excess(bound)) * bound))
    return float(np.exp(scipy.optimize.brentq(excess, -bound, bound)))


@dataclass(frozen=True, eq=False)
class Equations:
    """`matrix @ strengths` should equal `observed`, the shared strengths of the subsets `rows`."""

    subsets: Subsets
    flipped_by: scipy.sparse.csr_array
    rows: np.ndarray
    matrix: scipy.sparse.csr_array
    observed: np.ndarray
    shots: int
    background_variances: np.ndarray | float = 0.0

    @staticmethod
    def observe(subsets: Subsets, counts: Counts, is_trusted: np.ndarray, known: np.ndarray) -> "Equations":
        """The equations for sets of trusted detectors whose subsets are all well measured.

        The last errors of `subsets` have the strengths `known`, and the others are the unknowns.
        """
        num_unknowns = subsets.flipped_by.shape[1] - len(known)
        flipped_by = subsets.flipped_by[:, :num_unknowns]
        is_sound = counts.mean_signs * np.sqrt(counts.shots) > _LEAST_SIGNIFICANCE
        is_sound[subsets.sizes == 1] &= is_trusted[subsets.members[1][:, 0]]
        rows = 1 + np.flatnonzero(subsets.true_of_all_parts(is_sound)[1:])
        observed = subsets.shared_strengths(counts.mean_signs) - subsets.flipped_by[:, num_unknowns:] @ known
        return Equations(subsets, flipped_by, rows, flipped_by[rows], observed[rows], counts.shots)

    def variances(self, strengths: np.ndarray) -> np.ndarray:
        """Of `observed`, if these were the true strengths."""
        mean_signs = self.subsets.mean_signs(self.flipped_by @ strengths)
        sampling = self.subsets.variances(mean_signs)[self.rows] / self.shots
        return sampling + (_FINEST_COUNT / self.shots) ** 2 + self.background_variances

    def chance_variances(self, strengths: np.ndarray) -> np.ndarray:
        """Of each strength as it would be measured if its errors could be counted directly."""
        return 2 * strengths / self.shots

    def coincidence_variances(self, strengths: np.ndarray) -> np.ndarray:
        """The part of `variances` that the chance variances do not explain."""
        total = self.variances(strengths)
        by_chance = self.matrix.power(2) @ self.chance_variances(strengths)
        return np.maximum(total - by_chance, _LEAST_COINCIDENCE_SHARE * total)


class Spread(NamedTuple):
    """A relative standard deviation, and its deviance: minus twice the log likelihood of the residuals under it."""

    width: float
    deviance: float


def estimate_spread(equations: Equations, prior: np.ndarray, noise: np.ndarray) -> Spread:
    """The likeliest spread of the true strengths about `prior`, if the equations have the variances `noise`."""
    squares = (equations.observed - equations.matrix @ prior) ** 2
    per_spread = equations.matrix.power(2) @ prior**2

    # A rare error's residual is a count, in steps of 2 / shots. This is the Gaussian likelihood where counts are large,
    # and where they are small it does not take one event for a large deviation.
    granularity = (2 / equations.shots) ** 2 / 2

    def deviance(spread: float) -> float:
        variances = noise + spread**2 * per_spread
        terms = squares / granularity * np.log1p(granularity / variances) + np.log(variances + granularity)
        return float(terms.sum() + np.log(spread / _USUAL_SPREAD) ** 2)

    return min((Spread(width, deviance(width)) for width in _SPREADS.tolist()), key=lambda spread: spread.deviance)


def estimate_strengths(equations: Equations, prior: np.ndarray, spread: float) -> np.ndarray:
    """Reweighted least squares, with a gamma prior of mean `prior` on each strength, which keeps it positive.

    The noise has two sources. An error happens more or less often than it should, which moves all of its equations
    together. And separate errors coincide, which moves each equation on its own. Each step solves for how often the
    errors did happen, and credits each strength with the part of the difference that chance does not explain.
    """
    matrix, squared = equations.matrix, equations.matrix.power(2)
    strengths = prior
    for step in range(_MOST_STEPS):
        if step % _STEPS_PER_VARIANCE == 0:
            weights = 1 / equations.coincidence_variances(strengths)
        # The Gaussian that has the prior's slope here. Of two natural widths, the narrower never overshoots.
        nearer = np.minimum(strengths, prior)
        prior_variance = spread**2 * strengths * nearer
        centre = strengths + nearer * (1 - strengths / prior)
        variance = prior_variance + equations.chance_variances(strengths)
        surplus = _solve(matrix, squared, weights, variance, equations.observed - matrix @ centre)
        factors = np.clip((centre + surplus * prior_variance / variance) / strengths, 1 / _LARGEST_STEP, _LARGEST_STEP)
        strengths = strengths * factors
        change = np.abs(np.log(factors))
        if step >= _STEPS_PER_VARIANCE and change.mean() < _SETTLED_ON_AVERAGE and change.max() < _SETTLED_AT_WORST:
            break
    return strengths


def _solve(
    matrix: scipy.sparse.csr_array,
    squared: scipy.sparse.csr_array,
    weights: np.ndarray,
    variance: np.ndarray,
    residuals: np.ndarray,
) -> np.ndarray:
    """The x that minimises sum(weights * (matrix @ x - residuals)^2) + sum(x^2 / variance)."""
    units = 1 / np.sqrt(weights @ squared + 1 / variance)  # These give the normal equations a diagonal of ones.
    transposed = matrix.T

    def normal(scaled: np.ndarray) -> np.ndarray:
        x = units * scaled
        return units * (transposed @ (weights * (matrix @ x)) + x / variance)

    operator = LinearOperator((len(units), len(units)), normal, dtype=float)
    right = units * (transposed @ (weights * residuals))
    return units * cg(operator, right, rtol=_SOLVER_TOLERANCE, maxiter=_MOST_SOLVER_ITERATIONS)[0]
