"""Arithmetic on the probabilities of independent errors, each at most one half."""

import numpy as np


def sum_by_group(values: np.ndarray, groups: np.ndarray, num_groups: int) -> np.ndarray:
    return np.bincount(groups, values, minlength=num_groups).astype(np.float64, copy=False)


def odd_probability(probabilities: np.ndarray, groups: np.ndarray, num_groups: int) -> np.ndarray:
    """The chance that an odd number of each group's errors happen. Accurate for tiny probabilities too."""
    with np.errstate(divide="ignore"):
        return np.abs(np.expm1(sum_by_group(np.log1p(-2 * probabilities), groups, num_groups))) / 2


def log_odds(probabilities: np.ndarray) -> np.ndarray:
    """The weight ln((1 - p) / p)."""
    return np.maximum(np.log1p(-probabilities) - np.log(probabilities), 0)


def failure_probabilities(posteriors: np.ndarray) -> np.ndarray:
    """For each row of classes' probabilities, the sum of all but the likeliest. One less that one would round to 0."""
    return np.sort(posteriors, axis=1)[:, :-1].sum(axis=1)
