"""Workers of a Dask cluster. Dask itself is imported only when one is used."""

import concurrent.futures
import contextlib
import dataclasses
import functools
import logging
import math
import os
import pickle
import socket
import threading
import time
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from harmony_sinter._errors import reason
from harmony_sinter._sampling.jobs import CollectionError, Died, Failed, Job, Order, Outcome, Withdrawn, describe
from harmony_sinter._sampling.workers import POLL_SECONDS
from harmony_sinter._sampling.workers.perform import free_compiled, perform
from harmony_sinter._sampling.workers.pickling import Pickler
from harmony_sinter._sampling.workers.requests import work_of
from harmony_sinter._sampling.workers.roster import REPLY_SECONDS, Roster, check_code, own_code

if TYPE_CHECKING:
    import distributed

# The run stops when every worker has been paused, with nothing of ours in its memory, for this long.
LONGEST_PAUSE_SECONDS = 30.0
_NO_WORKERS = "Waiting for workers to join the cluster..."


def connect(address: str) -> "distributed.Client":
    """Returns a client of an existing scheduler. Dask's setting distributed.comm.timeouts.connect limits the wait."""
    try:
        import distributed
    except ImportError as error:
        raise CollectionError("Collecting on a cluster needs Dask. Install it with: pip install distributed") from error
    if not address.strip():
        # Given no address, Dask would start a cluster of its own.
        raise CollectionError("The scheduler's address is empty. Give the one that `dask scheduler` prints.")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise CollectionError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` prints."
        ) from error


@contextlib.contextmanager
def cluster_at(address: str) -> Iterator["ClusterWorkers"]:
    """Connects for a command, which reports trouble itself. Dask's log would bury that under tracebacks."""
    with connect(address) as client:
        if not os.environ.get("HARMONY_TRACEBACK"):
            for name in ("distributed", "distributed.client", "tornado", "asyncio"):
                logging.getLogger(name).setLevel(logging.CRITICAL)
        with contextlib.closing(ClusterWorkers(client)) as workers:
            yield workers


@dataclasses.dataclass(frozen=True)
class _Submitted:
    future: "distributed.Future"
    worker: str


class ClusterWorkers:
    """Whichever workers the client's cluster has from moment to moment."""

    orders_per_thread = 2  # One waits behind each that runs, so no worker idles for a round trip.
    replaces_dead = False

    def __init__(self, client: "distributed.Client") -> None:
        self.threads: dict[str, int] = {}
        self.why_none = _NO_WORKERS
        self.client = client
        self._roster = Roster(client)
        self._roster_time = -math.inf
        self._able_time = time.monotonic()  # When the cluster last had a worker that was not paused and idle.
        self._pickler = Pickler(send_code=True)
        self._pickled_jobs: dict[Job, distributed.Future] = {}
        self._submitted: dict[Order, _Submitted] = {}
        self._error: CollectionError | None = None
        self._woken = threading.Event()
        self._woken.set()

    def submit(self, order: Order, worker: str) -> None:
        # If the worker dies, Dask may run the order elsewhere. The future still resolves only once.
        placement = {"workers": [worker], "allow_other_workers": True}
        pickled = None if order.job in self._pickled_jobs else self._pickler.dump(order.job)
        with self._scheduler_errors():
            if pickled is not None:
                # Unlike scattered data, the result of a task is made again when the workers that held it die.
                key = f"harmony-job-{pickled.key}"
                self._pickled_jobs[order.job] = self.client.submit(bytes, pickle.dumps(pickled), key=key, **placement)
            arguments = self._pickled_jobs[order.job], pickle.dumps(work_of(order)), own_code()
            future = self.client.submit(_perform_if_same_code, *arguments, pure=False, **placement)
            woken = self._woken
            future.add_done_callback(lambda _: woken.set())
        self._submitted[order] = _Submitted(future, worker)

    def wait(self) -> list[tuple[Order, Outcome]]:
        if self._error is not None:
            raise self._error
        self._woken.wait(POLL_SECONDS)
        self._woken.clear()
        outcomes: dict[Order, Outcome] = {}
        try:
            with self._scheduler_errors():
                outcomes |= self._release(self._results())
                outcomes |= self._release(self._errors())
                if time.monotonic() - self._roster_time >= POLL_SECONDS:
                    outcomes |= self._release(self._refresh())
        except CollectionError as error:
            if not outcomes:
                raise
            self._error, self.threads = error, {}  # It can wait until the results that came with it are saved.
        return list(outcomes.items())

    def close(self) -> None:
        # A traceback can keep futures alive, and their results on the cluster, long after an error.
        for future in [*(each.future for each in self._submitted.values()), *self._pickled_jobs.values()]:
            future.release()
        if self._pickled_jobs and not self._submitted and self.client.status == "running":
            with contextlib.suppress(OSError):  # Workers also free what they compiled once it has been idle a while.
                self._free_compiled(None)

    def _free_compiled(self, workers: list[str] | None) -> dict[str, bool]:
        """Returns whether each is in the middle of one of our batches."""
        return self.client.run(
            free_compiled, self._pickler.run, workers=workers, on_error="ignore", callback_timeout=REPLY_SECONDS
        )

    def _release(self, outcomes: dict[Order, Outcome]) -> dict[Order, Outcome]:
        for order, outcome in outcomes.items():
            self._submitted.pop(order).future.release()
            pickled = self._pickled_jobs.get(order.job)
            if isinstance(outcome, Died | Withdrawn) and pickled is not None and pickled.status != "finished":
                del self._pickled_jobs[order.job]  # It is stuck with the same worker.
        return outcomes

    def _results(self) -> dict[Order, Outcome]:
        futures = {order: each.future for order, each in self._submitted.items() if each.future.status == "finished"}
        if not futures:
            return {}
        nested = [[future] for future in futures.values()]
        gather = functools.partial(self.client.gather, nested, errors="skip", asynchronous=True)
        try:
            found = self.client.sync(gather, callback_timeout=REPLY_SECONDS)
        except TimeoutError:
            return {}  # A result died with its worker, and Dask would wait until it is made again.
        return {
            order: pickle.loads(results[0])
            for order, results in zip(futures, found, strict=True)
            if results and results[0]
        }

    def _errors(self) -> dict[Order, Outcome]:
        import distributed

        outcomes: dict[Order, Outcome] = {}
        for order, each in self._submitted.items():
            if each.future.status == "cancelled":
                raise ConnectionError("it cancelled the work")
            if each.future.status == "error":
                error = each.future.exception()
                if isinstance(error, distributed.KilledWorker):
                    outcomes[order] = Died("died")
                else:
                    self._roster.refresh()  # It explains the error if that came from a worker with other code.
                    outcomes[order] = Failed(reason(error))
        return outcomes

    def _refresh(self) -> dict[Order, Outcome]:
        """Updates the roster. Returns the orders that it takes back from workers that have left or are paused."""
        threads_before, paused_before = self._roster.threads, self._roster.paused
        self._roster.refresh()
        self._roster_time = time.monotonic()
        present, paused = self._roster.threads, self._roster.paused
        self.threads = {worker: count for worker, count in present.items() if worker in self._roster.running}
        self.why_none = "Every worker is paused for lack of memory..." if paused else _NO_WORKERS

        outcomes: dict[Order, Outcome] = {}
        for worker in {each.worker for each in self._submitted.values()} - present.keys():
            for place, order in enumerate(self._pending(worker)):
                outcomes[order] = Died("died or left") if place < threads_before.get(worker, 0) else Withdrawn()
        for worker in paused - paused_before:
            running = "".join(f" while it ran {describe(order.job)}" for order in self._pending(worker)[:1])
            warnings.warn(f"Dask paused worker {worker}{running}, as it is near its memory limit.", stacklevel=1)
        busy = dict.fromkeys(paused, True)
        if paused:
            with contextlib.suppress(TimeoutError):  # The scheduler drops a worker that stays silent.
                busy = self._free_compiled(list(paused))
            for worker in paused:
                if busy.get(worker) is False:
                    outcomes |= dict.fromkeys(self._pending(worker), Withdrawn())
        if self.threads or not paused or any(busy.values()):
            self._able_time = time.monotonic()
        elif time.monotonic() - self._able_time > LONGEST_PAUSE_SECONDS:
            raise CollectionError(
                f"Every worker has been paused for lack of memory for {LONGEST_PAUSE_SECONDS:g} seconds. "
                "Restart them with a higher --memory-limit, then resume."
            )
        return outcomes

    def _pending(self, worker: str) -> list[Order]:
        """Returns a worker's unfinished orders, oldest first."""
        return [
            order
            for order, each in self._submitted.items()
            if each.worker == worker and each.future.status in ("pending", "lost")
        ]

    @contextlib.contextmanager
    def _scheduler_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # A client that has lost its scheduler raises errors of many kinds, down to a bare Exception.
            lost = isinstance(error, OSError | concurrent.futures.CancelledError) or self.client.status != "running"
            if lost and not isinstance(error, CollectionError):
                raise CollectionError(f"Lost the scheduler ({reason(error)}). Run again to resume.") from error
            raise


def _perform_if_same_code(pickled: bytes, work: bytes, code: tuple[str, str]) -> bytes:
    """Dask may hand an order to a worker that the roster has not seen yet. It leaves bytes as they are."""
    check_code(f"on {socket.gethostname()}", own_code(), code)
    return pickle.dumps(perform(pickle.loads(pickled), pickle.loads(work)))
