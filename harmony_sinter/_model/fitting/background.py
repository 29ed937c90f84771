"""Correlations that no error of the model makes, such as those of leakage and drift.

They also add to the sets that errors do flip. A fit that credited them to those errors would take their strength from
the other errors of the same detectors, and decode worse than no fit at all. So the fit also observes *controls*: sets
of nearby detectors that no error flips, whose shared strength would be 0 if the model were complete.
"""

import dataclasses

import numpy as np

from harmony_sinter._model.fitting.estimation import Equations
from harmony_sinter._model.fitting.subsets import LARGEST_SUBSET
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

_SETS_DRAWN = 8192
_FEWEST_CONTROLS = 30
# Only what exceeds this many standard errors counts, so that a complete model is fitted as if there were no controls.
_SIGNIFICANCE = 3.0
# A single detector has no controls. Whatever randomises detectors adds twice as much to one as to a pair.
_SINGLE_OVER_PAIR = 2.0


def nearby_sets(errors: Ragged) -> Ragged:
    """Sets of up to four detectors, each grown by random steps between detectors that share an error."""
    if not len(errors):
        return errors
    errors_of = Ragged.from_odd_pairs(errors.values, errors.rows, int(errors.values.max()) + 1)
    draws = scramble(np.arange(LARGEST_SUBSET * 3 * _SETS_DRAWN)).reshape(LARGEST_SUBSET, 3, _SETS_DRAWN) >> np.uint64(
        1
    )
    drawn = np.arange(_SETS_DRAWN)

    def choose(options: Ragged, rows: np.ndarray, draw: np.ndarray) -> np.ndarray:
        return options.values[options.offsets[rows] + draw % options.lengths[rows]]

    members = np.zeros((_SETS_DRAWN, LARGEST_SUBSET), dtype=np.int32)
    for size, (for_member, for_error, for_detector) in enumerate(draws.astype(np.int64)):
        error = choose(errors_of, members[drawn, for_member % size], for_error) if size else for_error % len(errors)
        members[:, size] = choose(errors, error, for_detector)
    sets = Ragged.from_odd_pairs(np.repeat(drawn, LARGEST_SUBSET), members.ravel(), _SETS_DRAWN)
    return sets.take(np.flatnonzero(sets.lengths))


def without_background(equations: Equations, strengths: np.ndarray) -> Equations | None:
    """Equations less the controls' mean and with their scatter, or None if the controls show neither.

    Both are measured for each size of set, in units of the noise that coincidences cause under `strengths`.
    """
    noise = np.sqrt(equations.coincidence_variances(strengths))
    is_control = np.diff(equations.matrix.indptr) == 0
    sizes = equations.subsets.sizes[equations.rows]
    means, scatters = np.zeros((2, LARGEST_SUBSET + 1))
    for size in range(2, LARGEST_SUBSET + 1):
        scores = (equations.observed / noise)[is_control & (sizes == size)]
        if len(scores) >= _FEWEST_CONTROLS:
            means[size] = _clear_mean(scores)
            scatters[size] = _clear_mean((scores - scores.mean()) ** 2 - 1)
    scatters[1] = _SINGLE_OVER_PAIR**2 * (means[2] ** 2 + scatters[2])
    if not (means.any() or scatters.any()):
        return None
    return dataclasses.replace(
        equations, observed=equations.observed - means[sizes] * noise, background_variances=scatters[sizes] * noise**2
    )


def _clear_mean(values: np.ndarray) -> float:
    """The mean, if it is clearly positive, and otherwise 0."""
    mean = float(values.mean())
    return mean if mean > _SIGNIFICANCE * values.std() / np.sqrt(len(values)) else 0.0
