"""Shares a budget of core time between jobs, so that stopping at any moment leaves every figure evenly served."""

import collections
import math
import pathlib
from collections.abc import Mapping, Sequence

import sinter
import tqdm

from harmony_sinter._compare.shared import SharedJob
from harmony_sinter._errors import reason
from harmony_sinter._files.lock import sole_writer
from harmony_sinter._sampling.collector import Collector
from harmony_sinter._sampling.jobs import Batch, Experiment, Limits, Order, Refused, describe
from harmony_sinter._sampling.jobs import Job as WorkersJob
from harmony_sinter._sampling.workers import Workers
from paper import store
from paper.paired import PairedDecoders, decoder_of
from paper.plan import Job
from paper.posterior import PosteriorDecoders
from paper.table import Progress, Table, account_keys, pairing

# A job's batches double in length between these, which spreads the cost of compiling and bounds what a kill loses.
SHORTEST_BATCH_SECONDS = 1.0
LONGEST_BATCH_SECONDS = 40.0
# The part of its weight that a job keeps once it has met its goal.
SPARE_SHARE = 0.2


def met_goal(job: Job, progress: Progress) -> bool:
    return progress.shots >= job.max_shots or (progress.shots > 0 and progress.failures >= job.goal)


def finished(job: Job, progress: Progress) -> bool:
    return progress.shots >= job.max_shots or (progress.shots > 0 and progress.failures >= job.ceiling)


def seconds_spent(jobs: Sequence[Job], table: Table) -> float:
    return sum(table.progress(job).seconds for job in jobs)


def next_batch(jobs: Sequence[Job], table: Table, running: Sequence[tuple[Job, float]]) -> tuple[Job, float] | None:
    """Returns the job that is furthest behind its share and the seconds to give it, or None if none can start."""
    candidates = []
    for job in jobs:
        progress = table.progress(job)
        promised = sum(seconds for other, seconds in running if other is job)
        # A second batch at once could overshoot the limit on shots, unless the job's speed says it is far off.
        expected_shots = progress.shots * (1 + 2 * (promised + LONGEST_BATCH_SECONDS) / max(progress.seconds, 1e-3))
        if finished(job, progress) or (promised and not 0 < expected_shots < job.max_shots):
            continue
        share = job.weight * (SPARE_SHARE if met_goal(job, progress) else 1)
        seconds = min(max(progress.seconds, SHORTEST_BATCH_SECONDS * min(share, 2)), LONGEST_BATCH_SECONDS)
        candidates.append((((progress.seconds + promised) / share, -share), job, seconds))
    return min(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def describe_cost(jobs: Sequence[Job], table: Table, budget_seconds: float, workers: int) -> str:
    spent = seconds_spent(jobs, table)
    left = 0 if all(finished(job, table.progress(job)) for job in jobs) else max(0, budget_seconds - spent)
    short = sum(not met_goal(job, table.progress(job)) for job in jobs)
    return (
        f"{short} of {len(jobs)} passes are short of their goal. {spent / 3600:.2f} of {budget_seconds / 3600:.2f}"
        f" core-hours are spent. Collecting takes up to {left / 60 / workers:.0f} more minutes on {workers} workers."
    )


def shared_job(job: Job) -> SharedJob:
    """Returns what the workers are sent."""
    task = sinter.Task(circuit=job.point.circuit(), json_metadata=job.point.metadata)
    return SharedJob(
        Experiment.of(task, job.point.file_name),
        {name: decoder_of(name) for name in job.decoders},
        tuple(pairing(*pair) for pair in job.pairs),
        job.screened,
        PosteriorDecoders if job.kind == "posterior" else PairedDecoders,
    )


class Budget:
    """The schedule of the figures. Time is processor time, so a busy machine gets as much from the same budget.

    Attributes:
        spent: The seconds that the jobs have had, counting earlier runs.
        new_seconds: Those of this run, by kind of job.
    """

    def __init__(self, jobs: Sequence[Job], table: Table, seconds: float) -> None:
        self._jobs = jobs
        self._table = table
        self._seconds = seconds
        self._shared: dict[Job, SharedJob] = {}
        self._running: dict[Order, tuple[Job, float]] = {}
        self.spent = seconds_spent(jobs, table)
        self.new_seconds: dict[str, float] = collections.defaultdict(float)

    def unfinished(self) -> list[WorkersJob]:
        chosen = next_batch(self._jobs, self._table, []) if self.spent < self._seconds else None
        return [self._shared_job(chosen[0])] if chosen else []

    def next_order(self, worker: str, threads: Mapping[str, int], *, busy: bool) -> Order | None:
        running = list(self._running.values())
        left = self._seconds - self.spent - math.fsum(seconds for _, seconds in running)
        # Batches are long, so nothing is gained by queueing one.
        chosen = next_batch(self._jobs, self._table, running) if left > 0 and not busy else None
        if chosen is None:
            return None
        job, seconds = chosen[0], min(chosen[1], max(left, SHORTEST_BATCH_SECONDS))
        progress = self._table.progress(job)
        limits = Limits(job.max_shots - progress.shots, {job.lead: job.ceiling - progress.failures}, seconds)
        order = Order(self._shared_job(job), limits)
        self._running[order] = job, seconds
        return order

    def settle(self, order: Order, result: Batch | Refused | None) -> list[sinter.TaskStats]:
        job, _ = self._running.pop(order)
        if isinstance(result, Refused):
            raise ValueError(f"Cannot run {describe(order.job)}: {'; '.join(map(reason, result.errors.values()))}")
        if result is None:
            return []
        milliseconds = max(1, round(1000 * result.processor_seconds))
        stats = result.totals[job.accounted_in]
        stats.custom_counts.update(dict(zip(account_keys(job), (milliseconds, stats.shots), strict=True)))
        rows = result.rows(job.point.metadata)
        self._table.add(rows)
        self.spent = seconds_spent(self._jobs, self._table)
        self.new_seconds[job.kind] += milliseconds / 1000
        return rows

    def status(self) -> str:
        return f"{sum(met_goal(job, self._table.progress(job)) for job in self._jobs)}/{len(self._jobs)} goals met"

    def _shared_job(self, job: Job) -> SharedJob:
        if job not in self._shared:
            self._shared[job] = shared_job(job)
        return self._shared[job]


def collect(
    jobs: Sequence[Job], folder: pathlib.Path, *, budget_seconds: float, workers: Workers, hardware: str | None = None
) -> None:
    """Adds to the folder's statistics until the jobs end or have used the budget, counting earlier runs.

    Args:
        hardware: What the workers run on, if that is not this machine.
    """
    with sole_writer(folder / store.STATS):
        budget = Budget(jobs, Table(store.read_stats(folder)), budget_seconds)
        run = store.describe_run()
        run["hardware"] = hardware or run["hardware"]
        runs = [*store.read_runs(folder), run]
        layout = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} core-seconds [{elapsed}<{remaining}{postfix}]"
        initial = min(budget.spent, budget_seconds)
        with tqdm.tqdm(total=budget_seconds, initial=initial, bar_format=layout, smoothing=0) as bar:
            for progress in Collector(workers).run(budget):
                if progress.new_stats:
                    store.add_stats(folder, progress.new_stats)
                    run["seconds"] = {kind: round(seconds, 1) for kind, seconds in budget.new_seconds.items()}
                    store.write_runs(folder, runs)
                if progress.status_message != bar.postfix:
                    bar.set_postfix_str(progress.status_message)
                bar.update(min(budget.spent, budget_seconds) - bar.n)
