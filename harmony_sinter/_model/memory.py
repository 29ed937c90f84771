"""How much more memory this process may take, so that work which cannot fit is refused before it starts."""

import sys

from harmony_sinter._errors import UnsupportedModelError

# Less than this is not worth asking the system about.
_ALWAYS_FITS = 64 * 2**20


class NotEnoughMemoryError(UnsupportedModelError):
    """Unlike other refusals this depends on the machine, so no decoder may answer it by changing its method."""


def require_memory(needed: float, task: str, remedy: str) -> None:
    """Refuses `task`, the start of a sentence, if it needs more bytes than are left."""
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise NotEnoughMemoryError(
            f"{task} needs about {in_gigabytes(needed)} of memory, and {in_gigabytes(available)} is available. {remedy}"
        )


def in_gigabytes(size: float) -> str:
    return f"{size / 1e9:,.2f} GB" if size < 1e9 else f"{size / 1e9:,.1f} GB"


def available_bytes() -> int:
    """The least of free memory, what `ulimit` leaves, and what the cgroups of a container or batch job leave."""
    import proclimits
    import psutil

    rooms = [psutil.virtual_memory().available]
    if budget := proclimits.get_memory_budget():
        rooms.append(budget.available)
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                rooms.append(limit - taken)
    return max(0, min(rooms))
