"""Keeps two runs from collecting into one file."""

import contextlib
import os
import pathlib
import warnings
from collections.abc import Iterator

from harmony_sinter._files.output import is_stream
from harmony_sinter._files.text import FileError, Path


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Refuses a second collection into a file: each would miss the other's rows.

    The operating system holds the lock, on a hidden file beside it, and so lets go when a run is killed. On a file
    system without flock, that file's existence is the lock, and it outlives a run that was killed on another host.
    """
    import filelock

    if is_stream(path):
        raise FileError(f"Cannot save and resume in {path}: it is not a regular file.")
    if os.path.exists(path):
        open(path, "ab").close()  # A write-protected file is refused before any work is done.
    target = pathlib.Path(path).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    lock = target.with_name(f".{target.name[:200]}.lock")
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(lock, timeout=0))
        except filelock.Timeout:
            raise FileError(
                f"Another run is collecting into {path}, or was killed on a file system without flock. If that run has "
                f"ended, delete its lock file, {lock}, and start again. Otherwise wait for it, or give each run its "
                "own file or folder; `sinter combine` joins their statistics."
            ) from None
        except (OSError, NotImplementedError) as error:
            warnings.warn(f"Cannot lock {path} ({error}). Make sure that no other run writes to it.", stacklevel=1)
        yield
