"""Output that appears whole or not at all, and together with a command's other outputs."""

import contextlib
import io
import os
import pathlib
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

from harmony_sinter._files.text import FileError, Path

_ANYONE_MAY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_MAX_NAME_PREFIX = 40  # Leaves room for a suffix within the file system's limit on names.


@contextlib.contextmanager
def whole_files(paths: Sequence[Path]) -> Iterator[list[IO[bytes]]]:
    """Yields a stream for each path. Their bytes reach the paths only if the block succeeds and all of them can.

    "-" is standard output. What a pipe has received cannot be taken back, so pipes are written last.
    """
    with contextlib.ExitStack() as cleanup:
        outputs = [cleanup.enter_context(contextlib.closing(_Output(path))) for path in paths]
        yield [output.stream for output in outputs]
        for output in outputs:
            output.finish()
        with contextlib.ExitStack() as undo:
            for output in sorted(outputs, key=lambda output: output.is_stream):
                if len(outputs) > 1 and not output.is_stream:
                    output.keep_previous()
                    undo.callback(output.restore_previous)
                output.deliver()
            undo.pop_all()


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    with whole_files([path]) as (stream,):
        yield stream


def replace_text(path: Path, text: str) -> None:
    with whole_file(path) as stream:
        stream.write(text.encode())


def is_stream(path: Path) -> bool:
    """Whether `path` is a standard stream, pipe or device, which can be neither replaced nor read twice."""
    if path == "-" or os.fspath(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


class LiveOutput(io.RawIOBase):
    """A pipe or device that gets each write at once. Opening a named pipe waits for its reader, so that comes late."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._sink: IO[bytes] | None = None

    def write(self, data: Any) -> int:
        with _naming(self._path):
            if self._sink is None:
                self._sink = sys.stdout.buffer if self._path == "-" else open(self._path, "ab")  # noqa: SIM115
            self._sink.write(data)
            self._sink.flush()
        return len(data)

    def close(self) -> None:
        if self._sink and self._path != "-":
            with contextlib.suppress(OSError):  # A write has reported it.
                self._sink.close()
        super().close()


class _Output:
    """Bytes on their way to a path. They wait in a hidden file beside it, or for a stream in a temporary file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.is_stream = is_stream(path)
        _check_writable(path)
        self._target = pathlib.Path(os.path.realpath(path))
        folder = pathlib.Path(tempfile.gettempdir()) if self.is_stream else self._target.parent
        hidden = f".{self._target.name[:_MAX_NAME_PREFIX]}.{secrets.token_hex(4)}"
        self._partial, self._previous = folder / f"{hidden}.partial", folder / f"{hidden}.previous"
        self._needs_previous = False
        with _naming(path, f" ({folder})"):
            self.stream = io.BufferedRandom(_PartialFile(self._partial, path, private=self.is_stream))

    def finish(self) -> None:
        """Does everything that can be done without touching the path."""
        _check_writable(self._path)
        with _naming(self._path):
            self.stream.flush()
            if not self.is_stream:
                os.fsync(self.stream.fileno())
                self.stream.close()
                if self._target.exists():
                    shutil.copymode(self._target, self._partial)

    def keep_previous(self) -> None:
        if self._target.exists():
            with _naming(self._path):
                try:
                    os.link(self._target, self._previous)
                except OSError:  # Some file systems have no hard links.
                    shutil.copy2(self._target, self._previous)

    def restore_previous(self) -> None:
        if self._partial.exists():
            return  # It was never delivered.
        if not self._previous.exists():
            with _naming(self._path):
                self._target.unlink(missing_ok=True)
            return
        self._needs_previous = True
        with _naming(self._path, f". Its earlier contents are in {self._previous}"):
            os.replace(self._previous, self._target)

    def deliver(self) -> None:
        with _naming(self._path):
            if not self.is_stream:
                os.replace(self._partial, self._target)
                return
            self.stream.seek(0)
            with LiveOutput(self._path) as sink:
                sink.write(b"")  # A reader may be waiting, even for nothing.
                shutil.copyfileobj(self.stream, sink)

    def close(self) -> None:
        with contextlib.suppress(OSError, FileError):  # Bytes that are still unwritten are no longer wanted.
            self.stream.close()
        self._partial.unlink(missing_ok=True)
        if not self._needs_previous:
            self._previous.unlink(missing_ok=True)


class _PartialFile(io.FileIO):
    """A new file whose failures, such as a full disk, name the output that it stands for."""

    def __init__(self, partial: pathlib.Path, output: Path, *, private: bool) -> None:
        super().__init__(partial, "x+", opener=lambda name, flags: os.open(name, flags, 0o600 if private else 0o666))
        self._output = output
        self._where = f" ({partial.parent})"

    def write(self, data: Any) -> int:
        with _naming(self._output, self._where):
            return super().write(data)


def _check_writable(path: Path) -> None:
    if path == "-" or not os.path.exists(path):
        return
    if os.path.isdir(path):
        raise FileError(f"{path} is a folder. Give the name of a file to write.")
    # Renaming over a file ignores its own permissions, and so does the superuser.
    if not is_stream(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & _ANYONE_MAY_WRITE):
        raise FileError(f"{path} is write-protected. Make it writable, or choose another name.")


@contextlib.contextmanager
def _naming(path: Path, detail: str = "") -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # The reader has had enough, which needs no message.
    except OSError as error:
        name = "standard output" if path == "-" else path
        raise FileError(f"Cannot write {name}: {error.strerror or error}{detail}.") from error
