"""Lays a matching graph out for the native code."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.error_table import ErrorTable, lay_out_errors, with_stand_ins
from harmony_sinter._model.graph import ALONE_FLOOR, MatchingGraph
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms


@dataclass(frozen=True, eq=False)
class ModelArrays:
    """The fields of `ModelArrays` in native/model.h. Weights are in nats."""

    errors: ErrorTable
    edge_detectors: Ragged
    edge_observables: Ragged
    edge_labels: np.ndarray
    edge_errors: np.ndarray
    implied: Ragged
    implied_weights: np.ndarray
    decompositions: Ragged
    decomposition_errors: np.ndarray
    decomposition_probabilities: np.ndarray
    alone_floor: float
    roles: np.ndarray


def liftable_errors(graph: MatchingGraph) -> tuple[Symptoms, np.ndarray]:
    """The mechanisms, then a stand-in for each edge that never occurs alone; and the error that each edge is."""
    single = graph.decompositions.lengths == 1
    edge_errors = np.full(len(graph.edges), -1, dtype=np.int32)
    edge_errors[graph.decompositions.column(0, -1)[single]] = graph.decomposition_mechanisms[single]
    return with_stand_ins(graph.mechanisms, graph.edges, edge_errors)


def lay_out(graph: MatchingGraph) -> ModelArrays:
    errors, edge_errors = liftable_errors(graph)
    return ModelArrays(
        errors=lay_out_errors(graph.mechanisms, errors),
        edge_detectors=graph.edges.detectors,
        edge_observables=graph.edges.observables,
        edge_labels=graph.edges.labels,
        edge_errors=edge_errors,
        implied=graph.implied,
        implied_weights=-np.log(graph.implied_probabilities),
        decompositions=graph.decompositions,
        decomposition_errors=graph.decomposition_mechanisms,
        decomposition_probabilities=graph.decomposition_probabilities,
        alone_floor=ALONE_FLOOR,
        roles=_roles(graph),
    )


def _roles(graph: MatchingGraph) -> np.ndarray:
    """Which components a prediction needs: those with an observable, and those that reweight them."""
    component = graph.detector_components
    of_edge = component[graph.edges.detectors.column(0, -1)]
    roles = np.zeros(len(component), dtype=np.int32)
    roles[of_edge[graph.edges.observables.lengths > 0]] = _native.CARRIES_OBSERVABLE
    reweights_carrier = roles[of_edge[graph.implied.values]] != 0
    roles[of_edge[graph.implied.rows[reweights_carrier]]] |= _native.REWEIGHTS_CARRIER
    return roles[component]
