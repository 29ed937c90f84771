"""Work on several threads that Ctrl-C can stop, although only the main thread sees it.

ThreadPoolExecutor will not do: an interrupt inside its `submit` can leave a lock held, and then it never shuts down.
"""

import contextlib
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# What has gone wrong in the batch that this thread works on. Any entry abandons it.
_failures: ContextVar[Sequence[BaseException]] = ContextVar("failures", default=())


def map_in_threads(work: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    if threads == 1 or len(items) == 1:
        return [work(item) for item in items]
    indices = iter(range(len(items)))
    results: dict[int, _Result] = {}
    failures: list[BaseException] = []
    finished: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def drain() -> None:
        _failures.set(failures)
        try:
            for index in indices:
                stop_if_abandoned()
                results[index] = work(items[index])
        except BaseException as error:
            failures.append(error)
        finished.put(True)

    started = []
    try:
        for _ in range(min(threads, len(items))):
            thread = threading.Thread(target=drain, daemon=True)
            thread.start()
            started.append(thread)
        running = len(started)
        while running:
            # An endless wait would miss a signal that arrives on another thread.
            with contextlib.suppress(queue.Empty):
                running -= finished.get(timeout=0.05)
    except BaseException as error:
        failures.insert(0, error)
    for thread in started:
        thread.join()
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(items))]


def stop_if_abandoned() -> None:
    """Long work calls this now and then. It raises once nobody waits for the result."""
    if _failures.get():
        raise CancelledError
