"""harmony_fast: one correlated decode, and a synthesised ensemble for the shots that it finds risky."""

from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import ArrayLike

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.events import pack_events, unpack
from harmony_sinter._decoders.matching.base import MatchingDecoder
from harmony_sinter._decoders.matching.model_arrays import lay_out
from harmony_sinter._decoders.matching.priors import gated_priors
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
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


class FastDecoder(MatchingDecoder):
    def __init__(self, dem: stim.DetectorErrorModel, settings: Settings) -> None:
        super().__init__(dem, settings, members_per_shot=4)
        mechanisms = self._graph.mechanisms
        self._undetectable = mechanisms.probabilities[mechanisms.detectors.lengths == 0]
        self._deciding = self._choose_effort()

    def _choose_effort(self) -> Effort:
        """The rarer risky shots are, the more each of them can be given."""
        shots = min(_PROBE_SHOTS, 1 + _PROBE_BITS // (1 + self.num_detectors + self.num_observables))
        events = typical_shots(self._graph.mechanisms, shots)
        risky = np.count_nonzero(self._engine.decode(events, _PROBE, self._blank_predictions(shots))[:, 0] < 1)
        # The extra one keeps a small sample of a large model from looking safer than it is.
        return next(effort for share, effort in _LADDER if min(risky + 1, shots) <= share * shots)

    def _blank_predictions(self, shots: int) -> np.ndarray:
        return np.zeros((shots, (self.num_observables + 7) // 8), dtype=np.uint8)

    def _build_engine(self) -> _native.Gated:
        return _native.Gated(_native.Model(lay_out(self._graph)), *gated_priors(self._graph, self._settings))

    def _decode(self, events: np.ndarray, soft: bool) -> Decoded:
        predictions, _ = self._decide(events)
        return Decoded(predictions, self._confidence(events, predictions) if soft else None)

    def _chosen_errors(self, events: np.ndarray) -> list[int]:
        return self._engine.solutions(events[0], self._deciding)[0]

    def _decode_with_members(self, events: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The gated ensemble's bool predictions, and how many members each shot needed."""
        packed, _ = self._screen(pack_events(events, self.num_detectors), discard=False)
        predictions, verdicts = self._decide(packed)
        return unpack(predictions ^ self._observable_offset, self.num_observables), verdicts[:, 1].astype(int)

    def _decide(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bit-packed predictions, and a row (posterior, members run) per shot."""
        predictions = self._blank_predictions(len(events))
        return predictions, self._engine.decode(events, self._deciding, predictions)

    def _confidence(self, events: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        posterior = self._engine.score(events, _SCORING, predictions)[:, 0]
        right, wrong = posterior ** (1 / _OVERCONFIDENCE), (1 - posterior) ** (1 / _OVERCONFIDENCE)
        posterior = right / (right + wrong)
        # An undetectable flip spoils a right answer. With one observable it also mends a wrong one.
        unflipped = np.prod(1 - self._undetectable)
        return posterior * unflipped + (self.num_observables == 1) * (1 - posterior) * (1 - unflipped)
