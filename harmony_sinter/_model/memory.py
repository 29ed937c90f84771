"""How much more memory this process may take, so that work which cannot fit is refused before it starts."""

import contextlib
import pathlib
import sys
from collections.abc import Iterator

from harmony_sinter._errors import UnsupportedModelError

# Less than this is not worth asking the system about.
_ALWAYS_FITS = 64 * 2**20
_OWN_CGROUPS = pathlib.Path("/proc/self/cgroup")
_CGROUP_ROOT = pathlib.Path("/sys/fs/cgroup")
# The files that hold a group's limit and its use, and the statistic for the file cache that it would give back.
_CGROUP_V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_CGROUP_V2 = ("memory.max", "memory.current", "inactive_file")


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
    import psutil

    rooms = [psutil.virtual_memory().available, *room_in_cgroups(_OWN_CGROUPS, _CGROUP_ROOT)]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                rooms.append(limit - taken)
    return max(0, min(rooms))


def room_in_cgroups(membership: pathlib.Path, root: pathlib.Path) -> Iterator[int]:
    """The bytes left in each limited group that the file `membership` lists, and in the groups above those."""
    try:
        lines = membership.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, (limit, usage, cache) = (root / "memory", _CGROUP_V1) if controllers else (root, _CGROUP_V2)
        group = pathlib.PurePosixPath(name.lstrip("/"))
        for folder in (mount / each for each in (group, *group.parents)):
            # A container sees only some of the folders, and the limit of an unlimited group reads "max".
            with contextlib.suppress(OSError, ValueError):
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                statistics = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield room + int(statistics.get(cache, 0))
