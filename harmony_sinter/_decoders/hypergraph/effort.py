"""How hard the hypergraph ensemble looks."""

from dataclasses import dataclass, replace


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
CAREFUL = replace(
    QUICK,
    first_power=0.6,
    first_depth=9,
    gate=8,
    depth=8,
    short_cycle_margin=5,
    pool_margin=3.5,
    pool_states=300,
    max_members=64,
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


def for_scoring(effort: Effort) -> Effort:
    return replace(_SCORING, min_members=effort.min_members, max_members=max(effort.max_members, _SCORING.max_members))
