"""Who works in a Dask cluster, and whether they run the collector's code."""

import contextlib
import pkgutil
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from harmony_sinter._sampling.jobs import CollectionError

if TYPE_CHECKING:
    import distributed

# Workers are asked through the standard library, which alone is sure to be the same under another version.
_VERSION = "harmony_sinter:__version__"
_SOURCE_HASH = "harmony_sinter._sampling.workers.source_hash:SOURCE_HASH"
# A worker cannot reply while Stim holds Python's lock, so silence is no error. A scheduler's is.
REPLY_SECONDS = 10.0
_SCHEDULER_REPLY_SECONDS = 120.0


def own_code() -> tuple[str, str]:
    """Returns the version and the hash of the sources of this process's copy of the package."""
    return pkgutil.resolve_name(_VERSION), pkgutil.resolve_name(_SOURCE_HASH)


def check_code(worker: str, found: tuple[Any, Any], expected: tuple[str, str]) -> None:
    """`found` is a worker's `own_code`, with an exception in place of any part that it could not give."""
    if found == expected:
        return
    version, source_hash = found
    if not isinstance(version, str):
        has = f"cannot import harmony-sinter ({version})"
    elif version != expected[0]:
        has = f"has harmony-sinter {version}"
    else:
        sources = f" (sources {source_hash})" if isinstance(source_hash, str) else ""
        has = f"has another commit of harmony-sinter {version}{sources}"
    raise CollectionError(
        f"Worker {worker} {has}, but the collector has {expected[0]} (sources {expected[1]}), so their statistics may "
        "not be comparable. Install the collector's code there and restart that worker, or stop it. Then resume."
    )


class Roster:
    """The workers that are present and have been checked.

    Attributes:
        threads: How many threads each has, by address.
        paused: Those that Dask has paused, as it does when one nears its memory limit.
        running: Those that take new work: neither paused nor about to close.
    """

    def __init__(self, client: "distributed.Client") -> None:
        self._client = client
        self.threads: dict[str, int] = {}
        self.paused: set[str] = set()
        self.running: set[str] = set()

    def refresh(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(f"the client is {self._client.status}")
        # A lambda travels with its code, so the scheduler need not have ours.
        present = self._client.run_on_scheduler(
            lambda dask_scheduler: {
                address: (worker.nthreads, worker.status.name) for address, worker in dask_scheduler.workers.items()
            },
            callback_timeout=_SCHEDULER_REPLY_SECONDS,
        )
        if new := [worker for worker in present if worker not in self.threads]:
            with contextlib.suppress(TimeoutError):  # Each order checks the code too, with a plainer message.
                for worker in self._check(new):
                    del present[worker]
        self.threads = {worker: threads for worker, (threads, _) in present.items()}
        self.paused = {worker for worker, (_, status) in present.items() if status == "paused"}
        self.running = {worker for worker, (_, status) in present.items() if status == "running"}

    def _check(self, workers: list[str]) -> Iterator[str]:
        """Raises unless they have our code. Yields those that left while being asked."""
        options: dict[str, Any] = {"workers": workers, "on_error": "return", "callback_timeout": REPLY_SECONDS}
        replies = [self._client.run(pkgutil.resolve_name, name, **options) for name in (_VERSION, _SOURCE_HASH)]
        for worker in workers:
            version, source_hash = (reply.get(worker, OSError()) for reply in replies)
            if isinstance(version, OSError) or isinstance(source_hash, OSError):
                yield worker
            else:
                check_code(worker, (version, source_hash), own_code())
