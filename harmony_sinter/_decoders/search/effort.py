"""How hard the local search with matching members looks, and how that is chosen for a model."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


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
    short_cycle_margin: float = 3.5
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

# By the number of edges in a model's walks, to be interpolated. Longer walks have more variants, their weights say
# less, and a search gains more on them.
_LENGTHS = (3, 5, 7, 10)
_GATES = (2.9, 4.8, 5.1, 7.2)
_MAX_MEMBERS = (5, 10, 18, 56)
_STEPS = (2, 2, 2, 7)
# The search's work over the gate's. Effort rises until the search costs the first, and falls until it costs the second.
_CHEAP_WORK = (1.5, 0.4, 0.22, 0.75)
_COSTLY_WORK = (1.8, 0.9, 1.4, 6)

# However costly the search, it keeps this share of its members. At distance 5 on hardware, a quarter loses 2%.
_LEAST_SCALES = (0.25, 0.7, 0.25, 0.25)
_MOST_SCALE = 6
_MIN_PER_MAX_MEMBERS = 0.27
_POOL_STATES_PER_MEMBER = 7
_LEAST_POOL_STATES = 32
# How the gate moves for each factor e in the number of members. It narrows slowly, since even a search without members
# mends many shots.
_GATE_WIDENING, _GATE_NARROWING = 2, 0.2
_HORIZON_PAST_GATE = 6.5

# A distant class has more solutions than members find, so past this gate the walks' own odds are the better estimate.
_SCORING = Effort(
    gate=5.5, horizon=13, steps=2, min_members=8, max_members=14, short_cycle_margin=8, pool_margin=6, pool_states=200
)


def choose_effort(walk_length: float, work_of: Callable[[Effort], float]) -> Effort:
    """The rarer risks are, the more each gets. `work_of` gives the search's work over the gate's, at some effort."""

    def at_length(values: tuple[float, ...]) -> float:
        return float(np.interp(walk_length, _LENGTHS, values))

    def scaled(scale: float) -> Effort:
        gate = at_length(_GATES) + (_GATE_WIDENING if scale > 1 else _GATE_NARROWING) * math.log(scale)
        members = scale * at_length(_MAX_MEMBERS)
        return Effort(
            gate=gate,
            horizon=gate + _HORIZON_PAST_GATE,
            steps=round(at_length(_STEPS)),
            min_members=_MIN_PER_MAX_MEMBERS * members,
            max_members=members,
            pool_states=max(_LEAST_POOL_STATES, round(_POOL_STATES_PER_MEMBER * members)),
        )

    work = work_of(scaled(1))
    wanted = min(max(work, at_length(_CHEAP_WORK)), at_length(_COSTLY_WORK))
    return scaled(min(max(wanted / work, at_length(_LEAST_SCALES)), _MOST_SCALE))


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
