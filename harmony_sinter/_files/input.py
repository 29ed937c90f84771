"""Opening an input that may be standard input, which the path "-" stands for."""

import contextlib
import io
import sys
from collections.abc import Iterator

from harmony_sinter._files.text import FileError


def input_name(path: str) -> str:
    return "standard input" if path == "-" else path


@contextlib.contextmanager
def opened_input(path: str) -> Iterator[io.BufferedReader]:
    """A failure to read names the file, as Python does only for a failure to open."""
    with open(sys.stdin.fileno(), "rb", closefd=False) if path == "-" else open(path, "rb") as stream:
        try:
            yield stream
        except OSError as error:
            raise FileError(f"Cannot read {input_name(path)}: {error.strerror or error}.") from error
