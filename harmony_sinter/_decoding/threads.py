"""Work on several threads that Ctrl-C can stop, although only the main thread sees it."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def map_in_threads(work: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    if threads == 1 or len(items) == 1:
        return [work(item) for item in items]
    abandoned = threading.Event()
    with ThreadPoolExecutor(threads, initializer=_abandoned.set, initargs=(abandoned,)) as executor:
        try:
            results = []
            for future in [executor.submit(work, item) for item in items]:
                while not wait([future], timeout=0.05).done:
                    pass  # An endless wait would miss a signal that arrives on another thread.
                results.append(future.result())
            return results
        finally:
            abandoned.set()
            executor.shutdown(cancel_futures=True)


def stop_if_abandoned() -> None:
    """Long work calls this now and then. It raises once nobody waits for the result."""
    if (abandoned := _abandoned.get()) is not None and abandoned.is_set():
        raise CancelledError
