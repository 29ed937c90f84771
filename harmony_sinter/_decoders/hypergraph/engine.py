"""harmony_hypergraph: one belief-propagation member for every shot, and an ensemble wherever it leaves doubt."""

from dataclasses import dataclass, replace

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
        first_power: The first member raises its detectors' messages to this power. The lower, the less sure it is.
        first_depth, depth: The first member, and the others, eliminate the pieces with log-odds above minus this.
        gate: A logical cycle that adds less to the first member's solution is a doubt.
        surprise: So is a piece that its beliefs favour, or disfavour, by more than this against its solution.
        lowest_power: The powers of the other members are spread from this to 1.
        rival_margin: A member also follows its lightest logical cycle, if that adds less than this.
        short_cycle_margin: Degeneracy is counted with more care for a rival that adds less than this.
        pool_margin, pool_states: See `search/effort.py`.
        min_members: Members that run on each doubt. They come eight at a time.
        max_members: Members that run while the best two classes are tied.
        patience: The margin between those two that cuts `max_members` by a factor e.
        iterations: Of belief propagation between the sectors.
        sweeps: Over each sector's detectors, in each iteration.
    """

    first_power: float
    first_depth: float
    gate: float
    surprise: float
    lowest_power: float
    depth: float
    rival_margin: float
    short_cycle_margin: float
    pool_margin: float
    pool_states: int
    min_members: int
    max_members: int
    patience: float
    iterations: int = 2
    sweeps: int = 2


QUICK = Effort(
    first_power=0.75,
    first_depth=7.5,
    gate=7,
    surprise=3,
    lowest_power=0.75,
    depth=6,
    rival_margin=14,
    short_cycle_margin=3,
    pool_margin=2,
    pool_states=100,
    min_members=8,
    max_members=24,
    patience=3,
)
THOROUGH = Effort(
    first_power=0.6,
    first_depth=11,
    gate=11,
    surprise=2,
    lowest_power=0.6,
    depth=9,
    rival_margin=20,
    short_cycle_margin=6,
    pool_margin=4,
    pool_states=400,
    min_members=16,
    max_members=96,
    patience=4,
)
# A high confidence rests on rivals that are far heavier than any that could change a prediction.
_SCORING = Effort(
    first_power=0.5,
    first_depth=11,
    gate=14,
    surprise=0,
    lowest_power=0.6,
    depth=9,
    rival_margin=25,
    short_cycle_margin=14,
    pool_margin=14,
    pool_states=200,
    min_members=8,
    max_members=40,
    patience=5,
)


class HypergraphEngine:
    def __init__(
        self, mechanisms: Mechanisms, settings: Settings, effort: Effort = QUICK, *, use_avx2: bool = True
    ) -> None:
        self.effort = effort
        self._scoring = replace(
            _SCORING, min_members=effort.min_members, max_members=max(effort.max_members, _SCORING.max_members)
        )
        self.arrays = lay_out(mechanisms, find_sectors(mechanisms), settings)
        self.native = _native.Hypergraph(self.arrays, use_avx2)
        self._num_observables = mechanisms.num_observables
        self.chunk_shots = _LANES * (1 + _CHUNK_WORK // (_LANES * (64 + len(mechanisms) + self._num_observables)))
        self.method = f"belief propagation, with up to {effort.max_members} perturbed members on each doubt"

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        decided = self.search(batch, self.effort, False)
        if not soft:
            return decided
        scored = self.search(batch, self._scoring, True, decided.predictions)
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
