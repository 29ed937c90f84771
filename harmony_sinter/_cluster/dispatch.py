"""The collector's loop: keeps every worker supplied with batches and counts each result once."""

import collections
import concurrent.futures
import dataclasses
import queue
import time
import uuid
import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING

import sinter

import harmony_sinter
from harmony_sinter._cluster import worker
from harmony_sinter._cluster.connection import ClusterError, Roster
from harmony_sinter._cluster.ledger import Ledger
from harmony_sinter._running.status import OnRefusal, describe

if TYPE_CHECKING:
    import distributed

# A second batch waits behind each running one, so no worker idles for a round trip.
_BATCHES_PER_THREAD = 2
_ROSTER_SECONDS = 0.5
_LONGEST_BATCH_SECONDS = 30
_BATCHES_PER_SECOND = 30  # Well within what a scheduler manages.
_STATUS_LINES = 20


@dataclasses.dataclass(eq=False)
class _Entry:
    """A task, with its job held in the cluster's memory."""

    task: sinter.Task
    job: "distributed.Future"
    ledger: Ledger
    strong_id: str = ""
    refused: bool = False

    @property
    def open(self) -> bool:
        return not self.refused and not self.ledger.finished


@dataclasses.dataclass(frozen=True)
class _Order:
    entry: _Entry
    worker: str
    shots: int


