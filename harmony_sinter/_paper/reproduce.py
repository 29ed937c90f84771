"""Collects what the chosen figures lack, on this machine or a Dask cluster, and draws them."""

import pathlib
import sys
from collections.abc import Collection

from harmony_sinter._paper import plan, store
from harmony_sinter._paper.collection import collect, describe_cost
from harmony_sinter._paper.table import Table
from harmony_sinter._paper.workers import cluster_workers, local_workers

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
    with local_workers(processes) if dask_scheduler is None else cluster_workers(dask_scheduler) as workers:
        print(describe_cost(jobs, table, 3600 * core_hours, workers.count()), file=sys.stderr)
        if not dry_run:
            collect(jobs, folder, budget_seconds=3600 * core_hours, workers=workers)


def draw_results(folder: pathlib.Path, figures: Collection[int]) -> pathlib.Path:
    """Draws figures from the folder's statistics, rewrites its page and returns the page's path."""
    # Imported late, because every worker imports this module and none of them needs Matplotlib.
    from harmony_sinter._paper.figures.catalogue import draw_figures
    from harmony_sinter._paper.page import render_page

    store.check_page_is_ours(folder)
    table = Table(store.read_stats(folder))
    draw_figures(table, folder, figures)
    store.write_page(folder, render_page(table, store.read_runs(folder)))
    return folder / store.PAGE
