"""Which method harmony_fast and harmony_best use. It depends on the model alone."""

import dataclasses

import numpy as np

from harmony_sinter._decoders.engine import Engine
from harmony_sinter._decoders.search import effort
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._decoders.search.members import belief_members, matching_members
from harmony_sinter._decoders.search.table import TableEngine, table_detectors
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.graph import MatchingGraph
from harmony_sinter._model.memory import NotEnoughMemoryError

# Correlated matching does well if no error has two edges in one component of the graph. An error that has is crowded.
# These are the shares of all errors, by probability, that may be. Surface codes have none, and colour and Floquet
# codes a fifth or more. A few crowded errors, as from crosstalk, do little harm if the model says how they split.
_MOST_CROWDED_AS_WRITTEN = 0.05
_MOST_CROWDED_ONCE_SPLIT = 0.001
# An error on more detectors than an X edge and a Z edge have is all but surely crowded.
_MOST_DETECTORS = 4
# It also needs its first pass to find edges without their partners. An edge is dependent if under this share of its
# errors are that edge alone. Surface codes have next to no such edges, and the honeycomb code many.
_RARELY_ALONE = 0.1
_MOST_DEPENDENT = 0.1


def choose_engine(model: ErrorModel, settings: Settings, *, thorough: bool) -> Engine:
    detectors = table_detectors(model.mechanisms)
    by_matching = detectors is None and suits_matching(model)
    members = (matching_members if by_matching else belief_members)(model, settings)
    search = SearchEngine(model, members)
    search.effort = effort.thorough(search.effort, members.native) if thorough else capped(search.effort, settings)
    if detectors is not None:
        return TableEngine(model.mechanisms, detectors, search)
    if thorough and by_matching:
        # Its tensor networks take long to import.
        from harmony_sinter._decoders.search.best import BestEngine

        return BestEngine(model.mechanisms, settings, search)
    return search


def capped(own: effort.Effort, settings: Settings) -> effort.Effort:
    return own if settings.max_work is None else dataclasses.replace(own, max_work=settings.max_work)


def suits_matching(model: ErrorModel) -> bool:
    written, mechanisms = model.written, model.mechanisms
    # Matching finds its doubts as logical cycles. Without observables it serves only where it is exact: on a graph.
    if not len(mechanisms.observables.values) and (mechanisms.detectors.lengths > 2).any():
        return False
    is_decomposed = np.all(written.symptoms.detectors.lengths[written.pieces.values] <= 2)
    # While their heralds are silent, erasures have no probability. So there every error counts alike.
    shares = np.ones(len(mechanisms)) if model.heralded_shots else mechanisms.probabilities
    allowed = (_MOST_CROWDED_AS_WRITTEN if is_decomposed else _MOST_CROWDED_ONCE_SPLIT) * shares.sum()
    # This spares most hypergraphs the time of splitting their errors.
    if shares[mechanisms.detectors.lengths > _MOST_DETECTORS].sum() > allowed:
        return False
    try:
        graph = model.graph
    except NotEnoughMemoryError:
        raise  # The choice must not depend on the machine.
    except UnsupportedModelError:
        return False
    total = graph.total_probabilities
    dependent = total[graph.alone_probabilities < _RARELY_ALONE * total].sum()
    return shares[_crowded_mechanisms(graph)].sum() <= allowed and dependent <= _MOST_DEPENDENT * total.sum()


def _crowded_mechanisms(graph: MatchingGraph) -> np.ndarray:
    of_edge = graph.detector_components[graph.edges.detectors.column(0, -1)]
    decompositions = graph.decompositions
    first, second = decompositions.pairs()
    together = of_edge[decompositions.values[first]] == of_edge[decompositions.values[second]]
    return np.unique(graph.decomposition_mechanisms[decompositions.rows[first[together]]])
