"""harmony_fast with matching members: one correlated decode, and a search around each risk that it leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.matching.members import chunk_shots
from harmony_sinter._decoders.matching.model_arrays import lay_out
from harmony_sinter._decoders.matching.priors import gated_priors
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.search.effort import Effort, choose_effort, for_scoring
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.graph import MatchingGraph
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.sampling import typical_shots

# The sample that effort is chosen on has at most this many shots, bits and expected errors.
_SAMPLE_SHOTS = 4000
_SAMPLE_BITS = 2_500_000
_SAMPLE_ERRORS = 20_000
# This quantile of the lengths of the walks under this weight is close to the code's distance.
_SHORT_WALKS = 0.1
_SAMPLE_GAP = 10
# About what one search costs. Adding it keeps a small sample of a large model from looking safer than it is.
_UNSEEN_WORK = 10_000
# A gate that works harder than this, as it does around a detector with hundreds of edges, earns no more of a search.
_MOST_GATE_WORK_PER_EVENT, _MOST_GATE_WORK_PER_DETECTOR = 40, 0.5
_TYPICAL_MEMBERS = 4


@dataclass(frozen=True, eq=False)
class Verdicts:
    """What the search found, with one row per shot.

    Attributes:
        posterior: What the search made of its own prediction. It is 1 for a shot that ended at the gate.
    """

    decoded: Decoded
    posterior: np.ndarray


class GatedEngine:
    """Without an `effort`, chooses one for the model."""

    def __init__(
        self,
        graph: MatchingGraph,
        settings: Settings,
        effort: Effort | None = None,
        heralded_shots: Callable[[int], Batch] | None = None,
    ) -> None:
        mechanisms = graph.mechanisms
        self.native = _native.Gated(_native.Model(lay_out(graph)), *gated_priors(graph, settings))
        self._num_observables = mechanisms.num_observables
        self.effort = effort or self._choose_effort(mechanisms, heralded_shots)
        self.scoring = for_scoring(self.effort)
        self.chunk_shots = chunk_shots(mechanisms, _TYPICAL_MEMBERS)
        members = math.ceil(self.effort.max_members)
        self.method = f"correlated matching, with up to {members} perturbed members around each risk"

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        return self.judge(batch, soft).decoded

    def judge(self, batch: Batch, soft: bool) -> Verdicts:
        predictions = self._blank_predictions(batch)
        found = self.native.decode(
            batch.events, batch.overlay, self.effort, self.scoring if soft else None, predictions
        )
        if not soft:
            return Verdicts(Decoded(predictions, members_run=found.members), found.posterior)
        extras = {"observable_confidence": found.observable_confidence.reshape(len(batch), self._num_observables)}
        return Verdicts(Decoded(predictions, found.confidence, extras, found.members), found.posterior)

    def chosen_errors(self, shot: Batch) -> list[int]:
        return self.solution(shot, self.decode(shot, False).predictions[0])

    def solution(self, shot: Batch, prediction: np.ndarray) -> list[int]:
        """The best errors with this bit-packed prediction, or the search's own if it does not reach that class."""
        return self.native.solution(shot.events[0], shot.overlay, self.effort, prediction)

    def _blank_predictions(self, batch: Batch) -> np.ndarray:
        return np.zeros((len(batch), (self._num_observables + 7) // 8), dtype=np.uint8)

    def _choose_effort(self, mechanisms: Mechanisms, heralded_shots: Callable[[int], Batch] | None) -> Effort:
        """From a fixed sample of the model's own shots, and counted work rather than the clock."""
        shots = min(
            _SAMPLE_SHOTS,
            1 + _SAMPLE_BITS // (1 + mechanisms.num_detectors + mechanisms.num_observables),
            1 + int(_SAMPLE_ERRORS / (1 + mechanisms.probabilities.sum())),
        )
        sample = heralded_shots(shots) if heralded_shots else Batch(typical_shots(mechanisms, shots))
        lengths = self.native.gaps(sample.events, sample.overlay, _SAMPLE_GAP).lengths
        most_gate_work = _MOST_GATE_WORK_PER_EVENT * int(np.unpackbits(sample.events).sum())
        most_gate_work += int(_MOST_GATE_WORK_PER_DETECTOR * shots * mechanisms.num_detectors)

        def work_of(effort: Effort) -> float:
            found = self.native.decode(sample.events, sample.overlay, effort, None, self._blank_predictions(sample))
            return (found.search_work + _UNSEEN_WORK) / (min(found.gate_work, most_gate_work) + 1)

        return choose_effort(
            int(np.quantile(lengths[lengths > 0], _SHORT_WALKS)) if lengths.any() else math.inf, work_of
        )
