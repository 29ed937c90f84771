"""harmony_hypergraph: one belief-propagation member for every shot, and an ensemble wherever it leaves doubt."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.hypergraph.arrays import lay_out
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.sectors import find_sectors

# Per chunk, in shots times errors.
_CHUNK_WORK = 1 << 23
_LANES = 8


@dataclass(frozen=True)
class Effort:
    """How hard to look for another logical class. Weights and log-odds are in nats.

    Attributes:
        iterations: Of belief propagation between the sectors.
        sweeps: Over each sector's detectors, in each iteration.
        first_depth, depth: The first member, and the others, eliminate the pieces with log-odds above minus this.
        gate: A logical cycle that adds less to the first member's solution is a doubt.
        surprise: So is a piece that its beliefs favour, or disfavour, by more than this against its solution.
        rival_margin: A member also follows its lightest logical cycle, if that adds less than this.
        short_cycle_margin: Degeneracy is counted with more care for a rival that adds less than this.
        min_members: Members that run on each doubt. They come eight at a time.
        max_members: Members that run while the best two classes are tied.
        patience: The margin between those two that cuts `max_members` by a factor e.
    """

    iterations: int
    sweeps: int
    first_depth: float
    gate: float
    surprise: float
    depth: float
    rival_margin: float
    short_cycle_margin: float
    min_members: int
    max_members: int
    patience: float


QUICK = Effort(
    iterations=2,
    sweeps=2,
    first_depth=9,
    gate=8,
    surprise=2.5,
    depth=6,
    rival_margin=14,
    short_cycle_margin=3,
    min_members=8,
    max_members=32,
    patience=3,
)
THOROUGH = Effort(
    iterations=2,
    sweeps=2,
    first_depth=13,
    gate=13,
    surprise=1,
    depth=9,
    rival_margin=20,
    short_cycle_margin=9,
    min_members=16,
    max_members=96,
    patience=4,
)


class HypergraphEngine:
    def __init__(
        self, mechanisms: Mechanisms, settings: Settings, effort: Effort = QUICK, *, use_avx2: bool = True
    ) -> None:
        self.effort = effort
        self.arrays = lay_out(mechanisms, find_sectors(mechanisms), settings)
        self.native = _native.Hypergraph(self.arrays, use_avx2)
        self._num_observables = mechanisms.num_observables
        self.chunk_shots = _LANES * (1 + _CHUNK_WORK // (_LANES * (64 + len(mechanisms) + self._num_observables)))
        self.method = f"belief propagation, with up to {effort.max_members} perturbed members on each doubt"

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        if not soft or self.effort == THOROUGH:
            return self.search(batch, self.effort, soft)
        decided = self.search(batch, self.effort, False)
        scored = self.search(batch, THOROUGH, True, decided.predictions)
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
