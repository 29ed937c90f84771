"""Stim's shot formats, as streams of boolean arrays with a row per shot.

Stim's own reader takes a whole file by name, so it can neither stream nor say where a file goes wrong.
"""

import dataclasses
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from harmony_sinter._files.text import FileError, arriving_text, excerpt

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
FORMATS_IN_PARTS = ("01", "b8")
PTB64_GROUP = 64

_HITS_LINE = re.compile(r"(\d{1,10}([ \t]*,[ \t]*\d{1,10})*)?", re.ASCII)
_DETS_LINE = re.compile(r"shot([ \t]+[DL]\d{1,10})*", re.ASCII)
# As numpy.savetxt, pandas and spreadsheets write a bit, and what they put between two.
_WRITTEN_BIT = re.compile(r'"?(?:(?P<one>\+?1(?:\.0*)?(?:e[+-]?0+)?|true)|[+-]?0(?:\.0*)?(?:e[+-]?0+)?|false)"?', re.I)
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_TEXT = re.compile(rb"(#[ -~]*\r?\n)*[01][01.e+,; \t\r\n]{14,}\n[01.e+,; \t\r\n]*|shot[shotDL\d \r\n]{4,}")
_LAST_CELL = re.compile(r"[^\s,;]+[\s,;]*$")
_LONGEST_WRITTEN_BIT = 32
_PART_BYTES = 2**16
_OTHER_WIDTH_CAUSES = (
    "The shots may have observables appended (give --dets_include_observables), be raw measurements (convert them "
    "with `stim m2d`), or be for another model."
)


