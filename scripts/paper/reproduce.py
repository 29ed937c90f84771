"""Collects what the chosen figures lack, on this machine or a Dask cluster, and draws them."""

import contextlib
import pathlib
import sys
from collections.abc import Collection

from harmony_sinter._files.output import replace_text
from harmony_sinter._sampling.workers import Workers
from harmony_sinter._sampling.workers.cluster import ClusterWorkers, cluster_at
from harmony_sinter._sampling.workers.local import LocalWorkers
from paper import plan, store
from paper.collection import collect, describe_cost
from paper.table import Table

CORE_HOURS = {"quick": 0.3, "full": 10.0}


def collect_figures(
    folder: pathlib.Path,
    *,
    figures: Collection[int],
    passes: Collection[str],
    distances: Collection[int],
    core_hours: float,
    processes: int,
    dask_scheduler: str | None = None,
    dry_run: bool = False,
) -> None:
    """Says what collecting will cost, then collects until `folder` holds `core_hours` of work on these figures."""
    jobs = [job for job in plan.jobs_for(figures, passes) if job.point.d in distances]
    if not jobs:
        return
    store.check_page_is_ours(folder)
    table = Table(store.read_stats(folder))
    store.read_runs(folder)  # A file that is not ours is refused before anything is written beside it.
    hardware = None
    with contextlib.ExitStack() as stack:
        if dask_scheduler is None:
            workers: Workers = stack.enter_context(contextlib.closing(LocalWorkers(processes)))
        else:
            workers = cluster = stack.enter_context(cluster_at(dask_scheduler))
            processes, hardware = _describe_cluster(cluster)
        print(describe_cost(jobs, table, 3600 * core_hours, processes), file=sys.stderr)
        if not dry_run:
            collect(jobs, folder, budget_seconds=3600 * core_hours, workers=workers, hardware=hardware)


def _describe_cluster(cluster: ClusterWorkers) -> tuple[int, str]:
    """Returns its threads and its hardware, once it has a worker."""
    cluster.wait()
    if not cluster.threads:
        print(cluster.why_none, file=sys.stderr)
    while not cluster.threads:
        cluster.wait()
    runs = cluster.client.run(store.describe_run, workers=list(cluster.threads), on_error="ignore")
    return sum(cluster.threads.values()), f"Dask: {'; '.join(sorted({run['hardware'] for run in runs.values()}))}"


def draw_results(folder: pathlib.Path, figures: Collection[int]) -> pathlib.Path:
    """Draws figures from the folder's statistics, rewrites its page and returns the page's path."""
    # Imported late, because every worker imports this module and none of them needs Matplotlib.
    from paper.figures.catalogue import draw_figures
    from paper.page import render_page

    store.check_page_is_ours(folder)
    table = Table(store.read_stats(folder))
    draw_figures(table, folder, figures)
    replace_text(folder / store.PAGE, render_page(table, store.read_runs(folder)))
    return folder / store.PAGE
