"""The paper's three ways to turn many members' answers into one. Earlier members win ties.

`predictions` is (shots, members, width), bit-packed or not, and `weights` is (shots, members).
"""

import numpy as np


def unanimous(predictions: np.ndarray) -> np.ndarray:
    return np.all(predictions == predictions[:, :1], axis=(1, 2))


def agreement(predictions: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """The share of members whose prediction is the pooled one: the paper's confidence."""
    return np.all(predictions == pooled[:, None], axis=2).mean(axis=1)


def pool(method: str, predictions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each shot, a member that predicts the winning class: its likeliest one, or under "vote" its first."""
    if method == "mle":
        return np.argmin(weights, axis=1)
    if method == "vote":
        weights = np.zeros(predictions.shape[:2])
    elif method != "sum":
        raise ValueError(f"There is no pooling {method!r}. Use vote, sum or mle.")
    winners = np.argmin(weights, axis=1)
    contested = np.flatnonzero(~unanimous(predictions))
    if len(contested):
        weights = weights[contested]
        likelihoods = np.exp(weights.min(axis=1, keepdims=True) - weights)
        classes = _classes(predictions[contested])
        support = np.bincount(classes.ravel(), likelihoods.ravel())[classes]
        winners[contested] = np.argmin(np.where(support == support.max(axis=1, keepdims=True), weights, np.inf), axis=1)
    return winners


def _classes(predictions: np.ndarray) -> np.ndarray:
    """Numbers the (shot, prediction) pairs."""
    shots, members, width = predictions.shape
    rows = np.ascontiguousarray(predictions).view(np.uint8 if width == 1 else f"V{width}").ravel()
    distinct, kinds = np.unique(rows, return_inverse=True)
    keys = np.arange(shots)[:, None] * len(distinct) + kinds.reshape(shots, members)
    return np.unique(keys, return_inverse=True)[1].reshape(shots, members)
