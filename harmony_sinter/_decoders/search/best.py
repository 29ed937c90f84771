"""harmony_best: the gated decoder with a wider gate, more members, and a tensor network on the closest calls."""

import contextlib

import numpy as np
from scipy.special import expit

from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.matching.model_arrays import liftable_errors
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.search.gated import THOROUGH, GatedEngine
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.tensor_network.likelihood import MaximumLikelihood, estimate_cost
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.graph import MatchingGraph
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.probability import odd_probability
from harmony_sinter._model.ragged import Ragged

_BOND_DIMENSION = 8
# In multiply-adds per shot. Past the first the network is too slow, and too truncated to beat the ensemble.
_MAX_COST = 5e8
_MAX_COST_TO_TRY_EXACT = 2e7
_CHEAP_COST = 2e6
_CHEAP_MARGIN = 3.0
_MARGIN_PER_SQUARED_DENSITY = 70.0
# Roughly its time per shot over that of harmony_fast.
_SLOWDOWN = 16


class BestEngine:
    def __init__(self, graph: MatchingGraph, settings: Settings) -> None:
        self._graph = graph
        self._gated = GatedEngine(graph, settings, THOROUGH)
        self._network = _affordable_network(graph.mechanisms, settings)
        # The ensemble misjudges log-odds by more the more the errors crowd each other.
        margin = _MARGIN_PER_SQUARED_DENSITY * _event_density(graph.mechanisms) ** 2
        if self._network and self._network.cost < _CHEAP_COST:
            margin = max(margin, _CHEAP_MARGIN)
        self._close_call = expit(margin)
        self.chunk_shots = 1 + self._gated.chunk_shots // _SLOWDOWN
        self.method = self._gated.method + (", and a tensor network on the closest calls" if self._network else "")

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        verdicts = self._gated.decide(batch)
        predictions = verdicts.predictions
        confidence = np.zeros(len(batch))
        unsettled = np.ones(len(batch), dtype=bool)
        # The network knows only the model's own probabilities.
        close = np.flatnonzero((verdicts.posterior < self._close_call) & ~batch.is_overlaid)
        if self._network and len(close):
            second = self._network.decode(batch.events[close])
            assert second.confidence is not None
            sound = ~second.extras["unreliable"]
            predictions[close[sound]], confidence[close[sound]] = second.predictions[sound], second.confidence[sound]
            unsettled[close[sound]] = False
        if soft:
            confidence[unsettled] = self._gated.confidence(
                batch.take(np.flatnonzero(unsettled)), predictions[unsettled]
            )
        return Decoded(predictions, confidence if soft else None, members_run=verdicts.members_run)

    def chosen_errors(self, shot: Batch) -> list[int]:
        """The best solution of the predicted class, or the ensemble's own if only the network reached that class."""
        solutions = self._gated.solutions(shot)
        flips = liftable_errors(self._graph)[0].combined(Ragged.from_lists(solutions)).observables.to_lists()
        predicted = np.flatnonzero(np.unpackbits(self.decode(shot, False).predictions[0], bitorder="little")).tolist()
        return solutions[flips.index(predicted) if predicted in flips else 0]


def _affordable_network(mechanisms: Mechanisms, settings: Settings) -> MaximumLikelihood | None:
    cost = estimate_cost(mechanisms, _BOND_DIMENSION)
    if cost > 2 * _MAX_COST:
        return None
    networks = []
    with contextlib.suppress(UnsupportedModelError):
        networks.append(MaximumLikelihood(mechanisms, settings, _BOND_DIMENSION))
    if cost < _MAX_COST_TO_TRY_EXACT:
        with contextlib.suppress(UnsupportedModelError):
            networks.append(MaximumLikelihood(mechanisms, settings, None))
    return min((each for each in networks if each.cost <= _MAX_COST), key=lambda each: each.cost, default=None)


def _event_density(mechanisms: Mechanisms) -> float:
    """The chance that a detector fires, averaged over those that can."""
    detectors = mechanisms.detectors
    rates = odd_probability(mechanisms.probabilities[detectors.rows], detectors.values, mechanisms.num_detectors)
    return float(rates.sum() / max(1, np.count_nonzero(rates)))
