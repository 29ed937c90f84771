"""Shots that are too long to hold, read a part at a time as they arrive."""

import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from harmony_sinter._files.input import arriving_text, opened_input
from harmony_sinter._files.shot_formats import require_binary
from harmony_sinter._files.shots import ShotFile
from harmony_sinter._files.text import FileError, excerpt

FORMATS = ("01", "b8")
_BYTES_AT_ONCE = 1 << 16
_SEPARATORS = str.maketrans("", "", " \t,;\ufeff")


def parts(file: ShotFile) -> Iterator[tuple[np.ndarray, bool]]:
    """Yields the next bits of a shot, and whether they end it. The format is one of `FORMATS`."""
    with opened_input(file.path) as stream:
        yield from (_b8_parts if file.format == "b8" else _01_parts)(stream, file)


def _b8_parts(stream: BinaryIO, file: ShotFile) -> Iterator[tuple[np.ndarray, bool]]:
    layout, shot, left = file.layout, 0, file.layout.bits
    while data := stream.read1(min(_BYTES_AT_ONCE, (left + 7) // 8)):  # type: ignore[attr-defined]
        if not shot and left == layout.bits:
            require_binary(data[:1024] + b"\n", file.name)  # The end of a long line has yet to come.
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little").view(bool)
        if bits[left:].any():
            message = f"{file.name} sets padding bits beyond its {layout}. They are ignored. {layout.other_causes}"
            warnings.warn(message, stacklevel=1)
        yield bits[:left], len(bits) >= left
        shot, left = (shot + 1, layout.bits) if len(bits) >= left else (shot, left - len(bits))
    if left < layout.bits:
        raise FileError(
            f"{file.name} is truncated: shot {shot:,} ends after {layout.bits - left:,} bits. Expected {layout}. "
            + layout.other_causes
        )


def _01_parts(stream: BinaryIO, file: ShotFile) -> Iterator[tuple[np.ndarray, bool]]:
    layout, number, count, is_comment = file.layout, 1, 0, False
    for text in _ending_in_newline(arriving_text(stream)):
        lines = text.split("\n")
        for place, line in enumerate(lines, start=1):
            ends, digits = place < len(lines), line.translate(_SEPARATORS)
            is_comment |= not count and digits.startswith("#")
            if not is_comment and (digits or (ends and count)):
                where = f"{file.name}, line {number}"
                if digits.strip("01"):
                    raise FileError(
                        f"{where}: expected only 0 and 1 in so long a shot, found {excerpt(digits.lstrip('01'))}."
                    )
                count += len(digits)
                if count > layout.bits or (ends and count < layout.bits):
                    raise FileError(
                        f"{where}: found {count:,} bits{'' if ends else ' or more'}, expected {layout.bits:,} for "
                        f"{layout}. The file may be truncated. {layout.other_causes}"
                    )
                yield np.frombuffer(digits.encode(), np.uint8) == ord("1"), ends
            if ends:
                number, count, is_comment = number + 1, 0, False


def _ending_in_newline(texts: Iterator[str]) -> Iterator[str]:
    yield from texts
    yield "\n"
