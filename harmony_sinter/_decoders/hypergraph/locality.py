"""Which detectors are near which, judged by the errors alone."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.memory import require_memory
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

# An error on more detectors than this says nothing about distance, and would relate too many pairs.
_LARGEST_LOCAL_ERROR = 64
_SAMPLED_BALLS = 9
# A ball has spanned the code once its surface grows by less than this factor in a step.
_SURFACE_GROWTH = 1.1
_LEAST_REACH = 3
# Elimination keeps two rows of bits for each detector, and each can grow to about four times the spread.
_BYTES_PER_SPREAD = 1


@dataclass(frozen=True, eq=False)
class Locality:
    """Detectors that share an error are neighbours, one step apart.

    Attributes:
        reach: The steps in which a ball around a typical detector spans the code, and so can hold a logical error.
        region_size: The detectors in such a ball.
    """

    neighbours: scipy.sparse.csr_array
    reach: int
    region_size: int


def measure_locality(mechanisms: Mechanisms) -> Locality:
    errors = mechanisms.detectors.take(np.flatnonzero(mechanisms.detectors.lengths <= _LARGEST_LOCAL_ERROR))
    ones = np.ones(len(errors.values), dtype=bool)
    incidence = scipy.sparse.csr_array((ones, errors.values, errors.offsets), (len(errors), mechanisms.num_detectors))
    neighbours = (incidence.T @ incidence).tocsr()
    neighbours.sort_indices()
    if len(errors.values) == 0:
        return Locality(neighbours, _LEAST_REACH, max(1, mechanisms.num_detectors))
    starts = errors.values[scramble(np.arange(_SAMPLED_BALLS)) % np.uint64(len(errors.values))]
    reach, size = sorted(_spanning_ball(neighbours, start) for start in starts)[_SAMPLED_BALLS // 2]
    return Locality(neighbours, reach, size)


def banded_order(neighbours: scipy.sparse.csr_array) -> np.ndarray:
    """The detectors in an order that keeps neighbours close: the model's own, unless another is much better."""
    order = np.arange(neighbours.shape[0])
    if neighbours.nnz == 0:
        return order
    other = reverse_cuthill_mckee(neighbours, symmetric_mode=True)
    spread, other_spread = _mean_spread(neighbours, order), _mean_spread(neighbours, other)
    if 2 * other_spread < spread:
        order, spread = other, other_spread
    require_memory(
        np.count_nonzero(np.diff(neighbours.indptr)) * spread * _BYTES_PER_SPREAD,
        f"Elimination on a model whose errors span {spread:,.0f} detectors on average",
        "Decode a smaller code.",
    )
    return order


def _mean_spread(neighbours: scipy.sparse.csr_array, order: np.ndarray) -> float:
    """How far apart neighbours are in this order."""
    position = np.argsort(order)
    rows = Ragged(neighbours.indptr, neighbours.indices).rows
    return float(np.abs(position[rows] - position[neighbours.indices]).sum() / max(1, len(rows)))


def _spanning_ball(neighbours: scipy.sparse.csr_array, start: int) -> tuple[int, int]:
    """Its radius and its size."""
    rows = Ragged(neighbours.indptr, neighbours.indices)
    reached = np.zeros(len(rows), dtype=bool)
    reached[start] = True
    surface, radius = np.array([start]), 0
    while True:
        beyond = np.unique(rows.take(surface).values)
        beyond = beyond[~reached[beyond]]
        reached[beyond] = True
        radius += 1
        if radius >= _LEAST_REACH and len(beyond) <= _SURFACE_GROWTH * len(surface):
            return radius, int(np.count_nonzero(reached))
        surface = beyond
