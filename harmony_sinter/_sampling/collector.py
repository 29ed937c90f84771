"""The one loop of every collection: keeps the workers supplied with orders, and counts each result once."""

import collections
import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Protocol

import sinter

from harmony_sinter._sampling.jobs import Batch, CollectionError, Died, Failed, Job, Order, Outcome, Refused, describe
from harmony_sinter._sampling.workers import Workers

# A job that takes down workers this many times in a row is given up.
MOST_DEATHS = 3


class Schedule(Protocol):
    """Decides what to sample next."""

    def unfinished(self) -> list[Job]:
        """Returns the jobs that may need further orders."""

    def next_order(self, worker: str, threads: Mapping[str, int], *, busy: bool) -> Order | None:
        """Returns work for one of the workers in `threads`. If it is `busy`, the order will wait behind another."""

    def settle(self, order: Order, result: Batch | Refused | None) -> list[sinter.TaskStats]:
        """Takes the result of an order, or None if it was lost. Returns the rows to record."""

    def status(self) -> str: ...


@dataclasses.dataclass(frozen=True)
class _Placement:
    worker: str
    time: int


@dataclasses.dataclass(frozen=True)
class _Deaths:
    count: int = 0
    latest: float = -math.inf


class Collector:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._placed: dict[Order, _Placement] = {}
        self._deaths: dict[Job, _Deaths] = {}
        self._clock = itertools.count()

    def run(self, schedule: Schedule) -> Iterator[sinter.Progress]:
        """Yields new rows and the state of the work, at least every second or so, until the schedule is done."""
        while self._placed or schedule.unfinished():
            try:
                self._place_orders(schedule)
                outcomes = self._workers.wait()
            except CollectionError as error:
                jobs = list(dict.fromkeys([*(order.job for order in self._placed), *schedule.unfinished()]))
                more = f", and {len(jobs) - 1} more" if len(jobs) > 1 else ""
                raise CollectionError(f"{error} Unfinished: {describe(jobs[0])}{more}.") from error
            # Every good result is reported before any bad one can raise.
            for order, outcome in sorted(outcomes, key=lambda pair: not isinstance(pair[1], Batch)):
                if rows := self._settle(schedule, order, outcome):
                    yield sinter.Progress(tuple(rows), self._status(schedule))
            if not any(isinstance(outcome, Batch) and outcome.totals for _, outcome in outcomes):
                yield sinter.Progress((), self._status(schedule))

    def _status(self, schedule: Schedule) -> str:
        return schedule.status() if self._workers.threads else self._workers.why_none

    def _place_orders(self, schedule: Schedule) -> None:
        threads = self._workers.threads
        load = collections.Counter(placement.worker for placement in self._placed.values())
        for depth in range(1, self._workers.orders_per_thread + 1):
            for worker, count in threads.items():
                while load[worker] < depth * count:
                    order = schedule.next_order(worker, threads, busy=load[worker] >= count)
                    if order is None:
                        break
                    self._placed[order] = _Placement(worker, next(self._clock))
                    self._workers.submit(order, worker)
                    load[worker] += 1

    def _settle(self, schedule: Schedule, order: Order, outcome: Outcome) -> list[sinter.TaskStats]:
        placement = self._placed.pop(order)
        if isinstance(outcome, Failed):
            error = CollectionError(f"A worker failed with {describe(order.job)}: {outcome.message}")
            error.add_note(outcome.traceback)
            raise error
        if isinstance(outcome, Batch):
            self._deaths.pop(order.job, None)
        elif isinstance(outcome, Died):
            self._note_death(order.job, placement, outcome.how)
        return schedule.settle(order, outcome if isinstance(outcome, Batch | Refused) else None)

    def _note_death(self, job: Job, placement: _Placement, how: str) -> None:
        """Workers that die together, as when a machine goes down, count as one death."""
        deaths = self._deaths.get(job, _Deaths())
        if placement.time > deaths.latest:
            deaths = self._deaths[job] = _Deaths(deaths.count + 1, next(self._clock))
        none_left = not self._workers.threads and not self._workers.replaces_dead
        if deaths.count >= MOST_DEATHS or (deaths.count > 1 and none_left):
            raise CollectionError(
                f"{describe(job)} keeps killing its workers: {deaths.count} died in a row, and the last one {how}. "
                "Give each worker more memory, or leave this task out. Finished batches are kept."
            )
        warnings.warn(
            f"Worker {placement.worker} {how} while it ran {describe(job)}. Its unfinished batch is sampled again.",
            stacklevel=1,
        )
