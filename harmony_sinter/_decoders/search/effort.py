"""How hard the local search with matching members looks, and how that is chosen for a model."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """Weights and margins are in nats. A rival is a solution of another class than the best.

    Attributes:
        gate: Members search around every logical walk that is lighter than this.
        horizon: For confidence, walks from the gate up to this weight count as risks without a search.
        steps: How far a neighbourhood reaches from its walks, in steps from error to adjacent error.
        min_members: Members that run at gap 0, falling linearly to none at the gate.
        max_members: Members that run while the best two classes are tied.
        patience: The margin between those two that cuts `max_members` by a factor e.
        short_cycle_margin: Short cycles are listed around rivals within this margin.
        pool_margin: Within this margin, the classes are weighed by a sum over all the errors nearby.
        pool_states: The most states that this sum keeps.
    """

    gate: float
    horizon: float
    steps: int
    min_members: float
    max_members: float
    patience: float = 3.2
    short_cycle_margin: float = 4
    pool_margin: float = 3
    pool_states: int = 150


THOROUGH = Effort(
    gate=9.5,
    horizon=18,
    steps=4,
    min_members=20,
    max_members=70,
    short_cycle_margin=7,
    pool_margin=5,
    pool_states=400,
)

# The effort where walks have this many edges. Longer walks have more variants, and their weights say less.
_USUAL_LENGTH = 7
_USUAL = Effort(gate=7, horizon=0, steps=2, min_members=6, max_members=20)
_LENGTHS = (3.5, 10)
_GATE_POWER = 1.25
_GATES = (2.5, 7.75)

# The search's work over the gate's. Effort rises until the search costs the first, and falls until it costs the second.
_CHEAP_WORK = 0.42
_COSTLY_WORK = 2.0
_SCALES = (0.25, 4.0)
# The gate widens by this for each factor e in the number of members.
_GATE_PER_LOG_SCALE = 1.5

_HORIZON_PAST_GATE = 6.5

# A distant class has more solutions than members find, so past this gate the walks' own odds are the better estimate.
_SCORING = Effort(
    gate=5.5, horizon=13, steps=2, min_members=8, max_members=14, short_cycle_margin=8, pool_margin=6, pool_states=200
)


def choose_effort(walk_length: float, work_of: Callable[[Effort], float]) -> Effort:
    """The rarer risks are, the more each gets. `work_of` gives the search's work over the gate's, at some effort."""
    length = _clamp(walk_length, _LENGTHS)
    size = length / _USUAL_LENGTH
    sized = _scaled(_USUAL, size**2, gate=_clamp(_USUAL.gate * size**_GATE_POWER, _GATES))
    sized = dataclasses.replace(sized, steps=_USUAL.steps + max(0, round(length - _USUAL_LENGTH)))

    work = work_of(sized)
    # A search gains more on longer walks, so there it may cost more.
    scale = _clamp(_clamp(work, (_CHEAP_WORK, _COSTLY_WORK * max(1, size) ** 2)) / work, _SCALES)
    return _scaled(sized, scale, gate=max(_GATES[0], sized.gate + _GATE_PER_LOG_SCALE * math.log(scale)))


def _scaled(effort: Effort, scale: float, gate: float) -> Effort:
    return dataclasses.replace(
        effort,
        gate=gate,
        horizon=gate + _HORIZON_PAST_GATE,
        min_members=effort.min_members * scale,
        max_members=effort.max_members * scale,
        pool_states=round(effort.pool_states * scale),
    )


def _clamp(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])


def for_scoring(effort: Effort) -> Effort:
    """A decision needs only the sign of the log-odds. A confidence needs their size too, however large."""
    return dataclasses.replace(
        _SCORING,
        horizon=max(effort.horizon, _SCORING.horizon),
        steps=effort.steps,
        min_members=max(effort.min_members, _SCORING.min_members),
        max_members=max(effort.max_members, _SCORING.max_members),
        pool_states=max(effort.pool_states, _SCORING.pool_states),
    )
