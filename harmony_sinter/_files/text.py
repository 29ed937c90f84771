"""Text as editors and shells save it. Every text input passes through here."""

import codecs
import io
import os
from typing import BinaryIO, TextIO

Path = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(ValueError):
    """A file does not hold what it should. The message names it."""


def decoded(stream: io.BufferedReader | BinaryIO) -> TextIO:
    """Wraps a binary stream as text whose lines all end in a line feed.

    Our formats are ASCII outside comments, so bytes of an unknown code page become U+FFFD: harmless in a comment,
    and an error anywhere else.
    """
    buffered = stream if isinstance(stream, io.BufferedReader) else io.BufferedReader(stream)  # type: ignore[type-var]
    return io.TextIOWrapper(buffered, encoding=_encoding(buffered.peek(4)[:4]), errors="replace")


def bytes_per_character(head: bytes) -> int:
    """For ASCII text that starts with these four bytes."""
    return {"utf-32": 4, "utf-8-sig": 1}.get(_encoding(head), 2)


def excerpt(text: str) -> str:
    """Quotes the start of a line for a message, with control characters escaped."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in head]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    if zeros == [True, False, True, False]:
        return "utf-16-be"
    return "utf-8-sig"
