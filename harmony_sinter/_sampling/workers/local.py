"""Workers on this machine."""

import contextlib
import ctypes
import dataclasses
import multiprocessing
import multiprocessing.connection
import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from harmony_sinter._sampling.jobs import CollectionError, Died, Job, Order, Outcome
from harmony_sinter._sampling.workers import POLL_SECONDS
from harmony_sinter._sampling.workers.perform import free_compiled, perform
from harmony_sinter._sampling.workers.pickling import PickledJob, Pickler
from harmony_sinter._sampling.workers.requests import work_of

MAX_PROCESSES = 4096
_MOST_FAILED_STARTS = 3
_PR_SET_PDEATHSIG = 1
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def available_cores() -> list[int]:
    """Under a batch system this process may own only some of the machine's cores."""
    return sorted(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


class ThisProcess:
    """Runs each order as the collector waits for it. Decoders need not be picklable."""

    why_none = ""
    orders_per_thread = 1
    replaces_dead = False

    def __init__(self) -> None:
        self.threads = {"this process": 1}
        self._run = uuid.uuid4().hex
        self._pickled_jobs: dict[Job, PickledJob] = {}
        self._orders: list[Order] = []

    def submit(self, order: Order, worker: str) -> None:
        self._orders.append(order)

    def wait(self) -> list[tuple[Order, Outcome]]:
        if not self._orders:
            return []
        order = self._orders.pop()
        unpickled = _Unpickled(self._run, str(len(self._pickled_jobs)), b"", None, order.job)
        return [(order, perform(self._pickled_jobs.setdefault(order.job, unpickled), work_of(order)))]

    def close(self) -> None:
        free_compiled(self._run)


@dataclasses.dataclass(frozen=True)
class _Unpickled(PickledJob):
    job: Job

    def open(self) -> Job:
        return self.job


@dataclasses.dataclass(eq=False)
class _Worker:
    process: Any
    connection: Any
    core: int | None
    failed_starts: int
    ready: bool = False
    order: Order | None = None

    @property
    def name(self) -> str:
        return f"process {self.process.pid}"


class LocalWorkers:
    """Processes that are replaced when they die, and that end when this one does.

    Python's own pools will not do: when a worker is killed they hang or break, without saying whose task it had.

    Args:
        cores: If given, each worker is pinned to one of these.
    """

    why_none = "Starting workers..."
    orders_per_thread = 1
    replaces_dead = True

    def __init__(self, count: int, cores: Sequence[int] = ()) -> None:
        self.threads: dict[str, int] = {}
        self._cores = [cores[k % len(cores)] if cores else None for k in range(count)]
        self._workers: list[_Worker] = []
        self._pickler = Pickler(send_code=False)
        self._pickled_jobs: dict[Job, PickledJob] = {}

    def submit(self, order: Order, worker: str) -> None:
        if order.job not in self._pickled_jobs:
            self._pickled_jobs[order.job] = self._pickler.dump(order.job)
        chosen = next(each for each in self._workers if each.name == worker)
        chosen.order = order
        with contextlib.suppress(OSError):  # It has just died, as `wait` will find.
            chosen.connection.send((self._pickled_jobs[order.job], work_of(order)))

    def wait(self) -> list[tuple[Order, Outcome]]:
        while self._cores:
            self._start(self._cores.pop(), failed_starts=0)
        readable = multiprocessing.connection.wait([worker.connection for worker in self._workers], POLL_SECONDS)
        outcomes = []
        for worker in list(self._workers):
            # A dead worker's pipe stays open if a program that it started has inherited it.
            if worker.connection in readable or worker.process.exitcode is not None:
                order, outcome = worker.order, self._receive(worker)
                if order is not None and outcome is not None:
                    outcomes.append((order, outcome))
        self.threads = {worker.name: 1 for worker in self._workers if worker.ready}
        return outcomes

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()
        for worker in self._workers:
            worker.process.join()
            worker.connection.close()
        self._workers = []

    def _receive(self, worker: _Worker) -> Outcome | None:
        """A worker's first message is None, to say that it is ready."""
        with contextlib.suppress(EOFError, OSError):
            if worker.connection.poll():
                outcome = worker.connection.recv()
                worker.ready, worker.order = True, None
                return outcome
        worker.process.join(POLL_SECONDS)
        worker.process.kill()
        worker.process.join()
        worker.connection.close()
        self._workers.remove(worker)
        how = _describe_exit(worker.process.exitcode)
        failed_starts = 0 if worker.ready else worker.failed_starts + 1
        if failed_starts == _MOST_FAILED_STARTS:
            raise CollectionError(
                f"Worker processes do not start: the last one {how}. A script that starts them must do so under "
                '`if __name__ == "__main__":`.'
            )
        self._start(worker.core, failed_starts)
        return Died(how)

    def _start(self, core: int | None, failed_starts: int) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, core))
        with theirs, _interrupts_held():
            process.start()
            self._workers.append(_Worker(process, ours, core, failed_starts))


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    hint = ", as happens when memory runs out" if -code == signal.SIGKILL else ""
    return f"was ended by signal {-code} ({signal.strsignal(-code)}{hint})"


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started inside does not hear Ctrl-C, which would make it print a traceback as it starts up."""
    if sys.platform == "win32":
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # Starting it lifts the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Any, core: int | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the collector, which then ends its workers.
    _end_with_parent()
    os.dup2(2, 1)  # What a decoder prints must not land in a CSV on standard output.
    if core is not None and hasattr(os, "sched_setaffinity"):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, {core})
    if not any(name in os.environ for name in _THREAD_VARIABLES):
        import threadpoolctl

        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
        threadpoolctl.threadpool_limits(1)
    with contextlib.suppress(EOFError, ConnectionError):
        connection.send(None)
        while True:
            outcome = perform(*connection.recv())
            sys.stdout.flush()
            connection.send(outcome)


def _end_with_parent() -> None:
    if sys.platform == "linux":
        # The thread below cannot run while a decoder's native code holds Python's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
