"""Shares a budget of core time between jobs, so that stopping at any moment leaves every figure evenly served."""

import concurrent.futures
import pathlib
from collections.abc import Sequence

import tqdm

import harmony_sinter
from harmony_sinter._paper import store
from harmony_sinter._paper.plan import Job
from harmony_sinter._paper.sampling import take_turn
from harmony_sinter._paper.table import Progress, Table
from harmony_sinter._paper.workers import Workers

# A job's turns double in length between these, which spreads the cost of compiling and bounds what a kill loses.
SHORTEST_TURN_SECONDS = 1.0
LONGEST_TURN_SECONDS = 40.0
# The part of its weight that a job keeps once it has met its goal.
SPARE_SHARE = 0.2
# Workers that join a cluster late are noticed this soon.
_RECOUNT_SECONDS = 2.0

_Running = dict[concurrent.futures.Future, tuple[Job, float]]


def met_goal(job: Job, progress: Progress) -> bool:
    return progress.shots >= job.max_shots or (progress.shots > 0 and progress.failures >= job.goal)


def finished(job: Job, progress: Progress) -> bool:
    return progress.shots >= job.max_shots or (progress.shots > 0 and progress.failures >= job.ceiling)


def seconds_spent(jobs: Sequence[Job], table: Table) -> float:
    return sum(table.progress(job).seconds for job in jobs)


def next_turn(jobs: Sequence[Job], table: Table, running: Sequence[tuple[Job, float]]) -> tuple[Job, float] | None:
    """Returns the job that is furthest behind its share and the seconds to give it, or None if none can start."""
    turns = []
    for job in jobs:
        progress = table.progress(job)
        promised = sum(seconds for other, seconds in running if other is job)
        # A second turn at once could overshoot the limit on shots, unless the job's speed says it is far off.
        expected_shots = progress.shots * (1 + 2 * (promised + LONGEST_TURN_SECONDS) / max(progress.seconds, 1e-3))
        if finished(job, progress) or (promised and not 0 < expected_shots < job.max_shots):
            continue
        share = job.weight * (SPARE_SHARE if met_goal(job, progress) else 1)
        seconds = min(max(progress.seconds, SHORTEST_TURN_SECONDS * min(share, 2)), LONGEST_TURN_SECONDS)
        turns.append((((progress.seconds + promised) / share, -share), job, seconds))
    return min(turns, key=lambda turn: turn[0])[1:] if turns else None


def describe_cost(jobs: Sequence[Job], table: Table, budget_seconds: float, workers: int) -> str:
    spent = seconds_spent(jobs, table)
    left = 0 if all(finished(job, table.progress(job)) for job in jobs) else max(0, budget_seconds - spent)
    short = sum(not met_goal(job, table.progress(job)) for job in jobs)
    return (
        f"{short} of {len(jobs)} passes are short of their goal. {spent / 3600:.2f} of {budget_seconds / 3600:.2f}"
        f" core-hours are spent. Collecting takes up to {left / 60 / workers:.0f} more minutes on {workers} workers."
    )


def collect(jobs: Sequence[Job], folder: pathlib.Path, *, budget_seconds: float, workers: Workers) -> None:
    """Adds to the folder's statistics until the jobs end or have used the budget, counting earlier runs."""
    with store.sole_writer(folder):
        table = Table(store.read_stats(folder))
        run = store.describe_run()
        run["hardware"] = workers.hardware or run["hardware"]
        runs = [*store.read_runs(folder), run]
        running: _Running = {}
        spent = seconds_spent(jobs, table)
        layout = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} core-seconds [{elapsed}<{remaining}{postfix}]"
        with tqdm.tqdm(total=budget_seconds, initial=min(spent, budget_seconds), bar_format=layout, smoothing=0) as bar:
            while True:
                _start_turns(jobs, table, running, budget_seconds - spent, workers)
                if not running:
                    return
                done, _ = concurrent.futures.wait(running, _RECOUNT_SECONDS, concurrent.futures.FIRST_COMPLETED)
                if good := [future for future in done if not future.cancelled() and future.exception() is None]:
                    rows = [row for future in good for row in future.result()]
                    before, table = table, Table(store.add_stats(folder, rows))
                    for job in {running[future][0] for future in good}:
                        seconds = table.progress(job).seconds - before.progress(job).seconds
                        run["seconds"][job.kind] = round(run["seconds"].get(job.kind, 0) + seconds, 1)
                    store.write_runs(folder, runs)
                    spent = seconds_spent(jobs, table)
                    met = sum(met_goal(job, table.progress(job)) for job in jobs)
                    bar.set_postfix_str(f"{met}/{len(jobs)} goals met", refresh=False)
                    bar.update(min(spent, budget_seconds) - bar.n)
                for future in done:
                    del running[future]
                    future.result()  # A failure is raised only now that the good results are saved.


def _start_turns(jobs: Sequence[Job], table: Table, running: _Running, unspent: float, workers: Workers) -> None:
    """Gives each idle worker a turn, as far as the unspent seconds go."""
    for _ in range(workers.count() - len(running)):
        left = unspent - sum(seconds for _, seconds in running.values())
        turn = next_turn(jobs, table, list(running.values())) if left > 0 else None
        if turn is None:
            return
        job, seconds = turn[0], min(turn[1], max(left, SHORTEST_TURN_SECONDS))
        progress = table.progress(job)
        limits = (job.max_shots - progress.shots, job.ceiling - progress.failures)
        future = workers.executor.submit(take_turn, harmony_sinter.__version__, job, seconds, *limits)
        running[future] = (job, seconds)
