"""Opening an input that may be standard input, which the path "-" stands for."""

import codecs
import contextlib
import io
import sys
from collections.abc import Iterator
from typing import BinaryIO

from harmony_sinter._files.text import FileError, decoded

_TEXT_BYTES_AT_ONCE = 1 << 16


def input_name(path: str) -> str:
    return "standard input" if path == "-" else path


@contextlib.contextmanager
def opened_input(path: str) -> Iterator[BinaryIO]:
    """A failure to read names the file, as Python does only for a failure to open."""
    with open(sys.stdin.fileno(), "rb", closefd=False) if path == "-" else open(path, "rb") as stream:
        try:
            yield stream
        except OSError as error:
            raise FileError(f"Cannot read {input_name(path)}: {error.strerror or error}.") from error


def arriving_text(stream: BinaryIO) -> Iterator[str]:
    """Yields what `decoded` would read, without ever waiting for more than has arrived."""
    wrapper = decoded(stream)
    assert isinstance(wrapper, io.TextIOWrapper)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(wrapper.encoding)("replace"), translate=True)
    buffered = wrapper.detach()
    while data := buffered.read1(_TEXT_BYTES_AT_ONCE):
        yield decoder.decode(data)
    yield decoder.decode(b"", final=True)
