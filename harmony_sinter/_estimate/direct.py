"""Direct sampling at one scale of the noise."""

import math

from harmony_sinter._estimate.faults import FaultSet, Region
from harmony_sinter._estimate.trials import MOST_LISTS_KEPT, Sample, Steps
from harmony_sinter._statistics.intervals import Estimate, count_interval

_FIRST_SHOTS = 64
_MOST_SHOTS_PER_TRIAL = 2**16
_MOST_FAULTS_PER_TRIAL = 2**21
_MOST_TRIALS_AT_ONCE = 1024


class DirectSampling:
    """Counts that grow on request. The trials are the same however the requests are divided.

    Args:
        name: Makes it independent of other sampling at this scale.
        expected_rate: If given, trials are small enough to keep all their failing lists.

    Attributes:
        failing: Lists on which the decoder failed. They are independent draws.
        kept: Lists that were not discarded, if the scale is 1 and others were.
    """

    def __init__(
        self,
        scale: float,
        total_mean: float,
        name: str,
        expected_rate: float | None = None,
        *,
        region: Region | None = None,
        trial: type[Sample] = Sample,
    ) -> None:
        self.scale, self.region = scale, region
        self._name, self._trial = name, trial
        most = min(_MOST_SHOTS_PER_TRIAL, _MOST_FAULTS_PER_TRIAL / (1 + scale * total_mean))
        self._most = math.ceil(min(most, MOST_LISTS_KEPT / 8 / expected_rate) if expected_rate else most)
        self._trials = 0
        self.shots = self.failures = self.discards = 0
        self.failing: list[FaultSet] = []
        self.kept: list[FaultSet] = []

    @property
    def rate(self) -> Estimate:
        """Among the shots that were kept."""
        return count_interval(self.failures, self.shots - self.discards)

    def grow_to(self, shots: float) -> Steps[None]:
        """Overshoots by a quarter at most."""
        while self.shots < shots:
            trials: list[Sample] = []
            planned = self.shots
            while planned < shots and len(trials) < _MOST_TRIALS_AT_ONCE:
                size = min(self._most, max(_FIRST_SHOTS, planned // 4))
                trials.append(
                    self._trial(self.scale, size, f"{self._name} {self._trials + len(trials)}", region=self.region)
                )
                planned += size
            for result in (yield trials):
                self.failures += result["failures"]
                self.discards += result["discards"]
                self.failing += map(tuple, result["failing"])
                self.kept += map(tuple, result["kept"] if len(self.kept) < _MOST_SHOTS_PER_TRIAL else ())
            self.shots = planned
            self._trials += len(trials)

    def shots_for(self, failures: float) -> float:
        """About how many shots hold so many failures."""
        return self.shots * failures / max(self.failures, 0.5)

    def grow_towards(self, failures: float) -> Steps[None]:
        """Takes one step. It at most doubles the shots, so that little is lost if time runs out."""
        yield from self.grow_to(min(max(self.shots_for(failures), self.shots + 1), 2 * self.shots + 1))
