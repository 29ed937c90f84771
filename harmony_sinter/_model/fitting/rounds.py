"""Lets each error learn from its *twins*, the errors in the same place in other rounds. A bad gate is bad in all."""

import numpy as np
import stim

from harmony_sinter._model.fitting.estimation import Equations, estimate_spread
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

# The powers of the twins' factor that are tried. Fitted factors are pulled toward 1, so the best power can exceed 1.
_POWERS = (0.0, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


def find_twins(dem: stim.DetectorErrorModel, errors: Ragged) -> np.ndarray | None:
    """Gives twins the same number. Time is the coordinate that best follows the detectors' order."""
    detectors, detector_of = np.unique(errors.values, return_inverse=True)
    points = dem.get_detector_coordinates(detectors.tolist())
    axes = min(map(len, points.values()), default=0)
    if not axes:
        return None
    columns = np.array([points[detector][:axes] for detector in detectors.tolist()]).T
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in columns])
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    time_axis = np.argmax(centred @ np.arange(len(detectors)) / np.maximum(np.linalg.norm(centred, axis=1), 1))
    places = np.unique(np.delete(ranks, time_axis, axis=0).T, axis=0, return_inverse=True)[1].ravel()
    times = ranks[time_axis][detector_of]
    delays = times - np.minimum.reduceat(times, errors.offsets[:-1])[errors.rows]
    shapes = errors.xor_rows(scramble(delays * len(detectors) + places[detector_of]))
    return np.unique(shapes, return_inverse=True)[1]


def prior_from_twins(equations: Equations, twins: np.ndarray, prior: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Moves each error's prior as a first fit moved its twins, as far as that makes the residuals likelier."""
    logs = np.log(fitted / prior)
    counts = np.bincount(twins)
    of_the_others = (sum_by_group(logs, twins, len(counts))[twins] - logs) / np.maximum(counts[twins] - 1, 1)
    candidates = [prior * np.exp(power * of_the_others) for power in _POWERS]
    noise = equations.variances(fitted)
    return min(candidates, key=lambda candidate: estimate_spread(equations, candidate, noise).deviance)
