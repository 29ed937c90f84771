"""harmony_hypergraph: one belief-propagation member for every shot, and an ensemble wherever it leaves doubt."""

from collections.abc import Callable

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.hypergraph.arrays import lay_out
from harmony_sinter._decoders.hypergraph.effort import CAREFUL, QUICK, Effort, for_scoring
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.sampling import typical_shots
from harmony_sinter._model.sectors import find_sectors

# Per chunk, in shots times errors.
_CHUNK_WORK = 1 << 23
_LANES = 8
# While fewer shots than this are in doubt, careful effort does little more than double the time.
_RARE_DOUBTS = 0.1
# The sample that effort is chosen on has at most this many shots, and shots times errors.
_SAMPLE_SHOTS = 512
_SAMPLE_WORK = 1 << 22


class HypergraphEngine:
    """Without an `effort`, chooses one for the model."""

    def __init__(
        self,
        mechanisms: Mechanisms,
        settings: Settings,
        effort: Effort | None = None,
        heralded_shots: Callable[[int], Batch] | None = None,
        *,
        use_avx2: bool = True,
    ) -> None:
        self.arrays = lay_out(mechanisms, find_sectors(mechanisms), settings)
        self.native = _native.Hypergraph(self.arrays, use_avx2)
        self._num_observables = mechanisms.num_observables
        self.effort = effort or self._choose_effort(mechanisms, heralded_shots)
        self.chunk_shots = _LANES * (1 + _CHUNK_WORK // (_LANES * (64 + len(mechanisms) + self._num_observables)))
        self.method = f"belief propagation, with up to {self.effort.max_members} perturbed members on each doubt"

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        decided = self.search(batch, self.effort, False)
        if not soft:
            return decided
        scored = self.search(batch, for_scoring(self.effort), True, decided.predictions)
        return Decoded(decided.predictions, scored.confidence, scored.extras, decided.members_run)

    def chosen_errors(self, shot: Batch) -> list[int]:
        return self.native.solution(shot.events[0], shot.overlay, self.effort)

    def search(self, batch: Batch, effort: Effort, soft: bool, given: np.ndarray | None = None) -> Decoded:
        """With `given` predictions, only judges those."""
        shots = len(batch)
        predictions = np.zeros((shots, (self._num_observables + 7) // 8), dtype=np.uint8) if given is None else given
        members_run = np.zeros(shots, dtype=np.int32)
        confidence = np.zeros(shots) if soft else None
        each = np.zeros((shots, self._num_observables)) if soft else None
        self.native.decode(
            batch.events, batch.overlay, effort, predictions, given is not None, members_run, confidence, each
        )
        return Decoded(predictions, confidence, {} if each is None else {"observable_confidence": each}, members_run)

    def _choose_effort(self, mechanisms: Mechanisms, heralded_shots: Callable[[int], Batch] | None) -> Effort:
        """From a fixed sample of the model's own shots. One too small to show that doubts are rare is not taken."""
        size = 1 + len(mechanisms) + mechanisms.num_detectors + self._num_observables
        shots = min(_SAMPLE_SHOTS, _SAMPLE_WORK // size)
        allowed = _RARE_DOUBTS * shots - 1
        if allowed < 0:
            return QUICK
        sample = heralded_shots(shots) if heralded_shots else Batch(typical_shots(mechanisms, shots))
        for start in range(0, shots, _LANES):
            members_run = self.search(
                sample.take(np.arange(start, min(start + _LANES, shots))), QUICK, False
            ).members_run
            assert members_run is not None
            allowed -= np.count_nonzero(members_run)
            if allowed < 0:
                return QUICK
        return CAREFUL