class Dispatcher:
    """Runs tasks to their limits."""

    def __init__(self, client: "distributed.Client", on_refusal: OnRefusal) -> None:
        self._client = client
        self._on_refusal = on_refusal
        self._roster = Roster(client)
        self._roster_time = -_ROSTER_SECONDS
        self._start = time.monotonic()
        self._entries: list[_Entry] = []
        self._assigned: dict[str, _Entry] = {}
        self._orders: dict[distributed.Future, _Order] = {}
        self._watched: weakref.WeakSet[distributed.Future] = weakref.WeakSet()
        self._done: queue.SimpleQueue[distributed.Future] = queue.SimpleQueue()

    def add(self, task: sinter.Task, pickled_job: bytes, ledger: Ledger) -> None:
        # Unlike scattered data, the result of a task is made again when the workers that held it die.
        job = self._client.submit(bytes, pickled_job, key=f"harmony-job-{uuid.uuid4().hex}")
        self._entries.append(_Entry(task, job, ledger))

    def run(self, existing: list[sinter.TaskStats]) -> Iterator[sinter.Progress]:
        try:
            yield from self._identify({stats.strong_id: stats.to_anon_stats() for stats in existing})
            while self._orders or any(entry.open for entry in self._entries):
                self._refresh_roster()
                self._order_batches()
                yield from self._settle(self._wait())
        except (concurrent.futures.CancelledError, OSError) as error:
            raise ClusterError(f"Lost the scheduler ({error}). Run again to resume.") from error
        finally:
            # A traceback can keep futures alive, and their results on the cluster, long after an error.
            for future in [*self._watched, *(entry.job for entry in self._entries)]:
                future.release()

    def _identify(self, existing: dict[str, sinter.AnonTaskStats]) -> Iterator[sinter.Progress]:
        """Has the workers compute strong ids, which takes each circuit's model."""
        while not self._refresh_roster():
            yield sinter.Progress((), self._status())
            time.sleep(_ROSTER_SECONDS)
        waiting = {self._watch(self._client.submit(worker.identify, entry.job)): entry for entry in self._entries}
        seen: set[str] = set()
        while waiting:
            yield sinter.Progress((), f"Analyzed {len(seen)}/{len(self._entries)} tasks...")
            done = self._wait()
            self._refresh_roster()
            for future in done:
                entry = waiting.pop(future)
                try:
                    entry.strong_id = future.result()
                except (ValueError, IndexError) as error:
                    self._refuse(entry, error)
                    continue
                if entry.strong_id in seen:
                    raise ValueError(f"The same task is given twice: {describe(entry.task)}.")
                seen.add(entry.strong_id)
                entry.ledger.total = existing.get(entry.strong_id, entry.ledger.total)

    def _refresh_roster(self) -> bool:
        if time.monotonic() - self._roster_time >= _ROSTER_SECONDS:
            if self._client.status != "running":
                raise ConnectionError(f"the client is {self._client.status}")
            self._roster.refresh()
            self._roster_time = time.monotonic()
            self._assigned = {name: entry for name, entry in self._assigned.items() if name in self._roster.threads}
        return bool(self._roster.threads)

    def _order_batches(self) -> None:
        """A worker stays with its task while that wants shots, then joins the task with the fewest threads."""
        load = collections.Counter(order.worker for order in self._orders.values())
        sharers: collections.Counter[_Entry | None] = collections.Counter()
        for name, entry in self._assigned.items():
            sharers[entry] += self._roster.threads[name]
        for depth in range(1, _BATCHES_PER_THREAD + 1):
            for name, threads in self._roster.threads.items():
                while load[name] < depth * threads:
                    current = self._assigned.get(name)
                    if current is None or not current.open or not current.ledger.wanted:
                        if current is not None and current.open and load[name] >= threads:
                            break  # Its running batches may show that the task needs more.
                        wanting = [entry for entry in self._entries if entry.open and entry.ledger.wanted]
                        if not wanting:
                            return
                        sharers[current] -= threads
                        current = self._assigned[name] = min(wanting, key=sharers.__getitem__)
                        sharers[current] += threads
                    self._order(current, name, sharers[current])
                    load[name] += 1

    def _order(self, entry: _Entry, name: str, sharers: int) -> None:
        # Batches lengthen as a run goes on or the cluster grows, which spares the scheduler and keeps the CSV short.
        longest = entry.ledger.options.max_batch_seconds or _LONGEST_BATCH_SECONDS
        seconds = min(
            longest, max(1.0, (time.monotonic() - self._start) / 10, len(self._assigned) / _BATCHES_PER_SECOND)
        )
        shots = entry.ledger.reserve(seconds, _BATCHES_PER_THREAD * sharers)
        batch = worker.Batch(
            job_key=str(entry.job.key),
            strong_id=entry.strong_id,
            version=harmony_sinter.__version__,
            shots=shots,
            errors=entry.ledger.errors_left,
            seconds=seconds,
        )
        # If the worker dies, Dask runs the batch elsewhere; the future still resolves only once.
        future = self._client.submit(
            worker.run_batch, entry.job, batch, pure=False, workers=[name], allow_other_workers=True
        )
        self._orders[self._watch(future)] = _Order(entry, name, shots)

    def _watch(self, future: "distributed.Future") -> "distributed.Future":
        self._watched.add(future)
        future.add_done_callback(self._done.put)
        return future

    def _wait(self) -> list["distributed.Future"]:
        try:
            done = [self._done.get(timeout=_ROSTER_SECONDS)]
        except queue.Empty:
            return []
        while not self._done.empty():
            done.append(self._done.get())
        return done

    def _settle(self, done: list["distributed.Future"]) -> Iterator[sinter.Progress]:
        """Reports every good result before raising for any bad one."""
        finished = [future for future in done if future.status == "finished"]
        gathered = self._client.gather([[future] for future in finished], errors="skip") if finished else []
        results = {future: found[0] for future, found in zip(finished, gathered, strict=True) if found}
        rows = []
        for future, stats in results.items():
            if isinstance(stats, sinter.AnonTaskStats):
                order = self._orders.pop(future)
                order.entry.ledger.settle(order.shots, stats)
                rows.append(_row(order.entry, stats))
        yield sinter.Progress(tuple(rows), self._status())

        for future in done:
            if future in self._orders:
                self._settle_late(future, results.get(future))

    def _settle_late(self, future: "distributed.Future", result: worker.Refusal | None) -> None:
        entry = self._orders[future].entry
        if result is not None:
            del self._orders[future]
            self._refuse(entry, result.error)
        elif future.status in ("error", "cancelled"):
            try:
                future.result()
            except (ClusterError, concurrent.futures.CancelledError):
                raise
            except Exception as error:
                raise ClusterError(f"A worker failed on {describe(entry.task)}: {error}") from error
        else:
            self._watch(future)  # Its worker died with the result, and Dask is running it again.

    def _refuse(self, entry: _Entry, error: Exception) -> None:
        if not entry.refused:
            entry.refused = True
            self._on_refusal(entry.task, error)

    def _status(self) -> str:
        entries = [entry for entry in self._entries if entry.open]
        if not self._roster.threads:
            return f"{len(entries)} tasks left. Waiting for workers to join the cluster..."
        lines = [f"{len(entries)} tasks left, on {len(self._roster.threads)} workers:"]
        for entry in sorted(entries, key=lambda entry: not entry.ledger.reserved)[:_STATUS_LINES]:
            total = entry.ledger.total
            lines.append(f"  {total.shots:>13,} shots {total.errors:>9,} errors  {describe(entry.task)}")
        return "\n".join(lines)


def _row(entry: _Entry, stats: sinter.AnonTaskStats) -> sinter.TaskStats:
    return sinter.TaskStats(
        strong_id=entry.strong_id, decoder=entry.task.decoder, json_metadata=entry.task.json_metadata, **vars(stats)
    )
