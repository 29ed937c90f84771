"""The schedules of `collect` and `compare`: find each job's strong ids, then run it to its limits."""

import collections
import itertools
import time
import warnings
from collections.abc import Callable, Mapping, Sequence

import sinter

from harmony_sinter._sampling import stored_marks
from harmony_sinter._sampling.jobs import Batch, CollectionError, Job, Order, Refused, describe
from harmony_sinter._sampling.quota import Quota
from harmony_sinter._sampling.workers.requests import Reply, Request

OnRefusal = Callable[[Job, dict[str, Exception]], Job | None]
"""Hears which of a job's decoders refused it, and why. Raises, or returns the job to go on with, if any."""

_SHORTEST_BATCH_SECONDS = 1.0
_LONGEST_BATCH_SECONDS = 30
_BATCH_SHARE_OF_RUN = 0.1
_BATCHES_PER_SECOND = 30  # Well within what a Dask scheduler manages.
# A slow job is put aside until every job has been tried. One that is this quick is finished at once.
_FIRST_VISIT_SECONDS = 1.0
# So is one that would otherwise spend a noticeable part of its time on being compiled again.
_COMPILATIONS_TO_OUTLAST = 20
_SHARES_PER_THREAD = 2
_STATUS_LINES = 20
_JOBS_CONSIDERED = 256


class _LatestCircuits:
    """A worker keeps the model of its latest circuit, so the jobs of one circuit are best left to one worker."""

    def __init__(self) -> None:
        self._by_worker: dict[str, int] = {}

    def note(self, worker: str, job: Job) -> None:
        self._by_worker[worker] = id(job.experiment)

    def cost_for(self, worker: str) -> Callable[[Job], tuple[bool, bool]]:
        """Returns a key that puts the worker's own circuit first, and other workers' last."""
        own, taken = self._by_worker.get(worker), set(self._by_worker.values())
        return lambda job: (id(job.experiment) != own, id(job.experiment) in taken)


class Identification:
    """Has the workers compute strong ids, which takes each circuit's model.

    Attributes:
        strong_ids: For each job whose circuit has a model, the ids by label.
    """

    def __init__(self, jobs: Sequence[Job], on_refusal: OnRefusal) -> None:
        self._waiting = list(jobs)
        self._circuits = _LatestCircuits()
        self._total = len(jobs)
        self._on_refusal = on_refusal
        self._seen: set[str] = set()
        self.strong_ids: dict[Job, dict[str, str]] = {}

    def unfinished(self) -> list[Job]:
        return list(self._waiting)

    def next_order(self, worker: str, threads: Mapping[str, int], *, busy: bool) -> Order | None:
        if not self._waiting:
            return None
        job = min(self._waiting[:_JOBS_CONSIDERED], key=self._circuits.cost_for(worker))
        self._waiting.remove(job)
        self._circuits.note(worker, job)
        return Order(job)

    def settle(self, order: Order, result: Batch | Refused | None) -> list[sinter.TaskStats]:
        if result is None:
            self._waiting.insert(0, order.job)
        elif isinstance(result, Refused):
            self._on_refusal(order.job, result.errors)
        elif self._seen.isdisjoint(result.strong_ids.values()):
            self._seen.update(result.strong_ids.values())
            self.strong_ids[order.job] = result.strong_ids
        else:
            raise ValueError(f"The same task is given twice: {describe(order.job)}.")
        return []

    def status(self) -> str:
        return f"Analyzed {len(self.strong_ids)}/{self._total} tasks..."


