"""What runs on the cluster's workers."""

import contextlib
import copy
import dataclasses
import pickle
import socket
import threading
import time
from collections.abc import Iterator

import sinter
import stim

from harmony_sinter._cluster.connection import ClusterError, check_own_version
from harmony_sinter._collect.batch_size import BatchSizer
from harmony_sinter._files.models import model_of_text
from harmony_sinter._running.first_use import prepare_for_threads
from harmony_sinter._running.sampling import DecodingSampler

CACHED_SAMPLERS = 4


@dataclasses.dataclass(frozen=True)
class Job:
    """All that a worker needs to sample one task. It travels pickled, once per worker."""

    task: sinter.Task  # Without its circuit, which pickling would round.
    circuit_text: str
    decoder: sinter.Decoder | sinter.Sampler
    shots_per_call: int
    count_detection_events: bool
    count_error_combos: bool
    error_key: str | None


@dataclasses.dataclass(frozen=True)
class Batch:
    """An order to sample until any one of three limits is reached."""

    job_key: str
    strong_id: str
    version: str
    shots: int
    errors: float
    seconds: float


@dataclasses.dataclass(frozen=True)
class Refusal:
    """The decoder could not be compiled for the task."""

    error: Exception


def count_errors(stats: sinter.AnonTaskStats | sinter.TaskStats, key: str | None) -> int:
    """Returns the count to which max_errors applies."""
    return stats.errors if key is None else stats.custom_counts[key]


def identify(pickled_job: bytes) -> str:
    """Returns the strong id that sinter would give the job's task."""
    return _complete_task(pickle.loads(pickled_job)).strong_id()


def run_batch(pickled_job: bytes, batch: Batch) -> sinter.AnonTaskStats | Refusal:
    check_own_version(batch.version)
    prepare_for_threads()
    with contextlib.ExitStack() as stack:
        try:
            runner = stack.enter_context(_CACHE.borrow(pickled_job, batch))
        except ClusterError:
            raise
        except Exception as error:  # Other people's decoders refuse in every way.
            return Refusal(error)
        return runner.run(batch)


def _complete_task(job: Job) -> sinter.Task:
    task = copy.copy(job.task)
    task.circuit = stim.Circuit(job.circuit_text)
    if task.detector_error_model is None:
        task.detector_error_model = model_of_text(job.circuit_text).copy()
    return task


class _Runner:
    """A job's compiled sampler. Its random stream runs on from one batch to the next."""

    def __init__(self, job: Job, batch: Batch) -> None:
        task = _complete_task(job)
        if task.strong_id() != batch.strong_id:
            raise ClusterError(
                f"The worker on {socket.gethostname()}, with Stim {stim.__version__}, derives another model from a "
                "circuit than its peers do. Install one version of Stim on every worker, then resume."
            )
        if isinstance(job.decoder, sinter.Sampler):
            self._sampler = job.decoder.compiled_sampler_for_task(task)
        else:
            self._sampler = DecodingSampler(
                task,
                job.decoder,
                count_detection_events=job.count_detection_events,
                count_error_combos=job.count_error_combos,
            )
        self._pace = BatchSizer(job.shots_per_call)
        self._error_key = job.error_key
        self.job_key = batch.job_key

    def run(self, batch: Batch) -> sinter.AnonTaskStats:
        total = sinter.AnonTaskStats()
        now = time.monotonic()
        deadline = now + batch.seconds
        while True:
            shots = batch.shots - total.shots
            stats = self._sampler.sample(shots if self._sampler.handles_throttling() else min(shots, self._pace.shots))
            if stats.shots < 1:
                raise ValueError("The sampler returned no shots.")
            total += stats
            before, now = now, time.monotonic()
            self._pace.record(stats.shots, now - before)
            if total.shots >= batch.shots or count_errors(total, self._error_key) >= batch.errors or now >= deadline:
                return total


class _Cache:
    """The most recently used runners of this process. Each is lent to one thread at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Runner] = []
        self._lent = 0
        self._capacity = CACHED_SAMPLERS

    @contextlib.contextmanager
    def borrow(self, pickled_job: bytes, batch: Batch) -> Iterator[_Runner]:
        with self._lock:
            runner = next((runner for runner in self._idle if runner.job_key == batch.job_key), None)
            if runner is not None:
                self._idle.remove(runner)
            self._lent += 1
            self._capacity = max(self._capacity, self._lent)
        try:
            runner = runner or _Runner(pickle.loads(pickled_job), batch)
            yield runner
            with self._lock:
                self._idle = [*self._idle, runner][-self._capacity :]
        finally:
            with self._lock:
                self._lent -= 1


_CACHE = _Cache()
