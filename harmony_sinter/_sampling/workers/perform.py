"""What a worker does with an order, wherever it is."""

import collections
import dataclasses
import functools
import gc
import pickle
import threading
import time
import traceback

import sinter
import stim

from harmony_sinter._errors import reason
from harmony_sinter._files.models import model_of_text
from harmony_sinter._sampling.adapter import Adapter, processor_seconds
from harmony_sinter._sampling.batch_size import BatchSizer
from harmony_sinter._sampling.jobs import Batch, Failed, Job, Limits, RefusalError, Refused
from harmony_sinter._sampling.quota import add_totals
from harmony_sinter._sampling.stored_marks import add_marks
from harmony_sinter._sampling.suiting import what_is_dropped
from harmony_sinter._sampling.workers.pickling import PickledJob
from harmony_sinter._sampling.workers.requests import Question, Reply

# A compiled job is freed after this long without an order, as when its collector was killed.
IDLE_SECONDS = 10.0


def perform(pickled: PickledJob, work: Limits | Question | None) -> Batch | Refused | Failed:
    start = processor_seconds()
    try:
        _prepare_for_threads()
        if work is None:
            job = pickled.open()
            return Batch({label: task.strong_id() for label, task in job.experiment.tasks(job.labels).items()})
        batch = _COMPILED.run(pickled, work)
        return dataclasses.replace(batch, processor_seconds=processor_seconds() - start)
    except RefusalError as refusal:
        return Refused({label: _able_to_travel(error) for label, error in refusal.errors.items()})
    except Exception as error:
        return Failed(f"{type(error).__name__}: {error}", traceback.format_exc())


def free_compiled(run: str) -> bool:
    """Frees this process's idle compiled jobs of a run. Returns whether it is in the middle of one of its batches."""
    busy = _COMPILED.free(run)
    model_of_text.cache_clear()
    gc.collect()
    return busy


class _CompiledJob:
    def __init__(self, key: str, job: Job) -> None:
        start = time.monotonic()
        tasks = job.experiment.tasks(job.labels)
        self.key = key
        self._job = job
        self._strong_ids = {label: task.strong_id() for label, task in tasks.items()}
        self._sampler = job.compile(tasks)
        self._compile_seconds = time.monotonic() - start
        most = self._sampler.most_shots_per_call
        self._sizer = None if most is None else BatchSizer(most)

    def run(self, work: Limits | Question) -> Batch:
        if isinstance(work, Limits):
            return self._sample(work)
        start = time.monotonic()
        answer = work.answer(self._job, self._sampler)
        return Reply(self._strong_ids, {}, time.monotonic() - start, self._compile_seconds, answer=answer)

    def _sample(self, limits: Limits) -> Batch:
        totals: dict[str, sinter.AnonTaskStats] = {}
        first = self._job.labels[0]
        start = now = time.monotonic()
        left = limits.shots
        while left > 0 and (not totals or now - start < limits.seconds):
            new = self._sampler.sample(min(left, self._sizer.shots) if self._sizer else left)
            if new[first].shots < 1:
                raise ValueError("The sampler returned no shots.")
            add_totals(totals, new)
            left -= new[first].shots
            before, now = now, time.monotonic()
            if self._sizer:
                self._sizer.record(new[first].shots, now - before)
            if limits.errors:
                errors = self._job.count_errors(totals)
                if all(errors[key] >= most for key, most in limits.errors.items()):
                    break
        add_marks(totals, self._job, self._sampler, [label for label, marks in limits.first_of.items() if marks])
        warnings = [
            f"{label} on {self._job.experiment.name}: {dropped}"
            for label, adapter in self._sampler.adapters.items()
            if label in limits.first_of and (dropped := what_is_dropped(adapter.decoder, adapter.model))
        ]
        return Batch(self._strong_ids, totals, now - start, self._compile_seconds, warnings=warnings)


class _CompiledJobs:
    """Keeps, for each run and thread, the job that it last compiled."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: dict[tuple[str, int], tuple[_CompiledJob, threading.Timer]] = {}
        self._busy: collections.Counter[str] = collections.Counter()

    def run(self, pickled: PickledJob, work: Limits | Question) -> Batch:
        slot = pickled.run, threading.get_ident()
        with self._lock:
            self._busy[pickled.run] += 1
        try:
            compiled = self._take(slot)
            if compiled is None or compiled.key != pickled.key:
                compiled = None  # Two decoders need not fit in memory together.
                compiled = _CompiledJob(pickled.key, pickled.open())
            batch = compiled.run(work)
            timer = threading.Timer(IDLE_SECONDS, self._take, [slot])
            timer.daemon = True
            with self._lock:
                self._idle[slot] = compiled, timer
            timer.start()
            return batch
        finally:
            with self._lock:
                self._busy -= collections.Counter([pickled.run])

    def free(self, run: str) -> bool:
        with self._lock:
            slots, busy = [slot for slot in self._idle if slot[0] == run], run in self._busy
        for slot in slots:
            self._take(slot)
        return busy

    def _take(self, slot: tuple[str, int]) -> _CompiledJob | None:
        with self._lock:
            if slot not in self._idle:
                return None
            compiled, timer = self._idle.pop(slot)
        timer.cancel()
        return compiled


_COMPILED = _CompiledJobs()
_FIRST_USE_LOCK = threading.Lock()


def _prepare_for_threads() -> None:
    """Stim and PyMatching load NumPy on first use, and deadlock if two threads of a worker get there at once."""
    if threading.current_thread() is not threading.main_thread():
        with _FIRST_USE_LOCK:
            _use_once()


@functools.cache
def _use_once() -> None:
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]")
    events = circuit.compile_detector_sampler().sample(1, bit_packed=True)
    Adapter(sinter.BUILT_IN_DECODERS["pymatching"], circuit.detector_error_model()).decode(events)


def _able_to_travel(error: Exception) -> Exception:
    """Returns a copy without its traceback, or a stand-in for an error that pickling does not restore."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return ValueError(reason(error))
