"""Text as editors and shells save it. Every text input passes through here."""

import codecs
import io
import json
import os
from collections.abc import Iterator
from typing import TextIO

Path = str | os.PathLike[str]

_BYTES_AT_ONCE = 1 << 16


class FileError(ValueError):
    """A file does not hold what it should. The message names it."""


def encoding_of(stream: io.BufferedReader) -> str:
    """JSON has the rule that we need, for any text that starts in ASCII: UTF-8, 16 or 32, with or without a mark."""
    return json.detect_encoding(stream.peek(4)[:4])


def decoded(stream: io.BufferedReader) -> TextIO:
    """Wraps a binary stream as text whose lines all end in a line feed.

    Our formats are ASCII outside comments, so bytes of an unknown code page become U+FFFD: harmless in a comment,
    and an error anywhere else.
    """
    return io.TextIOWrapper(stream, encoding=encoding_of(stream), errors="replace")


def arriving_text(stream: io.BufferedReader) -> Iterator[str]:
    """Yields what `decoded` would read, without ever waiting for more than has arrived."""
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    pieces = iter(lambda: stream.read1(_BYTES_AT_ONCE), b"")
    yield from map(newlines.decode, codecs.iterdecode(pieces, encoding_of(stream), "replace"))
    yield newlines.decode("", final=True)


def excerpt(text: str) -> str:
    """Quotes the start of a line for a message, with control characters escaped."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    """Keeps a name on one line, and control characters away from the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
