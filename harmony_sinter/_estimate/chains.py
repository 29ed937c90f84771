"""Chains that carry a failing list of faults from a high scale of the noise down to the true one.

This is annealed importance sampling (Neal, arXiv physics/9803008). Before each move the scale drops a little, and the
chain's weight is multiplied by how much likelier its list has become. The mean weight is the ratio of the failure rates
at the two scales, however short the chain. But the weights of short chains are so skewed that any affordable number of
them reads far too low.
"""

import dataclasses
import functools
import time
from collections.abc import Sequence

import numpy as np

from harmony_sinter._estimate.faults import FaultSet
from harmony_sinter._estimate.judge import Judge
from harmony_sinter._estimate.trials import Result, Trial
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

# A chain can be put aside after each block of moves. They are numbered as in src/harmony/faults/moves.h.
NUM_MOVES = 3
_BLOCK = np.tile(np.arange(NUM_MOVES, dtype=np.uint8), 4)
# The weight is noted after each leg of the way down.
LEGS = 16
SHORTEST = LEGS * len(_BLOCK)
# At the true scale the chain goes on for a leg, and its list is noted up to this many times.
_SNAPSHOTS = 4
_FAULTS_PER_REGROUPING = 6
_GRID = 512


@dataclasses.dataclass(frozen=True)
class Annealing:
    """How chains move.

    Attributes:
        start: The first scale.
        moves: On the way down. A multiple of SHORTEST.
        strengths: Of each kind of move.
        total_mean: The mean number of faults at scale 1.
    """

    start: float
    moves: int
    strengths: tuple[float, ...]
    total_mean: float

    @property
    def blocks_per_leg(self) -> int:
        return self.moves // SHORTEST

    @functools.cached_property
    def log_scales(self) -> np.ndarray:
        """Before each block, and after the last. The scale drops slowly where the number of faults varies most."""
        grid = np.linspace(np.log(self.start), 0, _GRID)
        # The faults that the failure does not need are Poisson. The others vary less, and more slowly.
        variance = np.exp(grid) * self.total_mean + 4 * np.sqrt(np.exp(grid) / self.start) + 0.01
        length = np.cumsum(np.sqrt(variance))
        down = np.interp(np.linspace(length[0], length[-1], LEGS * self.blocks_per_leg + 1), length, grid)
        return np.concatenate([down, np.zeros(self.blocks_per_leg)])

    @property
    def leg_scales(self) -> np.ndarray:
        """The first scale, and that at the end of each leg."""
        return np.exp(self.log_scales[:: self.blocks_per_leg][: LEGS + 1])


@dataclasses.dataclass(frozen=True, eq=False)
class Chain(Trial):
    """Its result has the `log_weights` after each leg, the `snapshots`, and the moves of each kind `rejected`."""

    annealing: Annealing
    index: int
    first: FaultSet

    @property
    def cost(self) -> int:
        return self.annealing.moves * (LEGS + 1) // LEGS


def advance(
    judge: Judge, chains: Sequence[Chain], states: Sequence[Result | None], task_seed: str, deadline: float
) -> tuple[bool, list[Result]]:
    """Moves chains that have the same annealing, and are at the same block, until they end or the deadline is past.

    Returns whether they have ended, and their results or states. These do not depend on which chains go together.
    """
    annealing = chains[0].annealing
    per_leg, log_scales = annealing.blocks_per_leg, annealing.log_scales
    fresh = {"block": 0, "sum": 0.0, "log_weights": [], "snapshots": [], "rejected": [0] * NUM_MOVES, "decoded": 0}
    begun = [state or {**fresh, "list": chain.first} for chain, state in zip(chains, states, strict=True)]
    block = begun[0]["block"]
    lists = Ragged.from_lists([state["list"] for state in begun])
    sums = np.array([state["sum"] for state in begun])
    seeds = np.array([chain.seed(task_seed) for chain in chains], np.uint64)
    strengths = np.array(annealing.strengths)
    within = np.arange(1, len(_BLOCK) + 1) / len(_BLOCK)
    counts = np.zeros((len(chains), 1 + 2 * NUM_MOVES), np.int64)
    log_weights, snapshots = [], []

    while block < len(log_scales) - 1:
        drop = log_scales[block + 1] - log_scales[block]
        scales = np.exp(log_scales[block] + drop * within)
        regroupings = 1 + int(scales[0] * annealing.total_mean / _FAULTS_PER_REGROUPING)
        block_seeds = scramble(seeds + np.uint64(block))
        lists, new = judge.faults.run_chains(lists, block_seeds, scales, _BLOCK, strengths, regroupings, judge.fails)
        sums += new[:, 0] * (drop / len(_BLOCK))
        counts += new
        block += 1
        if block > LEGS * per_leg:
            if (len(log_scales) - 1 - block) % -(-per_leg // _SNAPSHOTS) == 0:
                snapshots.append(lists.to_lists())
        elif block % per_leg == 0:
            log_weights.append((sums + annealing.total_mean * (annealing.start - scales[-1])).tolist())
        if time.monotonic() > deadline:
            break

    return block == len(log_scales) - 1, [
        {
            "block": block,
            "list": lists[k].tolist(),
            "sum": float(sums[k]),
            "log_weights": state["log_weights"] + [leg[k] for leg in log_weights],
            "snapshots": state["snapshots"] + [snapshot[k] for snapshot in snapshots],
            "rejected": (counts[k, 1 + NUM_MOVES :] + state["rejected"]).tolist(),
            "decoded": int(counts[k, 1 : 1 + NUM_MOVES].sum()) + state["decoded"],
        }
        for k, state in enumerate(begun)
    ]
