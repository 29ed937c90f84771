"""Tries ways of splitting from the best and cheapest to the surest, each on the errors that are left."""

import math

import numpy as np

from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.splitting.edges import Edges
from harmony_sinter._model.splitting.pairing import MOST_DETECTORS, pair_up
from harmony_sinter._model.splitting.shortest_paths import CoveringGraph
from harmony_sinter._model.splitting.span import Span
from harmony_sinter._model.symptoms import Symptoms

# Short searches come first, so that the time stays linear in the rounds.
_PATH_LENGTHS = (8, 32, math.inf)


class UnsplittableError(Exception):
    """No set of the edges flips just what this error does."""

    def __init__(self, error: int) -> None:
        self.error = error


def split_directly(errors: Symptoms, edges: Edges) -> Ragged:
    """Each error as the fewest, then likeliest, edges that touch only its own detectors, or an empty row."""
    return pair_up(errors, edges.as_paths())


def split(errors: Symptoms, edges: Edges) -> Ragged:
    """Each error as edges. Every error must flip a detector.

    Raises:
        UnsplittableError: For the first error that the edges cannot make.
    """
    splits = split_directly(errors, edges)
    left = np.flatnonzero(splits.lengths == 0)
    if not len(left):
        return splits

    span = Span(edges)
    for error in left.tolist():
        if not span.contains(errors.detectors[error].tolist(), errors.observables[error].tolist()):
            raise UnsplittableError(error)

    graph = CoveringGraph(edges)
    for most_edges in _PATH_LENGTHS:
        if len(left := np.flatnonzero((splits.lengths == 0) & (errors.detectors.lengths <= MOST_DETECTORS))):
            hard = errors.take(left)
            splits = splits.with_rows(left, pair_up(hard, graph.paths_within(hard.detectors, most_edges)))
    if len(left := np.flatnonzero(splits.lengths == 0)):
        splits = splits.with_rows(left, span.split(errors.take(left)))
    return splits
