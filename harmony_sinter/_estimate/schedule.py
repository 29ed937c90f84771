"""Hands the trials that each estimate's method asks for to the workers."""

import collections
import dataclasses
import math
import time
from collections.abc import Callable, Mapping, Sequence

import sinter

from harmony_sinter._errors import brief_reason
from harmony_sinter._estimate.chains import Chain
from harmony_sinter._estimate.finding import Finding
from harmony_sinter._estimate.job import EstimateJob, Progress, Work
from harmony_sinter._estimate.method import Method
from harmony_sinter._estimate.store import Store
from harmony_sinter._estimate.trials import Result, Trial
from harmony_sinter._sampling import stored_marks
from harmony_sinter._sampling.jobs import Batch, Job, Order, Refused, describe
from harmony_sinter._sampling.workers.requests import Reply, Request

# A kill loses at most the orders that are out. They lengthen as a run goes on.
_ORDER_SECONDS = 1.0, 10.0
_ORDER_SHARE_OF_RUN = 0.05
# Chains move in step, so an order's chains are the size of the decoder's batches. Their every step should be brief.
_MOST_CHAINS_PER_ORDER = 512
_LONGEST_STEP_SECONDS = 0.05
_SHORTEST_STEP_SECONDS = 2e-4
_STATUS_LINES = 20


class Task:
    """One estimate under way.

    Attributes:
        seed: That of the run, and the job's identity.
        refusal: Why the decoder cannot handle the model, if so.
        has_restarted: The stored work was for other noise than the task has, and was dropped.
        decoded: The shots behind the finding, in this run or earlier ones.
        processor_seconds: What the workers spent in this run.
        decoder_seconds: The decoder's part of that.
    """

    def __init__(self, job: EstimateJob, method: Method, seed: int, store: Store, max_seconds: float | None) -> None:
        self.job = job
        self.refusal: str | None = None
        self.decoded = 0
        self.processor_seconds = self.decoder_seconds = 0.0
        self.has_ended = self.has_restarted = False
        self._method, self._steps, self._store = method, method.run(), store
        self.seed = f"{seed} {job.identity}"
        self._seconds_left = math.inf if max_seconds is None else max_seconds
        self._clock_read: float | None = None
        self._seconds_per_shot = 0.0
        self._results: dict[str, Result] = {}
        self._counted: set[str] = set()
        self._waiting: dict[str, tuple[Trial, Result | None]] = {}
        self._orders_out = 0
        self._shots_since_guess = 0
        # The first trial always runs, to show that the noise and the decoder are those of any stored work.
        self._wave = next(self._steps)
        self._waiting = {trial.key: (trial, None) for trial in self._wave}

    @property
    def finding(self) -> Finding:
        finding = self._method.finding
        if self.has_ended:
            return finding
        stop = "Time ran out" if self._seconds_left <= 0 else "The run stopped"
        return dataclasses.replace(finding, problems=[f"{stop} while {self._method.activity}.", *finding.problems])

    @property
    def is_untried(self) -> bool:
        """Whether the decoder has yet to show that it takes the model."""
        return self.is_open and not self._counted

    @property
    def is_open(self) -> bool:
        return not self.has_ended and self.refusal is None and self._seconds_left > 0

    @property
    def has_work(self) -> bool:
        return self.is_open and bool(self._waiting)

    def order(self, idle_threads: int, seconds: float) -> Request:
        """Takes an even share of the trials that can go together."""
        self._read_clock(+1)
        group = _group(*next(iter(self._waiting.values())))
        keys = [key for key, waiting in self._waiting.items() if _group(*waiting) == group]
        count = math.ceil(len(self._waiting) / idle_threads)
        if group is not None:
            per_shot = max(self._seconds_per_shot, 1e-9)
            count = max(count, int(_SHORTEST_STEP_SECONDS / per_shot))
            count = min(count, _MOST_CHAINS_PER_ORDER, math.ceil(_LONGEST_STEP_SECONDS / per_shot))
        trials, states = zip(*(self._waiting.pop(key) for key in keys[:count]), strict=True)
        if self.is_untried:
            return Request(self.job, question=Work(trials, states, self.seed, math.inf, self._stored_mark))
        return Request(self.job, question=Work(trials, states, self.seed, min(seconds, self._seconds_left)))

    def settle(self, work: Work, result: Batch | Refused | None) -> None:
        progress = Progress({}, {}, 0, 0)
        if isinstance(result, Refused):
            why = brief_reason(result.errors[self.job.label])
            self.refusal = f"{self.job.label} cannot decode {self.job.experiment.name}: {why}"
        elif isinstance(result, Reply):
            progress = result.answer if self._counted else self._resumed(result.answer)
            self._store.put(self.seed, progress.finished, progress.paused)
            self.processor_seconds += result.processor_seconds
            self.decoder_seconds += progress.decoder_seconds
            self._shots_since_guess += progress.decoded
            if progress.decoded and (isinstance(work.trials[0], Chain) or not self._has_timed_chains):
                self._seconds_per_shot = result.seconds / progress.decoded
        self._results |= progress.finished
        unfinished = {
            trial.key: (trial, progress.paused.get(trial.key, state))
            for trial, state in zip(work.trials, work.states, strict=True)
            if trial.key not in progress.finished
        }
        self._waiting = unfinished | self._waiting
        if not self._waiting and self._orders_out == 1 and self.refusal is None:
            self._take_next_wave([self._results[trial.key] for trial in self._wave])
        self._read_clock(-1)

    @property
    def _stored_mark(self) -> str | None:
        return self._store.mark(self.job.identity) if self._store.is_kept else None

    def _resumed(self, first: Progress) -> Progress:
        """Takes the first trial's result. Raises if the decoder has changed."""
        if self._store.is_kept:
            if first.mark is None:
                raise stored_marks.refusal([self.job.label], self.job)
            self._store.set_mark(self.job.identity, first.mark)
        ((key, now),) = first.finished.items()
        is_done, then = self._store.get(self.seed, key)
        if not is_done or then is None:
            return first
        if then["faults"] == now["faults"] and math.isclose(then["total_mean"], now["total_mean"], rel_tol=1e-12):
            return dataclasses.replace(first, finished={key: then})
        self._store.forget(self.seed)
        self.has_restarted = True
        return first

    @property
    def _has_timed_chains(self) -> bool:
        """Their shots are the slow ones, and the most."""
        return self._method.finding.method == "splitting" and self._seconds_per_shot > 0

    def status(self, threads: int) -> str:
        finding, shots_left = self._method.finding, self._method.shots_left
        words = [self._method.activity]
        if finding.rate.value:
            words.append(f"at least {finding.rate.low:.2g}" if finding.problems else f"{finding.rate.value:.2g} so far")
        if shots_left is not None and self._seconds_per_shot:
            waiting = sum(trial.cost for trial in self._wave) - self._shots_since_guess
            shots = max(shots_left - self._shots_since_guess, waiting, 0)
            seconds = min(shots * self._seconds_per_shot / max(threads, 1), self._seconds_left)
            words.append(f"{'at least' if finding.problems else 'about'} {_duration(seconds)} left")
        return f"{describe(self.job)}: {', '.join(words)}"

    def _read_clock(self, change_in_orders: int) -> None:
        """A task's time runs while any worker has an order of it."""
        now = time.monotonic()
        if self._clock_read is not None:
            self._seconds_left -= now - self._clock_read
        self._orders_out += change_in_orders
        self._clock_read = now if self._orders_out else None

    def _take_next_wave(self, results: list[Result]) -> None:
        """Goes on until the method asks for a trial that the store has no result of."""
        while not self._waiting:
            for trial, result in zip(self._wave, results, strict=True):
                self.decoded += 0 if trial.key in self._counted else result["decoded"]
                self._counted.add(trial.key)
            try:
                self._wave = self._steps.send(results)
            except StopIteration:
                self.has_ended = True
                return
            self._results, self._shots_since_guess = {}, 0
            for trial in self._wave:
                done, stored = self._store.get(self.seed, trial.key)
                if done and stored is not None:
                    self._results[trial.key] = stored
                else:
                    self._waiting[trial.key] = trial, stored
            results = [] if self._waiting else [self._results[trial.key] for trial in self._wave]


