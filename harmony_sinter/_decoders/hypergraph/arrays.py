"""Lays a model's sectors and pieces out for the native code."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.error_table import ErrorTable, lay_out_errors, with_stand_ins
from harmony_sinter._decoders.hypergraph.locality import banded_order, measure_locality
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sectors import Sectors
from harmony_sinter._model.symptoms import scramble

# The widths of members' log-normal perturbations, for each unit of the first and the second of the `alphas`.
_ERROR_WIDTH = 1.3
_PIECE_WIDTH = 0.75
# On a quiet model belief propagation is too sure of its first guess. So it is given warmer odds: the model's, scaled
# up until detectors would fire this often.
_WARM_EVENT_RATE = 0.08
_MOST_WARMING = 1000.0


@dataclass(frozen=True, eq=False)
class HypergraphArrays:
    """The fields of `HypergraphArrays` in native/hypergraph.h. A place is a detector's number in the graph.

    Attributes:
        errors: The mechanisms, then a costly stand-in for each piece that is not one.
        places: Per detector, or -1 if no error flips it.
        first_place, first_piece: Where each sector begins, and where the last ends.
        alone_errors: The error that each piece is.
        pairs, pair_errors: The two pieces of each error that has two, and that error.
        neighbours, reach, region_size: See `Locality`.
        warming: The factor by which belief propagation scales small odds up.
        error_factors, piece_shifts: What members draw their perturbations from. Shifts are in nats.
    """

    errors: ErrorTable
    places: np.ndarray
    first_place: list[int]
    first_piece: list[int]
    piece_places: Ragged
    piece_labels: np.ndarray
    alone_errors: np.ndarray
    pairs: Ragged
    pair_errors: np.ndarray
    neighbours: Ragged
    reach: int
    region_size: int
    warming: float
    error_factors: np.ndarray
    piece_shifts: np.ndarray
    seed: int


def lay_out(mechanisms: Mechanisms, sectors: Sectors, settings: Settings) -> HypergraphArrays:
    pieces, of_mechanism = sectors.pieces, sectors.of_mechanism
    num_pieces = np.count_nonzero(of_mechanism >= 0, axis=1)
    alone_errors = np.full(len(pieces), -1, dtype=np.int32)
    alone_errors[of_mechanism[num_pieces == 1].max(axis=1)] = np.flatnonzero(num_pieces == 1)
    errors, alone_errors = with_stand_ins(mechanisms, pieces, alone_errors)
    pair_errors = np.flatnonzero(num_pieces == 2)

    locality = measure_locality(mechanisms)
    order = banded_order(locality.neighbours)
    order = order[np.bincount(pieces.detectors.values, minlength=mechanisms.num_detectors)[order] > 0]
    order = order[np.argsort(sectors.of_detector[order], kind="stable")]
    places = np.full(mechanisms.num_detectors, -1, dtype=np.int32)
    places[order] = np.arange(len(order))
    num_events = float((mechanisms.probabilities * mechanisms.detectors.lengths).sum())

    return HypergraphArrays(
        errors=lay_out_errors(mechanisms, errors),
        places=places,
        first_place=[0, int(np.count_nonzero(sectors.of_detector[order] == 0)), len(order)],
        first_piece=[0, int(of_mechanism[:, 0].max(initial=-1)) + 1, len(pieces)],
        piece_places=Ragged.from_odd_pairs(pieces.detectors.rows, places[pieces.detectors.values], len(pieces)),
        piece_labels=pieces.labels,
        alone_errors=alone_errors,
        pairs=Ragged.from_lengths(np.full(len(pair_errors), 2), of_mechanism[pair_errors].ravel()),
        pair_errors=pair_errors.astype(np.int32),
        neighbours=Ragged(locality.neighbours.indptr, locality.neighbours.indices),
        reach=locality.reach,
        region_size=locality.region_size,
        warming=float(np.clip(_WARM_EVENT_RATE * len(order) / max(num_events, 1e-9), 1, _MOST_WARMING)),
        error_factors=np.exp(_normal_table(_ERROR_WIDTH * settings.alphas[0])).astype(np.float32),
        piece_shifts=_normal_table(_PIECE_WIDTH * settings.alphas[1]).astype(np.float32),
        seed=settings.seed,
    )


def _normal_table(width: float) -> np.ndarray:
    """Evenly spaced quantiles, in an order that is the same on every machine."""
    size = _native.NUM_PERTURBATIONS
    return width * ndtri((np.argsort(scramble(np.arange(size))) + 0.5) / size)
