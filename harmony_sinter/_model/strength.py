"""The strength of an error is -ln|1 - 2p|. Independent errors with the same effect merge by adding their strengths."""

import numpy as np

from harmony_sinter._model.probability import sum_by_group

# From here on the probability is 1/2 to the last bit.
MAX_STRENGTH = 50.0
# The probability of an error that has a place in the model and cannot happen. Its weight is finite, yet heavier than
# any path of real errors.
NEVER = 1e-100


def to_strength(probabilities: np.ndarray) -> np.ndarray:
    """A probability above 1/2 counts as a certain flip, which the caller applies, and an error of 1 - p."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-2 * np.minimum(probabilities, 1 - probabilities)), MAX_STRENGTH)


def to_probability(strengths: np.ndarray) -> np.ndarray:
    """From `NEVER` to 1/2."""
    return np.where(strengths > 0, np.expm1(-strengths) * -0.5, NEVER)


def merged_probabilities(probabilities: np.ndarray, groups: np.ndarray, num_groups: int) -> np.ndarray:
    """The chance that an odd number of each group's errors happen, for probabilities from 0 to 1."""
    merged = np.expm1(-sum_by_group(to_strength(probabilities), groups, num_groups)) * -0.5
    return np.where(np.bincount(groups[probabilities > 0.5], minlength=num_groups) % 2 == 1, 1 - merged, merged)
