"""Output that appears whole or not at all."""

import contextlib
import os
import pathlib
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from typing import IO

from harmony_sinter._files.text import FileError, Path


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Yields a stream whose bytes reach `path` only if the block succeeds. "-" is standard output."""
    if os.path.isdir(path):
        raise FileError(f"{path} is a folder. Give the name of a file to write.")
    with _spooled(path) if is_stream(path) else _renamed_into_place(path) as stream:
        yield stream


def replace_text(path: Path, text: str) -> None:
    with whole_file(path) as stream:
        stream.write(text.encode())


def is_stream(path: Path) -> bool:
    """Whether `path` is a standard stream, pipe or device, which can be neither replaced nor read twice."""
    if path == "-" or os.fspath(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


@contextlib.contextmanager
def _spooled(path: Path) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        with contextlib.nullcontext(sys.stdout.buffer) if path == "-" else open(path, "ab") as stream:
            shutil.copyfileobj(spool, stream)
            stream.flush()


@contextlib.contextmanager
def _renamed_into_place(path: Path) -> Iterator[IO[bytes]]:
    target = pathlib.Path(path).resolve()
    partial = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")
    try:
        partial.touch(exist_ok=False)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror} ({target.parent}).") from error
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
