"""Collects what the chosen figures lack, on this machine or a Dask cluster, and draws them."""

import concurrent.futures
import contextlib
import multiprocessing
import os
import pathlib
import signal
import sys
import threading
from collections.abc import Collection, Iterator

from harmony_sinter._cluster.connection import Roster, connect
from harmony_sinter._experiments import plan, store
from harmony_sinter._experiments.collection import collect, describe_cost
from harmony_sinter._experiments.table import Table

CORE_HOURS = {"quick": 0.3, "full": 10.0}


def collect_figures(
    folder: pathlib.Path,
    *,
    figures: Collection[int],
    passes: Collection[str],
    core_hours: float,
    processes: int,
    dask_scheduler: str | None = None,
    dry_run: bool = False,
) -> None:
    """Says what collecting will cost, then collects until `folder` holds `core_hours` of work on these figures."""
    jobs = plan.jobs_for(figures, passes)
    if not jobs:
        return
    store.check_page_is_ours(folder)
    table = Table(store.read_stats(folder))
    pool = _local_workers(processes) if dask_scheduler is None else _cluster_workers(dask_scheduler)
    with pool as (executor, workers, hardware):
        print(describe_cost(jobs, table, 3600 * core_hours, workers), file=sys.stderr)
        if not dry_run:
            collect(
                jobs, folder, budget_seconds=3600 * core_hours, executor=executor, workers=workers, hardware=hardware
            )


def draw_results(folder: pathlib.Path, figures: Collection[int]) -> pathlib.Path:
    """Draws figures from the folder's statistics, rewrites its page and returns the page's path."""
    # Imported late, because every worker imports this module and none of them needs Matplotlib.
    from harmony_sinter._experiments.figures.catalogue import draw_figures
    from harmony_sinter._experiments.page import render_page

    store.check_page_is_ours(folder)
    table = Table(store.read_stats(folder))
    draw_figures(table, folder, figures)
    store.write_page(folder, render_page(table, store.read_runs(folder)))
    return folder / store.PAGE


_Workers = tuple[concurrent.futures.Executor, int, str | None]


@contextlib.contextmanager
def _local_workers(processes: int) -> Iterator[_Workers]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(processes, context, initializer=_start_worker) as executor:
        try:
            yield executor, processes, None
        except BaseException:
            # Leaving the pool would otherwise wait for every turn in progress.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _start_worker() -> None:
    """Leaves Ctrl-C to the parent, and ends this worker if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@contextlib.contextmanager
def _cluster_workers(address: str) -> Iterator[_Workers]:
    with connect(address) as client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
            client.wait_for_workers(1)
        roster = Roster(client)
        roster.refresh()
        machines = sorted({run["hardware"] for run in client.run(store.describe_run).values()})
        # Turns with equal arguments draw different shots, so Dask must not treat them as one.
        yield client.get_executor(pure=False), sum(roster.threads.values()), f"Dask: {'; '.join(machines)}"