@dataclasses.dataclass(frozen=True)
class Layout:
    """What each shot of a file holds: detectors, then observables.

    Attributes:
        in_parts: Shots are too long to hold, so each batch is the next bits of one. For `FORMATS_IN_PARTS` only.
    """

    detectors: int = 0
    observables: int = 0
    in_parts: bool = False

    @property
    def bits(self) -> int:
        return self.detectors + self.observables

    @property
    def batch_shots(self) -> int:
        """Shots in a batch of a few megabytes."""
        if self.in_parts:
            return 1
        return PTB64_GROUP * (2**16 // max(self.bits, 64)) or max(1, 2**22 // self.bits)

    @property
    def other_causes(self) -> str:
        """Why a file may hold shots of another width."""
        return _OTHER_WIDTH_CAUSES if self.detectors and not self.observables else "It may be for another model."

    def __str__(self) -> str:
        parts = [(self.detectors, "detector"), (self.observables, "observable")]
        return " and ".join(f"{n:,} {noun}{'s' * (n != 1)}" for n, noun in parts if n) or "no bits"


def parse(stream: io.BufferedReader, name: str, format: str, layout: Layout) -> Iterator[np.ndarray]:
    """Yields the shots of `stream` in batches of bounded size, from a pipe as they arrive. `name` is for messages."""
    return _PARSERS[format](stream, name, layout)


def encode(shots: np.ndarray, format: str, prefix: str) -> bytes:
    """Returns shots in a format. `prefix` marks bits in dets; ptb64 needs whole groups of 64 shots."""
    count, bits = shots.shape
    if format == "01":
        return np.column_stack([shots.astype(np.uint8) + ord("0"), np.full(count, ord("\n"), np.uint8)]).tobytes()
    if format == "b8":
        return np.packbits(shots, axis=1, bitorder="little").tobytes()
    if format == "ptb64":
        groups = shots.reshape(count // PTB64_GROUP, PTB64_GROUP, bits)
        return np.packbits(groups.transpose(0, 2, 1), axis=2, bitorder="little").tobytes()
    if format == "r8":
        runs = np.diff(np.flatnonzero(np.column_stack([shots, np.ones(count, bool)])), prepend=-1) - 1
        ends = np.cumsum(runs // 255 + 1)
        data = np.full(ends[-1] if count else 0, 255, np.uint8)
        data[ends - 1] = runs % 255
        return data.tobytes()
    hits = (itertools.compress(range(bits), shot) for shot in shots.tolist())
    if format == "hits":
        return "".join(",".join(map(str, shot)) + "\n" for shot in hits).encode()
    return "".join("shot" + "".join(f" {prefix}{k}" for k in shot) + "\n" for shot in hits).encode()


def _records(stream: io.BufferedReader, name: str, layout: Layout, size: int, shots_each: int) -> Iterator[np.ndarray]:
    """Yields a binary file as rows of `size` bytes, each holding `shots_each` shots."""
    if not size:
        raise FileError(f"{name}: shots of no bits cannot be counted in a binary format. Use 01, hits or dets.")
    # A pipe is read for what has arrived, so that a shot need not wait for later ones.
    read = stream.read if stream.seekable() else stream.read1
    most = size * max(1, layout.batch_shots // shots_each)
    total, held = 0, bytearray()
    while data := read(min(most - total % size, _PART_BYTES if layout.in_parts else most)):
        # The end of a long line may have yet to come.
        if not total and _TEXT.fullmatch(data[:1024] + b"\n" if layout.in_parts else data[: 2**16]):
            raise FileError(f"{name} is text, but its format was given as binary. Try 01 or dets.")
        total += len(data)
        held += data
        width = len(held) if layout.in_parts else size
        if len(held) >= width and (not stream.seekable() or not len(held) % width):
            end = len(held) - len(held) % width
            yield np.frombuffer(held[:end], np.uint8).reshape(-1, width)
            del held[:end]
    if total % size:
        whole = total // size
        raise FileError(
            f"{name} has {total:,} bytes, but with {layout} it takes {size:,} bytes for "
            f"{'a shot' if shots_each == 1 else f'{shots_each} shots'}: expected {whole * size:,} or "
            f"{(whole + 1) * size:,}. The file may be truncated or in another format. {layout.other_causes}"
        )


def _parse_b8(stream: io.BufferedReader, name: str, layout: Layout) -> Iterator[np.ndarray]:
    warned, left = False, layout.bits
    for records in _records(stream, name, layout, (layout.bits + 7) // 8, 1):
        bits = np.unpackbits(records, axis=1, bitorder="little").view(bool)
        if not warned and bits[:, left:].any():
            warned = True
            message = f"{name} sets padding bits beyond its {layout}. They are ignored. {layout.other_causes}"
            warnings.warn(message, stacklevel=1)
        yield bits[:, :left]
        left = left - bits.shape[1] if bits.shape[1] < left else layout.bits


def _parse_ptb64(stream: io.BufferedReader, name: str, layout: Layout) -> Iterator[np.ndarray]:
    for records in _records(stream, name, layout, 8 * layout.bits, PTB64_GROUP):
        groups = np.unpackbits(records.reshape(-1, layout.bits, 8), axis=2, bitorder="little")
        yield groups.transpose(0, 2, 1).reshape(-1, layout.bits).view(bool)


def _parse_r8(stream: io.BufferedReader, name: str, layout: Layout) -> Iterator[np.ndarray]:
    # A byte skips that many zeros and, unless it is 255, sets a bit. One extra set bit ends each shot.
    width = layout.bits + 1
    done = position = 0
    ones: np.ndarray = np.zeros(0, np.int64)
    while data := stream.read1(2**14):
        runs = np.frombuffer(data, np.uint8)
        ends = position + np.cumsum(runs.astype(np.int64) + (runs != 255))
        ones = np.concatenate([ones, ends[runs != 255] - 1])
        count, position = divmod(int(ends[-1]), width)
        split = np.searchsorted(ones, count * width)
        shots = np.zeros((count, width), bool)
        shots.reshape(-1)[ones[:split]] = True
        if not shots[:, -1].all():
            raise FileError(
                f"{name}: shot {done + np.argmin(shots[:, -1]):,} does not end after the expected {layout}. "
                f"The file may be in another format. {layout.other_causes}"
            )
        ones = ones[split:] - count * width
        done += count
        yield shots[:, :-1]
    if position:
        raise FileError(f"{name} is truncated: shot {done:,} ends after {position:,} bits. Expected {layout}.")


def _lines(
    stream: io.BufferedReader,
    name: str,
    layout: Layout,
    *,
    skip_blank: bool,
    needs_ending: bool,
    tidy: Callable[[str], str] = str,
) -> Iterator[list[tuple[int, str, bool]]]:
    """Yields batches of numbered, stripped lines, each passed through `tidy`, and whether each is its line's end."""
    longest = _LONGEST_WRITTEN_BIT * layout.bits + 1024
    batch, number, is_live, size = [], 1, not stream.seekable(), layout.batch_shots
    for lines, ended in _arriving_lines(stream, longest, layout.in_parts):
        for line in lines:
            if len(line.removesuffix("\n")) >= longest:
                raise FileError(f"{name}, line {number}: far too long for {layout}. Is the format right?")
            if line[-1] != "\n" and needs_ending:
                message = f"{name} has no line ending after {excerpt(line)}. Check that it is not truncated."
                warnings.warn(message, stacklevel=1)
            tidied = tidy(line.strip().lstrip("\ufeff"))
            if tidied or not skip_blank:
                batch.append((number, tidied, ended))
            number += ended
            if len(batch) == size:
                yield batch
                batch = []
        if batch and is_live:
            yield batch
            batch = []
    if batch:
        yield batch


def _arriving_lines(stream: io.BufferedReader, longest: int, in_parts: bool) -> Iterator[tuple[list[str], bool]]:
    """Yields the lines that each read completes, or False and a part of one. It stops at one longer than `longest`."""
    started: list[str] = []
    length = 0
    for text in arriving_text(stream):
        *ended, rest = text.split("\n")
        if ended:
            ended[0], started, length = "".join([*started, ended[0]]), [], 0
            yield [line + "\n" for line in ended], True
        started.append(rest)
        length += len(rest)
        if in_parts and not (line := "".join(started)).lstrip(" \t\ufeff").startswith("#"):
            # The last cell may not be whole.
            last = _LAST_CELL.search(line, max(len(line) - 2 * _LONGEST_WRITTEN_BIT, 0))
            if last and last.start():
                yield [line[: last.start()]], False
                started, length = [last[0]], len(last[0])
        if length >= longest:
            break
    if length:
        yield ["".join(started)], True


def _as_digits(line: str) -> str:
    """Turns a row of a table of bits into a line of format 01, and a comment or an empty row into none."""
    if line.isdigit():
        return line
    if line.partition(" ")[0] == "#" or not line.strip(",; \t"):  # A spreadsheet's #N/A is no comment.
        return ""
    cells = _SEPARATOR.split(line.rstrip(",; \t")) if "," in line or ";" in line else line.split()
    digits = {}
    for cell in set(cells):
        if not (bit := _WRITTEN_BIT.fullmatch(cell)):
            return line
        digits[cell] = "1" if bit["one"] else "0"
    return "".join(map(digits.__getitem__, cells))


def _parse_01(stream: io.BufferedReader, name: str, layout: Layout) -> Iterator[np.ndarray]:
    left = layout.bits
    for batch in _lines(stream, name, layout, skip_blank=layout.bits > 0, needs_ending=False, tidy=_as_digits):
        lines, ended = [line for _, line, _ in batch], batch[0][2]
        width = left if ended else min(len(lines[0]), left - 1)
        digits = np.frombuffer("".join(lines).encode("ascii", "replace"), np.uint8) - ord("0")
        if set(map(len, lines)) != {width} or (digits > 1).any():
            number, line = next((n, line) for n, line, _ in batch if len(line) != width or line.strip("01"))
            if line.strip("01"):
                raise FileError(f"{name}, line {number}: expected only 0 and 1 in format 01, found {excerpt(line)}.")
            raise FileError(
                f"{name}, line {number}: found {'' if ended else 'over '}{layout.bits - left + len(line):,} bits, "
                f"expected {layout.bits:,} for {layout}. The file may be truncated. {layout.other_causes}"
            )
        yield digits.reshape(len(lines), width).view(bool)
        left = layout.bits if ended else left - width


def _parse_hits(stream: io.BufferedReader, name: str, layout: Layout) -> Iterator[np.ndarray]:
    for batch in _lines(stream, name, layout, skip_blank=False, needs_ending=True):
        shots = np.zeros((len(batch), layout.bits), bool)
        for shot, (number, line, _) in zip(shots, batch, strict=True):
            if not _HITS_LINE.fullmatch(line):
                raise FileError(f"{name}, line {number}: expected hits such as '3,17', found {excerpt(line)}.")
            hits = list(map(int, line.split(",") if line else ()))
            if len(hits) == layout.bits > 2 and max(hits) <= 1:
                raise FileError(f"{name}, line {number}: {excerpt(line)} is a row of bits, not of hits. Use format 01.")
            for index in hits:
                if index >= layout.bits:
                    raise FileError(f"{name}, line {number}: bit {index} is beyond the expected {layout}.")
                shot[index] = not shot[index]
        yield shots


def _parse_dets(stream: io.BufferedReader, name: str, layout: Layout) -> Iterator[np.ndarray]:
    for batch in _lines(stream, name, layout, skip_blank=True, needs_ending=True):
        shots = np.zeros((len(batch), layout.bits), bool)
        for shot, (number, line, _) in zip(shots, batch, strict=True):
            if not _DETS_LINE.fullmatch(line):
                raise FileError(f"{name}, line {number}: expected dets such as 'shot D3 L0', found {excerpt(line)}.")
            for target in line.split()[1:]:
                index = int(target[1:])
                start, size = (0, layout.detectors) if target[0] == "D" else (layout.detectors, layout.observables)
                if index >= size:
                    raise FileError(f"{name}, line {number}: {target} is beyond the expected {layout}.")
                shot[start + index] = True
        yield shots


_PARSERS: dict[str, Callable[[io.BufferedReader, str, Layout], Iterator[np.ndarray]]] = {
    "01": _parse_01,
    "b8": _parse_b8,
    "r8": _parse_r8,
    "ptb64": _parse_ptb64,
    "hits": _parse_hits,
    "dets": _parse_dets,
}
