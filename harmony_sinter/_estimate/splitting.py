"""Independent chains of one length, and what their weights say."""

import math

import numpy as np

from harmony_sinter._estimate.chains import LEGS, NUM_MOVES, SHORTEST, Annealing, Chain
from harmony_sinter._estimate.direct import DirectSampling
from harmony_sinter._estimate.faults import FaultSet, Region
from harmony_sinter._estimate.trials import Steps
from harmony_sinter._statistics.intervals import Z_95
from harmony_sinter._statistics.uncertain import Uncertain

# The spread is the variance of the chains' log weights. It falls as 1 / moves. Near 1, the work for a given precision
# is close to its least, and the weights are even enough for their mean and its error to be trusted.
AIMED_SPREAD = 0.8
_FIRST_STRENGTHS = 0.2, 0.3, 0.2
_AIMED_ACCEPTANCE = 0.35
_LEAST_GROWTH, _LAST_GROWTH, _MOST_GROWTH = 2.5, 4, 6
# Chains start where a failure takes this share of a chain's moves to find, and twice as many are counted as are used.
_SHARE_TO_FIND_A_START = 0.1
_START_RATES = 5e-4, 0.02
_FAILURES_PER_CHAIN = 2
_LOWEST_START = 1.25
# Four times the moves should leave 0.25 of the spread, and raise the typical log rate by 0.375 of it.
_STALLED_SPREAD, _STALLED_RISE = 0.7, 0.15


class Splitting:
    """Chains that differ only in their first lists and their random numbers.

    Attributes:
        starts: The sampling that gives the rate at the first scale, and the chains' first lists.
        log_weights: (chains, LEGS).
        snapshots: Each chain's lists at the true scale.
    """

    def __init__(self, annealing: Annealing, start_rate: float, region: Region | None) -> None:
        self.annealing, self.region = annealing, region
        self.starts = DirectSampling(
            annealing.start, annealing.total_mean, f"start {annealing.moves}", start_rate, region=region
        )
        self.log_weights: np.ndarray = np.zeros((0, LEGS))
        self.snapshots: list[list[FaultSet]] = []
        self._start_rate = start_rate
        self._rejected = np.zeros(NUM_MOVES)

    @classmethod
    def first(cls, scan: DirectSampling, total_mean: float) -> "Splitting":
        return cls(
            Annealing(scan.scale, SHORTEST, _FIRST_STRENGTHS, total_mean), scan.failures / scan.shots, scan.region
        )

    def __len__(self) -> int:
        return len(self.snapshots)

    def grow_to(self, chains: int) -> Steps[None]:
        failures = _FAILURES_PER_CHAIN * chains
        yield from self.starts.grow_to(0 if len(self) else failures / self._start_rate / 4)
        while self.starts.failures < failures or len(self.starts.failing) < chains:
            yield from self.starts.grow_towards(failures)
        if chains <= len(self):
            return
        results = yield [
            Chain(self.annealing, k, self.starts.failing[k], region=self.region) for k in range(len(self), chains)
        ]
        self.log_weights = np.vstack([self.log_weights, [result["log_weights"] for result in results]])
        self.snapshots += [list(map(tuple, result["snapshots"])) for result in results]
        self._rejected += np.sum([result["rejected"] for result in results], axis=0)

    @property
    def spread(self) -> float:
        return float(self.log_weights[:, -1].var(ddof=1))

    @property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights[:, -1])

    @property
    def effective_chains(self) -> float:
        """How many chains of equal weight would be as precise."""
        weights = np.exp(self.log_weights[:, -1] - self.log_weights[:, -1].max())
        return float(weights.sum() ** 2 / np.square(weights).sum())

    def rate(self, shares: np.ndarray | float = 1.0, leg: int = LEGS - 1) -> Uncertain:
        """The failure rate at the end of a leg. With each chain's share of snapshots of some kind, that of the kind."""
        start = Uncertain.share(self.starts.failures, self.starts.shots)
        return start.times(Uncertain.mean_of(np.exp(self.log_weights[:, leg]) * shares))

    def most_at(self, scale: float) -> float:
        """An upper limit on the rate at any scale."""
        legs = np.flatnonzero(self.annealing.leg_scales[1:] >= scale)
        return self.rate(leg=legs[-1]).interval().high if len(legs) else 1.0

    @property
    def typical_log_rate(self) -> float:
        """The mean logarithm of the chains' own answers. It is below that of the rate by about half the spread."""
        return math.log(self.starts.failures / self.starts.shots) + float(self.log_weights[:, -1].mean())

    def gains_nothing_on(self, shorter: "Splitting") -> bool:
        """So it is when the spread comes from ways of failing between which chains never cross."""
        rise = self.typical_log_rate - shorter.typical_log_rate
        return self.spread > _STALLED_SPREAD * shorter.spread and rise < _STALLED_RISE * shorter.spread

    def is_above(self, shorter: "Splitting") -> bool:
        """Whether the answer has risen by more than the shorter chains' weights leave room for."""
        # The mean of a few log-normal weights is usually too low, but their logarithms show what it should be.
        spread = shorter.spread
        margin = Z_95 * math.sqrt((spread + spread**2 / 2) / len(shorter) + 1 / shorter.starts.failures)
        by_logs = shorter.typical_log_rate + spread / 2 + margin
        return self.rate().interval().low > max(shorter.rate().interval().high, math.exp(min(by_logs, 0)))

    def lengthened(self, growth: float | None = None) -> "Splitting":
        """Returns longer chains, whose start and moves are tuned by what these have shown."""
        old = self.annealing
        # The last step is a long one, since all the chains before it only serve as a comparison.
        needed = self.spread / AIMED_SPREAD
        step = needed if needed <= _MOST_GROWTH else needed / _LAST_GROWTH
        growth = growth or min(max(step, _LEAST_GROWTH), _MOST_GROWTH)
        moves = SHORTEST * math.ceil(growth * old.moves / SHORTEST)

        acceptance = 1 - self._rejected * NUM_MOVES / (len(self) * old.moves * (LEGS + 1) / LEGS)
        change = math.log(_AIMED_ACCEPTANCE) / np.log(np.clip(acceptance, 0.01, 0.8))
        strengths = np.minimum(np.array(old.strengths) * change, 0.9)

        rates = [self.starts.failures / self.starts.shots, *(self.rate(leg=leg).value for leg in range(LEGS))]
        log_rates = np.minimum.accumulate(np.log(np.maximum(rates, 1e-300)))
        wanted = math.log(np.clip(1 / (_SHARE_TO_FIND_A_START * moves), *_START_RATES))
        start = max(math.exp(np.interp(-wanted, -log_rates, np.log(old.leg_scales))), _LOWEST_START)
        start_rate = math.exp(np.interp(-math.log(start), -np.log(old.leg_scales), log_rates))
        # Rounded, so that the last digits of another machine's arithmetic do not rename the trials.
        annealing = Annealing(_rounded(start), moves, tuple(map(_rounded, strengths)), old.total_mean)
        return Splitting(annealing, _rounded(start_rate), self.region)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
