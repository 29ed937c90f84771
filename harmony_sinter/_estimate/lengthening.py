"""Chains are made longer until their answer stops rising, and their weights are even enough to be trusted."""

import math

from harmony_sinter._estimate.direct import DirectSampling
from harmony_sinter._estimate.faults import FaultSet, Region
from harmony_sinter._estimate.splitting import Splitting
from harmony_sinter._estimate.trials import Result, Steps

PILOT_CHAINS = 48
SCAN_FAILURES = 3
# The scan for a first scale takes so many shots at each, and then more if post-selection hides the failures.
_SCAN_SHOTS = 64, 8192
_SCAN_STEP = math.sqrt(2)
_FEWEST_FAULTS_SCANNED = 0.05
# Short chains are cheap, and the more there are, the rarer a way of failing that one of them starts in.
_LEAST_CHAINS, LEAST_MOVES_IN_ALL = 64, 200_000
_SPREAD_TO_ACCEPT, _SPREAD_TO_REJECT = 1.3, 2.0
_EFFECTIVE_SHARE_IF_STALLED = 0.25
_MOST_MOVES = 2**22


class Lengthening:
    """The chains of the whole model or of one region, and those that were tried before them.

    Args:
        surplus: Makes the chains this many times longer than they need be.

    Attributes:
        stalls: How many times in a row longer chains have gained nothing.
    """

    def __init__(self, scan: DirectSampling, total_mean: float, surplus: int = 1) -> None:
        self.splitting = self._shorter = Splitting.first(scan, total_mean)
        self.stalls = 0
        self._surplus = surplus

    def seem_long_enough(self) -> bool:
        """Judges the pilot chains, once for each length."""
        splitting, shorter = self.splitting, self._shorter
        if splitting is shorter or splitting.is_above(shorter):
            return False
        self.stalls = self.stalls + 1 if splitting.gains_nothing_on(shorter) else 0
        return bool(self.stalls) or splitting.spread <= _SPREAD_TO_ACCEPT

    def fill(self) -> Steps[None]:
        if self._surplus > 1:
            self._shorter, self.splitting = self.splitting, self.splitting.lengthened(self._surplus)
        yield from self.splitting.grow_to(max(_LEAST_CHAINS, LEAST_MOVES_IN_ALL // self.splitting.annealing.moves))

    def prove_too_short(self, spread: float) -> bool:
        """Takes the spread of those that count for something."""
        is_even = self.splitting.effective_chains >= _EFFECTIVE_SHARE_IF_STALLED * len(self.splitting)
        return self.splitting.is_above(self._shorter) or (spread > _SPREAD_TO_REJECT and self.stalls + is_even < 2)

    def lengthen(self) -> bool:
        """Returns False if they are as long as they may be."""
        if self.splitting.annealing.moves >= _MOST_MOVES:
            return False
        self._shorter, self.splitting = self.splitting, self.splitting.lengthened()
        return True

    def some_lists(self, count: int) -> list[FaultSet]:
        """At the true noise. They are not of the chains that give the estimate."""
        return [chain[-1] for chain in self._shorter.snapshots[:count]]


def scan(model: Result, region: Region | None = None) -> Steps[DirectSampling]:
    """Returns the sampling at the lowest scale where a few shots fail, or else at the last that was tried."""
    total_mean = model["total_mean"]
    for shots in _SCAN_SHOTS:
        scale = max(_SCAN_STEP, _FEWEST_FAULTS_SCANNED / total_mean)
        while True:
            sampling = DirectSampling(float(f"{scale:.3g}"), total_mean, f"scan {shots}", region=region)
            yield from sampling.grow_to(shots)
            if sampling.failures >= SCAN_FAILURES:
                return sampling
            scale *= _SCAN_STEP
            if scale > model["largest_scale"] or sampling.discards == sampling.shots:
                break
        if not sampling.discards:
            break
    return sampling
