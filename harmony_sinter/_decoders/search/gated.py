"""harmony_fast: one correlated decode, and a synthesised ensemble for the shots that it finds risky."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.matching.members import chunk_shots
from harmony_sinter._decoders.matching.model_arrays import lay_out
from harmony_sinter._decoders.matching.priors import gated_priors
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.undetectable import Undetectable
from harmony_sinter._model.graph import MatchingGraph
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.sampling import typical_shots

# A search finds less of the losing class than of the winner, so raw log-odds are too large by about this factor.
_OVERCONFIDENCE = 1.12


@dataclass(frozen=True)
class Effort:
    """How hard to look for another logical class. Gaps and margins are in nats.

    Attributes:
        gate: Shots with a smaller cluster gap go to the ensemble.
        min_members: Members that run at gap 0, falling linearly to none at the gate.
        max_members: Members that run while the best two classes are tied.
        patience: The margin between those two that cuts `max_members` by a factor e.
        member_gap: Each member also tries its own lightest logical walk, if it is under this.
    """

    gate: float
    min_members: int
    max_members: int
    patience: float
    member_gap: float


THOROUGH = Effort(gate=9, min_members=24, max_members=100, patience=3.5, member_gap=6)
_SCORING = Effort(gate=10, min_members=16, max_members=40, patience=4, member_gap=7)
_PROBE = Effort(gate=8, min_members=0, max_members=0, patience=1, member_gap=0)
# Each effort, after the share of shots under the probe's gate up to which it is quicker than correlated PyMatching.
_LADDER = [
    (0.022, THOROUGH),
    (0.075, Effort(gate=7.5, min_members=12, max_members=50, patience=3.5, member_gap=0)),
    (1.0, Effort(gate=6.5, min_members=5, max_members=30, patience=3.2, member_gap=0)),
]
_PROBE_SHOTS = 4000
_PROBE_BITS = 2_500_000
_TYPICAL_MEMBERS = 4


@dataclass(frozen=True, eq=False)
class Verdicts:
    """What the search found, with one row per shot. Predictions are bit-packed, and posteriors are uncalibrated."""

    predictions: np.ndarray
    posterior: np.ndarray
    members_run: np.ndarray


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
        self._undetectable = Undetectable(mechanisms)
        self.effort = effort or self._choose_effort(mechanisms, heralded_shots)
        self.chunk_shots = chunk_shots(mechanisms, _TYPICAL_MEMBERS)
        self.method = f"correlated matching, with up to {self.effort.max_members} perturbed members on risky shots"

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        verdicts = self.decide(batch)
        confidence = self.confidence(batch, verdicts.predictions) if soft else None
        return Decoded(verdicts.predictions, confidence, members_run=verdicts.members_run)

    def chosen_errors(self, shot: Batch) -> list[int]:
        return self.solutions(shot)[0]

    def solutions(self, shot: Batch) -> list[list[int]]:
        """The errors behind the prediction, then those of the other classes that were found."""
        return self.native.solutions(shot.events[0], self.effort, shot.overlay)

    def decide(self, batch: Batch) -> Verdicts:
        return self._search(batch, self.effort)

    def confidence(self, batch: Batch, predictions: np.ndarray) -> np.ndarray:
        posterior = self.native.score(batch.events, _SCORING, predictions, batch.overlay).posterior
        right, wrong = posterior ** (1 / _OVERCONFIDENCE), (1 - posterior) ** (1 / _OVERCONFIDENCE)
        posterior = right / (right + wrong)
        # An undetectable flip spoils a right answer. With one observable it also mends a wrong one.
        unflipped = self._undetectable.chance_of_none(batch)
        return posterior * unflipped + (self._num_observables == 1) * (1 - posterior) * (1 - unflipped)

    def _search(self, batch: Batch, effort: Effort) -> Verdicts:
        predictions = np.zeros((len(batch), (self._num_observables + 7) // 8), dtype=np.uint8)
        found = self.native.decode(batch.events, effort, predictions, batch.overlay)
        return Verdicts(predictions, found.posterior, found.members)

    def _choose_effort(self, mechanisms: Mechanisms, heralded_shots: Callable[[int], Batch] | None) -> Effort:
        """The rarer risky shots are, the more each of them can be given."""
        shots = min(_PROBE_SHOTS, 1 + _PROBE_BITS // (1 + mechanisms.num_detectors + mechanisms.num_observables))
        batch = heralded_shots(shots) if heralded_shots else Batch(typical_shots(mechanisms, shots))
        risky = np.count_nonzero(self._search(batch, _PROBE).posterior < 1)
        # The extra one keeps a small sample of a large model from looking safer than it is.
        return next(effort for share, effort in _LADDER if min(risky + 1, shots) <= share * shots)
