"""Which method harmony_fast and harmony_best use. It depends on the model alone."""

import numpy as np

from harmony_sinter._decoders.engine import Engine
from harmony_sinter._decoders.hypergraph.effort import QUICK, THOROUGH
from harmony_sinter._decoders.hypergraph.engine import HypergraphEngine
from harmony_sinter._decoders.search.gated import GatedEngine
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
    mechanisms = model.mechanisms
    detectors = table_detectors(mechanisms)
    if detectors is not None:
        return TableEngine(
            mechanisms, detectors, HypergraphEngine(mechanisms, settings, THOROUGH if thorough else QUICK)
        )
    if not suits_matching(model):
        return HypergraphEngine(mechanisms, settings, THOROUGH if thorough else None, model.heralded_shots)
    if thorough:
        # Its tensor networks take long to import.
        from harmony_sinter._decoders.search.best import BestEngine

        return BestEngine(model.graph, settings)
    return GatedEngine(model.graph, settings, heralded_shots=model.heralded_shots)


def suits_matching(model: ErrorModel) -> bool:
    written, mechanisms = model.written, model.mechanisms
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
