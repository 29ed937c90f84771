"""Where turns run: in processes on this machine, or on a Dask cluster."""

import concurrent.futures
import contextlib
import dataclasses
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator

from harmony_sinter._cluster.connection import ClusterError, Roster, connect
from harmony_sinter._paper.store import describe_run


@dataclasses.dataclass(frozen=True)
class Workers:
    """`count` tells how many turns can run at once just now. `hardware` is None for this machine."""

    executor: concurrent.futures.Executor
    count: Callable[[], int]
    hardware: str | None = None


@contextlib.contextmanager
def local_workers(processes: int) -> Iterator[Workers]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(processes, context, initializer=_start_worker) as executor:
        try:
            yield Workers(executor, lambda: processes)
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
def cluster_workers(address: str) -> Iterator[Workers]:
    with connect(address) as client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
            client.wait_for_workers(1)
        roster = Roster(client)

        def count() -> int:
            roster.refresh()
            # While there are none, one turn waits on the scheduler for the next to join.
            return max(1, sum(roster.threads.values()))

        roster.refresh()
        machines = sorted({run["hardware"] for run in client.run(describe_run).values()})
        try:
            # Turns with equal arguments draw different shots, so Dask must not treat them as one.
            yield Workers(client.get_executor(pure=False), count, f"Dask: {'; '.join(machines)}")
        except concurrent.futures.CancelledError as error:
            raise ClusterError("Lost the scheduler. Run again to resume.") from error
