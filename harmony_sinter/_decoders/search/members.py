"""The two kinds of member, each handed to the native search."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.model_arrays import by_edges, by_sectors
from harmony_sinter._decoders.search import effort
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.memory import require_memory
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sectors import find_sectors

# Elimination keeps two rows of bits for each detector, and each can grow to about four times the spread.
_BYTES_PER_SPREAD = 1
# In nanoseconds.
_MATCHING_WORK_PER_ERROR, _BELIEF_WORK_PER_ERROR, _WORK_PER_FAULT = 1, 12, 1000


@dataclass(frozen=True, eq=False)
class SearchMembers:
    """A native decoder, and what else follows from its kind of member.

    Attributes:
        method: The first member, in words.
        shot_work: Roughly the time of a shot, in nanoseconds.
    """

    native: _native.Decoder
    method: str
    rates: effort.Rates
    shot_work: int

    def effort(self, model: ErrorModel) -> effort.Effort:
        return effort.chosen_effort(model, self.native, self.shot_work, self.rates)


def matching_members(model: ErrorModel, settings: Settings) -> SearchMembers:
    native = _native.Decoder.by_matching(by_edges(model.graph), settings)
    work = _shot_work(model, _MATCHING_WORK_PER_ERROR)
    return SearchMembers(native, "correlated matching", effort.MATCHING, work)


def belief_members(model: ErrorModel, settings: Settings, vectors: _native.VectorSet | None = None) -> SearchMembers:
    sectors = find_sectors(model.mechanisms)
    native = _native.Decoder.by_beliefs(
        by_sectors(model.mechanisms, sectors),
        settings,
        sectors.of_detector,
        _banded_order(sectors.pieces.detectors, model.mechanisms.num_detectors),
        _native.available_vector_sets()[-1] if vectors is None else vectors,
    )
    rates = effort.for_beliefs(len(sectors.pieces.detectors.values) / max(len(sectors.pieces.detectors), 1))
    work = _shot_work(model, _BELIEF_WORK_PER_ERROR)
    return SearchMembers(native, "belief propagation", rates, work)


def _shot_work(model: ErrorModel, per_error: int) -> int:
    mechanisms = model.mechanisms
    bits = mechanisms.num_detectors + mechanisms.num_observables
    faults = round(float(mechanisms.probabilities.sum()))
    # An error of a dense matrix costs as much as several of the eight detectors or fewer that circuits give.
    errors = max(len(mechanisms), len(mechanisms.detectors.values) // 8)
    return per_error * errors + bits + _WORK_PER_FAULT * (1 + faults)


def _banded_order(pieces: Ragged, num_detectors: int) -> np.ndarray:
    """The detectors in an order that keeps those of a piece close: the model's own, unless another is much better."""
    order = np.arange(num_detectors, dtype=np.int32)
    if len(pieces) == 0:
        return order
    incidence = pieces.to_matrix(num_detectors)
    links = scipy.sparse.block_array([[None, incidence.T], [incidence, None]], format="csr")
    other = reverse_cuthill_mckee(links, symmetric_mode=True)
    other = other[other < num_detectors]
    spread, other_spread = _mean_spread(pieces, order), _mean_spread(pieces, other)
    if 2 * other_spread < spread:
        order, spread = other, other_spread
    require_memory(
        len(np.unique(pieces.values)) * spread * _BYTES_PER_SPREAD,
        f"Elimination on a model whose errors span {spread:,.0f} detectors on average",
        "Decode a smaller code.",
    )
    return order


def _mean_spread(pieces: Ragged, order: np.ndarray) -> float:
    """How far apart the ends of a piece are in this order."""
    positions, starts = np.argsort(order)[pieces.values], pieces.offsets[:-1]
    return float(np.mean(np.maximum.reduceat(positions, starts) - np.minimum.reduceat(positions, starts)))
