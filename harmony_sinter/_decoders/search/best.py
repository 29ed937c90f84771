"""harmony_best with matching members: a thorough search, and a tensor network on the closest calls."""

import contextlib

import numpy as np
from scipy.special import expit

from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.events import unpack
from harmony_sinter._decoders.results import Decoded, Solutions
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.tensor_network.likelihood import MaximumLikelihood, estimate_cost
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.probability import odd_probability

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
    def __init__(self, mechanisms: Mechanisms, settings: Settings, search: SearchEngine) -> None:
        self.search = search
        self._network = _affordable_network(mechanisms, settings)
        # The ensemble misjudges log-odds by more the more the errors crowd each other.
        margin = _MARGIN_PER_SQUARED_DENSITY * _event_density(mechanisms) ** 2
        if self._network and self._network.cost < _CHEAP_COST:
            margin = max(margin, _CHEAP_MARGIN)
        self._close_call = expit(margin)
        self.chunk_shots = 1 + self.search.chunk_shots // _SLOWDOWN
        self.ignored = frozenset() if self._network else search.ignored
        self.method = self.search.method + (", and a tensor network on the closest calls" if self._network else "")

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        decoded, posterior = self.search.judge(batch, soft)
        self._consult_network(batch, decoded, posterior)
        return decoded

    def solve(self, batch: Batch) -> Solutions:
        solutions, posterior = self.search.judge_solutions(batch)
        decoded = Decoded(solutions.predictions.copy())
        self._consult_network(batch, decoded, posterior)
        if not len(overturned := np.flatnonzero((decoded.predictions != solutions.predictions).any(axis=1))):
            return solutions
        again = self.search.solve(batch.take(overturned), decoded.predictions[overturned])
        return Solutions(decoded.predictions, solutions.mechanisms.with_rows(overturned, again.mechanisms))

    def _consult_network(self, batch: Batch, searched: Decoded, posterior: np.ndarray) -> None:
        # The network knows only the model's own probabilities.
        if self._network and len(close := np.flatnonzero((posterior < self._close_call) & ~batch.is_overlaid)):
            _overrule(searched, close, self._network.decode(batch.events[close]))


def _overrule(searched: Decoded, shots: np.ndarray, network: Decoded) -> None:
    """Puts the network's answers for these shots in place of the search's, unless its contraction broke down."""
    assert network.confidence is not None
    sound = ~network.extras["unreliable"]
    shots, predictions, confidence = shots[sound], network.predictions[sound], network.confidence[sound]
    if searched.confidence is not None:
        each = searched.extras["observable_confidence"]
        num_observables = each.shape[1]
        if (table := network.extras.get("class_probabilities")) is not None:
            flipped = table[sound] @ (np.arange(table.shape[1])[:, None] >> np.arange(num_observables) & 1)
            right = np.where(unpack(predictions, num_observables), flipped, 1 - flipped)
        else:
            overturned = unpack(predictions ^ searched.predictions[shots], num_observables)
            right = np.where(overturned, 1 - each[shots], each[shots])
        searched.failure[shots] = network.failure[sound]
        searched.confidence[shots], each[shots] = confidence, np.clip(right, confidence[:, None], 1)
    searched.predictions[shots] = predictions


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
