"""Hands a model to the native code, as errors and the pieces that they are made of."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.graph import MatchingGraph
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sectors import Sectors
from harmony_sinter._model.symptoms import Symptoms


@dataclass(frozen=True, eq=False)
class ModelArrays:
    """The fields of `ModelArrays` in src/harmony/core/model.h. `ablated` names the parts that a test switches off."""

    num_detectors: int
    num_observables: int
    errors: Symptoms
    probabilities: np.ndarray
    pieces: Symptoms
    decompositions: Ragged
    decomposition_errors: np.ndarray
    decomposition_probabilities: np.ndarray
    ablated: tuple[str, ...] = ()


def by_edges(graph: MatchingGraph) -> ModelArrays:
    return _arrays(
        graph.mechanisms,
        graph.edges,
        graph.decompositions,
        graph.decomposition_mechanisms,
        graph.decomposition_probabilities,
    )


def by_sectors(mechanisms: Mechanisms, sectors: Sectors) -> ModelArrays:
    has_piece = sectors.of_mechanism >= 0
    errors = np.flatnonzero(has_piece.any(axis=1))
    decompositions = Ragged.from_lengths(has_piece[errors].sum(axis=1), sectors.of_mechanism[has_piece])
    return _arrays(mechanisms, sectors.pieces, decompositions, errors, mechanisms.probabilities[errors])


def _arrays(
    mechanisms: Mechanisms, pieces: Symptoms, decompositions: Ragged, errors: np.ndarray, probabilities: np.ndarray
) -> ModelArrays:
    sizes = mechanisms.num_detectors, mechanisms.num_observables
    return ModelArrays(
        *sizes, mechanisms.symptoms, mechanisms.probabilities, pieces, decompositions, errors, probabilities
    )
