"""harmony_fast: one correlated decode, and a synthesised ensemble for the shots that it finds risky."""

from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import ArrayLike

from harmony_sinter._decoding.events import pack_events
from harmony_sinter._decoding.results import Decoded
from harmony_sinter._decoding.settings import Settings
from harmony_sinter._matching import _native
from harmony_sinter._matching.base import MatchingDecoder
from harmony_sinter._matching.model_arrays import lay_out
from harmony_sinter._matching.priors import gated_priors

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


class FastDecoder(MatchingDecoder):
    _deciding = Effort(gate=6.5, min_members=5, max_members=30, patience=3.2, member_gap=0)
    _scoring = Effort(gate=10, min_members=16, max_members=40, patience=4, member_gap=7)

    def __init__(self, dem: stim.DetectorErrorModel, settings: Settings) -> None:
        super().__init__(dem, settings, members_per_shot=4)
        mechanisms = self._graph.mechanisms
        self._undetectable = mechanisms.probabilities[mechanisms.detectors.lengths == 0]

    def _build_engine(self) -> _native.Gated:
        return _native.Gated(_native.Model(lay_out(self._graph)), *gated_priors(self._graph, self._settings))

    def _decode(self, events: np.ndarray, soft: bool) -> Decoded:
        predictions, _ = self._decide(events)
        return Decoded(predictions, self._confidence(events, predictions) if soft else None)

    def _chosen_errors(self, events: np.ndarray) -> list[int]:
        return self._engine.solutions(events[0], self._deciding)[0]

    def _escalated(self, events: ArrayLike) -> np.ndarray:
        """How many members each shot needs."""
        packed, _ = self._screen(pack_events(events, self.num_detectors), discard=False)
        return self._decide(packed)[1][:, 1].astype(int)

    def _decide(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bit-packed predictions, and a row (posterior, members run) per shot."""
        predictions = np.zeros((len(events), (self.num_observables + 7) // 8), dtype=np.uint8)
        return predictions, self._engine.decode(events, self._deciding, predictions)

    def _confidence(self, events: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        posterior = self._engine.score(events, self._scoring, predictions)[:, 0]
        right, wrong = posterior ** (1 / _OVERCONFIDENCE), (1 - posterior) ** (1 / _OVERCONFIDENCE)
        posterior = right / (right + wrong)
        # An undetectable flip spoils a right answer. With one observable it also mends a wrong one.
        unflipped = np.prod(1 - self._undetectable)
        return posterior * unflipped + (self.num_observables == 1) * (1 - posterior) * (1 - unflipped)