class ToLimits:
    """Runs every job to its limits. Each is tried early on, so that a refusal does not wait for hours.

    First of all, each decoder that has a stored mark must show that it still behaves so.
    """

    def __init__(self, quotas: Sequence[Quota], on_refusal: OnRefusal) -> None:
        # Ordered sets.
        self._unchecked = dict.fromkeys(quota for quota in quotas if quota.marks)
        self._open = dict.fromkeys(quota for quota in quotas if not quota.finished)
        self._untried = dict.fromkeys(quota for quota in self._open if not quota.shots)
        self._on_refusal = on_refusal
        self._start = time.monotonic()
        self._assigned: dict[str, Quota] = {}
        self._circuits = _LatestCircuits()
        self._ordered: dict[Order, Quota] = {}

    def unfinished(self) -> list[Job]:
        return [quota.job for quota in self._open | self._unchecked]

    def next_order(self, worker: str, threads: Mapping[str, int], *, busy: bool) -> Order | None:
        """A worker stays with the job that it has compiled, and then joins the job with the fewest threads."""
        if self._unchecked:
            return self._next_check(worker)
        self._assigned = {name: quota for name, quota in self._assigned.items() if name in threads}
        sharers: collections.Counter[Quota] = collections.Counter()
        for name, other in self._assigned.items():
            sharers[other] += threads[name] if name != worker else 0
        quota = self._assigned.get(worker)
        if quota not in self._open:
            quota = None
        if quota and not quota.wanted and busy:
            return None  # Its running batches may show that the job needs more.
        if not quota or not quota.wanted or self._can_wait(quota):
            others = itertools.chain(self._untried, self._open)
            suitable = (other for other in others if other.wanted and (not sharers[other] or other.outlasts(1)))
            wanting = list(itertools.islice(suitable, _JOBS_CONSIDERED + len(threads)))
            if not wanting:
                return None
            cost = self._circuits.cost_for(worker)
            quota = min(wanting, key=lambda other: (other not in self._untried, sharers[other], cost(other.job)))
            self._circuits.note(worker, quota.job)
        self._assigned[worker] = quota
        self._untried.pop(quota, None)
        # Shares shrink towards the end, so that workers finish together. That can wait while there is other work.
        shares = (1 if self._untried else _SHARES_PER_THREAD) * (sharers[quota] + threads[worker])
        order = Order(quota.job, quota.reserve(self._batch_seconds(quota), shares))
        self._ordered[order] = quota
        return order

    def _next_check(self, worker: str) -> Order | None:
        asked = set(self._ordered.values())
        if (quota := next((each for each in self._unchecked if each not in asked), None)) is None:
            return None
        self._assigned[worker] = quota
        order = Request(quota.job, question=stored_marks.CheckMarks(quota.marks))
        self._ordered[order] = quota
        return order

    def _can_wait(self, quota: Quota) -> bool:
        visited = quota.seconds > _FIRST_VISIT_SECONDS
        return bool(self._untried) and visited and quota.outlasts(_COMPILATIONS_TO_OUTLAST)

    def _batch_seconds(self, quota: Quota) -> float:
        """Batches lengthen as a run goes on or a cluster grows, which spares the scheduler and keeps the CSV short."""
        by_age = _BATCH_SHARE_OF_RUN * (time.monotonic() - self._start)
        seconds = max(_SHORTEST_BATCH_SECONDS, by_age, len(self._assigned) / _BATCHES_PER_SECOND)
        return min(seconds, quota.options.max_batch_seconds or _LONGEST_BATCH_SECONDS)

    def settle(self, order: Order, result: Batch | Refused | None) -> list[sinter.TaskStats]:
        quota = self._ordered.pop(order)
        if order.limits:
            quota.release(order.limits, is_done=isinstance(result, Batch))
        rows = []
        if isinstance(result, Reply):
            if result.answer:
                raise stored_marks.refusal(result.answer, order.job)
            del self._unchecked[quota]
        elif isinstance(result, Batch):
            for warning in result.warnings:
                warnings.warn(warning, stacklevel=1)
            if not result.strong_ids.items() <= quota.strong_ids.items():
                raise CollectionError(
                    f"Two workers derive different models from {order.job.experiment.name}. "
                    "Install one version of Stim on every worker, then resume."
                )
            quota.record(result)
            rows = result.rows(order.job.experiment.task.json_metadata)
        elif isinstance(result, Refused) and order.job is quota.job and (quota in self._open or not order.limits):
            if job := self._on_refusal(order.job, result.errors):
                quota.replace_job(job)
            else:
                self._open.pop(quota, None)
                self._unchecked.pop(quota, None)
        if quota.finished and quota in self._open:
            del self._open[quota]
        return rows

    def status(self) -> str:
        if self._unchecked:
            return f"Checking that the decoders of {len(self._unchecked)} stored tasks are unchanged..."
        lines = [f"{len(self._open)} tasks left, on {len(self._assigned)} workers:"]
        running = (quota for quota in self._ordered.values() if quota in self._open)
        for quota in [*dict.fromkeys([*running, *itertools.islice(self._open, _STATUS_LINES)])][:_STATUS_LINES]:
            shots = f"{quota.shots:,}/{quota.options.max_shots:,}"
            lines.append(f"  {shots:>25} shots {quota.errors:>9,} errors  {describe(quota.job)}")
        return "\n".join(lines)
