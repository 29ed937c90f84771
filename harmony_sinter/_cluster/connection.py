"""Reaching a cluster, and checking who works in it."""

import pkgutil
import socket
from typing import TYPE_CHECKING

import harmony_sinter

if TYPE_CHECKING:
    import distributed


class ClusterError(RuntimeError):
    """The cluster cannot be reached or cannot do the work."""


def connect(address: str) -> "distributed.Client":
    """Returns a client of an existing scheduler. Dask's setting distributed.comm.timeouts.connect limits the wait."""
    try:
        import distributed
    except ImportError as error:
        raise ClusterError("Collecting on a cluster needs Dask. Install it with: pip install distributed") from error
    if not address.strip():
        # Given no address, Dask would start a cluster of its own.
        raise ClusterError("The scheduler's address is empty. Give the one that `dask scheduler` prints.")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` prints."
        ) from error


def _check_version(worker: str, found: object, expected: str) -> None:
    if found != expected:
        has = f"has harmony-sinter {found}" if isinstance(found, str) else f"cannot import harmony-sinter ({found})"
        raise ClusterError(
            f"Worker {worker} {has}, but the collector has {expected}, so their statistics may not be comparable. "
            f"Install {expected} there or stop that worker, then resume."
        )


def check_own_version(expected: str) -> None:
    """For workers: Dask may hand work to one that the collector has not seen yet."""
    _check_version(f"on {socket.gethostname()}", harmony_sinter.__version__, expected)


class Roster:
    """The workers that are present and run our version of the package."""

    def __init__(self, client: "distributed.Client") -> None:
        self._client = client
        self.threads: dict[str, int] = {}

    def refresh(self) -> None:
        present = self._client.nthreads()
        if new := [worker for worker in present if worker not in self.threads]:
            # Only the standard library is sure to be the same on a worker with another version.
            versions = self._client.run(
                pkgutil.resolve_name, "harmony_sinter:__version__", workers=new, on_error="return"
            )
            for worker in new:
                if worker not in versions or isinstance(versions[worker], OSError):
                    del present[worker]  # It left while being asked.
                else:
                    _check_version(worker, versions[worker], harmony_sinter.__version__)
        self.threads = present
