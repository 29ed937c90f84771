"""The search of harmony_fast: one member for every shot, and more of them around each ambiguity that it leaves."""

import numpy as np

from harmony_sinter._decoders.engine import NETWORK_SETTINGS, Batch
from harmony_sinter._decoders.results import Decoded, Solutions
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.members import SearchMembers
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.ragged import Ragged

# In the units of `SearchMembers.shot_work`.
_CHUNK_WORK = 10**8
# Chunks fill the widest vectors.
_LANES = 16


class SearchEngine:
    """Without an `effort`, chooses one for the model."""

    ignored = NETWORK_SETTINGS

    def __init__(self, model: ErrorModel, members: SearchMembers, effort: Effort | None = None) -> None:
        self.native = members.native
        self._num_observables = model.mechanisms.num_observables
        self._prediction_bytes = (self._num_observables + 7) // 8
        self.effort = effort or members.effort(model)
        self.chunk_shots = _LANES * (1 + _CHUNK_WORK // (_LANES * members.shot_work))
        self.method = f"{members.method}, with perturbed members around each close call"

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        return self.judge(batch, soft)[0]

    def judge(self, batch: Batch, soft: bool) -> tuple[Decoded, np.ndarray]:
        """Also returns what the search made of its own predictions, which is 1 for a shot that ended at the gate."""
        found = self.native.decode(batch.events, batch.overlay, self.effort, soft)
        predictions = found.predictions.reshape(len(batch), self._prediction_bytes)
        if not soft:
            return Decoded(predictions, members_run=found.members), found.posterior
        extras = {"observable_confidence": found.observable_confidence.reshape(len(batch), self._num_observables)}
        return Decoded(predictions, found.confidence, extras, found.members, found.failure_probability), found.posterior

    def solve(self, batch: Batch, classes: np.ndarray | None = None) -> Solutions:
        """With bit-packed `classes`, the best errors of those, or the search's own where it does not reach them."""
        return self.judge_solutions(batch, classes)[0]

    def judge_solutions(self, batch: Batch, classes: np.ndarray | None = None) -> tuple[Solutions, np.ndarray]:
        """`solve`, and the second result of `judge`."""
        found = self.native.decode(batch.events, batch.overlay, self.effort, False, True, classes)
        predictions = found.predictions.reshape(len(batch), self._prediction_bytes) if classes is None else classes
        return Solutions(predictions, Ragged(found.solution_offsets, found.solution_errors)), found.posterior
