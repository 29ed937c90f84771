"""One job's way to its limits: what is recorded, what is under way, and how much to order next."""

import collections
import math

import sinter

from harmony_sinter._sampling.jobs import Batch, Job, Limits, Totals
from harmony_sinter._sampling.stored_marks import marks_in

FIRST_BATCH_SHOTS = 100
_BATCH_GROWTH = 32
_SHORTEST_BATCH_SECONDS = 0.1


def add_totals(totals: dict[str, sinter.AnonTaskStats], more: Totals) -> None:
    for label, stats in more.items():
        totals[label] = totals.get(label, sinter.AnonTaskStats()) + stats


class Quota:
    """Reserves shots for batches, so that recorded and reserved shots together never pass `max_shots`.

    Attributes:
        strong_ids: By label.
        marks: By label, those that were recorded.
        reserved: Shots in unfinished batches.
        seconds: The time that this run has spent sampling the job.
    """

    def __init__(
        self,
        job: Job,
        options: sinter.CollectionOptions,
        strong_ids: dict[str, str],
        recorded: Totals,
        *,
        is_stored: bool,
    ) -> None:
        """If the rows are stored, and so may be added to later, each decoder leaves a mark."""
        self.job = job
        self.options = options
        self.strong_ids = strong_ids
        self.totals: dict[str, sinter.AnonTaskStats] = collections.defaultdict(sinter.AnonTaskStats)
        add_totals(self.totals, recorded)
        self.marks = marks_in(recorded, job.labels)
        self._is_stored, self._awaits_first, self._has_lost_first = is_stored, True, False
        self.reserved = 0
        self.seconds = 0.0
        self._compile_seconds = 0.0
        self._new_shots = 0
        self._largest_batch = 0
        self._errors = job.count_errors(self.totals)

    @property
    def shots(self) -> int:
        return self.totals[self.job.labels[0]].shots

    @property
    def errors(self) -> int:
        """The least of the counts to which `max_errors` applies."""
        return min(self._errors.values())

    @property
    def finished(self) -> bool:
        return self.shots >= self.options.max_shots or self._errors_left <= 0

    @property
    def wanted(self) -> int:
        """Shots still to order: no more than should bring the missing errors, at the rate seen so far."""
        if self.finished:
            return 0
        for_errors = self._errors_left * (self.shots + 1) / (self.errors + 1)
        shots_left = self.options.max_shots - self.shots
        return max(0, math.ceil(min(shots_left, for_errors)) - self.reserved)

    @property
    def _errors_left(self) -> float:
        return math.inf if self.options.max_errors is None else self.options.max_errors - self.errors

    def outlasts(self, compilations: float) -> bool:
        """Whether the shots still to order should take longer than so many compilations. True until that is known."""
        return (
            not self._new_shots or self.wanted * self.seconds / self._new_shots > compilations * self._compile_seconds
        )

    def reserve(self, seconds: float, shares: int) -> Limits:
        """Sets aside the shots of a batch of about `seconds`, and at most one of `shares` parts of what is wanted."""
        shots = max(self.options.start_batch_size or FIRST_BATCH_SHOTS, _BATCH_GROWTH * self._largest_batch)
        share = math.ceil(self.wanted / shares)
        if self.seconds > 0:
            rate = self._new_shots / self.seconds
            shots = min(shots, math.ceil(rate * seconds))
            share = max(share, math.ceil(rate * _SHORTEST_BATCH_SECONDS))
        shots = max(1, min(shots, share, self.wanted, self.options.max_batch_size or shots))
        self.reserved += shots
        most = self.options.max_errors
        errors = {} if most is None else {key: most - count for key, count in self._errors.items()}
        first_of = {
            label: self._is_stored and label not in self.marks for label in self.job.labels if self._awaits_first
        }
        self._awaits_first = False
        return Limits(shots, errors, seconds, first_of)

    def release(self, limits: Limits, *, is_done: bool) -> None:
        self.reserved -= limits.shots
        if limits.first_of and not is_done:
            # Probes may be what kills the workers, so the last try goes without them.
            self._is_stored &= not self._has_lost_first
            self._awaits_first = self._has_lost_first = True

    def record(self, batch: Batch) -> None:
        shots = batch.totals[self.job.labels[0]].shots if self.job.labels[0] in batch.totals else 0
        add_totals(self.totals, batch.totals)
        self._errors = self.job.count_errors(self.totals)
        self.seconds += batch.seconds
        self._compile_seconds = batch.compile_seconds
        self._new_shots += shots
        self._largest_batch = max(self._largest_batch, shots)

    def replace_job(self, job: Job) -> None:
        self.job = job
        self._errors = job.count_errors(self.totals)