class EstimateSchedule:
    """Every decoder is tried on its model before any long work. A worker then stays with the task that it compiled.

    Args:
        on_close: Hears of each task that ends, is refused or runs out of time.
    """

    def __init__(self, tasks: Sequence[Task], on_close: Callable[[Task], None] = lambda task: None) -> None:
        self._open = [task for task in tasks if task.is_open]
        self._on_close = on_close
        self._start = time.monotonic()
        self._assigned: dict[str, Task] = {}
        self._ordered: dict[Order, tuple[Task, Work]] = {}
        self._threads: Mapping[str, int] = {}

    def unfinished(self) -> list[Job]:
        return [task.job for task in self._open]

    def next_order(self, worker: str, threads: Mapping[str, int], *, busy: bool) -> Order | None:
        self._threads = threads
        if busy:
            return None  # A trial that waits behind another holds up its whole wave.
        untried = [task for task in self._open if task.is_untried]
        ready = [task for task in untried or self._open if task.has_work]
        if not ready:
            return None
        task = self._assigned.get(worker)
        if task not in ready:
            sharers = collections.Counter(self._assigned.values())
            task = self._assigned[worker] = min(ready, key=sharers.__getitem__)
        assert task is not None
        idle = math.ceil((sum(threads.values()) - len(self._ordered)) / len(ready))
        shortest, longest = _ORDER_SECONDS
        seconds = min(max(_ORDER_SHARE_OF_RUN * (time.monotonic() - self._start), shortest), longest)
        order = task.order(max(idle, 1), seconds)
        assert isinstance(order.question, Work)
        self._ordered[order] = task, order.question
        return order

    def settle(self, order: Order, result: Batch | Refused | None) -> list[sinter.TaskStats]:
        task, work = self._ordered.pop(order)
        task.settle(work, result)
        if not task.is_open and all(task is not other for other, _ in self._ordered.values()):
            self._open.remove(task)
            self._on_close(task)
        return []

    def status(self) -> str:
        sharers: collections.Counter[Task] = collections.Counter()
        for worker, task in self._assigned.items():
            sharers[task] += self._threads.get(worker, 0)
        running = [task for task in self._open if sharers[task]][:_STATUS_LINES]
        return "\n".join(
            [f"Estimates left: {len(self._open)}", *(f"  {task.status(sharers[task])}" for task in running)]
        )


def _group(trial: Trial, state: Result | None) -> int | None:
    """Chains go together if they are at the same block. A wave has chains of one annealing, or none."""
    return (state["block"] if state else 0) if isinstance(trial, Chain) else None


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
