"""The account of one task: what is recorded, what is under way, and how much to order next."""

import dataclasses
import math

import sinter

from harmony_sinter._cluster.worker import count_errors

_FIRST_BATCH_SHOTS = 100
_SHORTEST_BATCH_SECONDS = 0.1


@dataclasses.dataclass(eq=False)
class Ledger:
    options: sinter.CollectionOptions
    error_key: str | None
    total: sinter.AnonTaskStats
    reserved: int = 0  # Shots in unfinished batches. With the total, never more than max_shots.
    largest_batch: int = 0

    @property
    def shots_left(self) -> int:
        return self.options.max_shots - self.total.shots

    @property
    def errors_left(self) -> float:
        if self.options.max_errors is None:
            return math.inf
        return self.options.max_errors - count_errors(self.total, self.error_key)

    @property
    def finished(self) -> bool:
        return self.shots_left <= 0 or self.errors_left <= 0

    @property
    def wanted(self) -> int:
        """Shots still to order: no more than should bring the missing errors, at the rate seen so far."""
        if self.finished:
            return 0
        shots_per_error = (self.total.shots + 1) / (count_errors(self.total, self.error_key) + 1)
        return max(0, math.ceil(min(self.shots_left, self.errors_left * shots_per_error)) - self.reserved)

    def reserve(self, seconds: float, sharers: int) -> int:
        """Sets aside the shots of a batch of about `seconds`, leaving a share for each of `sharers` threads."""
        shots = max(self.options.start_batch_size or _FIRST_BATCH_SHOTS, 8 * self.largest_batch)
        share = math.ceil(self.wanted / sharers)
        if self.total.seconds > 0:
            rate = self.total.shots / self.total.seconds
            shots = min(shots, math.ceil(rate * seconds))
            share = max(share, math.ceil(rate * _SHORTEST_BATCH_SECONDS))
        shots = max(1, min(shots, share, self.wanted, self.options.max_batch_size or shots))
        self.reserved += shots
        return shots

    def settle(self, reserved: int, stats: sinter.AnonTaskStats) -> None:
        """Records a finished batch, which may have stopped short of the shots reserved for it."""
        self.reserved -= reserved
        self.total += stats
        self.largest_batch = max(self.largest_batch, stats.shots)
