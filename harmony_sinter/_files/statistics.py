"""Sinter's CSV of statistics, as a killed collector, a shell or a spreadsheet may have left it."""

import collections
import csv
import dataclasses
import itertools
import json
import os
import pathlib
import re
import shutil
import threading
import warnings
from collections.abc import Iterable
from typing import Any, TextIO

import sinter

from harmony_sinter._files.output import whole_file
from harmony_sinter._files.text import FileError, Path, decoded, excerpt

# Starts the name of the custom count that holds a decoder's mark. Only a task's first row has it.
MARK = "probes "

_COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_REQUIRED = set(_COLUMNS) - {"custom_counts"}
_DELIMITERS = ",;\t"
_MAX_LINE_BEFORE_HEADER = 2**20  # After a header, any row that we may have written is read.
_MAX_LABEL = 1000
_SNIFFED = 200  # Characters. The time that sniffing takes can grow with their square.
# Sinter reads with Python's default limit on the characters in a cell.
_SINTER_MAX_CELL = 2**17
_LARGEST_CSV_LIMIT = 2**31 - 1
_CSV_LIMIT_LOCK = threading.Lock()
# Spreadsheets evaluate a cell that starts so. Some start a new cell at a semicolon or a new line, even within quotes.
_FORMULA = re.compile(r'(^|[;\n])[\s"]*[=+\-@]')


@dataclasses.dataclass
class _Contents:
    rows: list[sinter.TaskStats]
    torn: int = 0  # The line on which a half-written last row starts, if there is one. It is not among the rows.
    tidy: bool = True  # Sinter can read the lines before any torn one, and append to them.


def read_statistics(paths: Iterable[Path]) -> list[sinter.TaskStats]:
    """Returns the total for each task in the files, which are left as they are."""
    return totals(row for path in paths for row in _read(path).rows)


def check_label(label: str) -> None:
    """Refuses a decoder's label that a CSV cannot hold as it is. Sinter would read an escaped one as another name."""
    if _FORMULA.search(label):
        problem = "a spreadsheet would take =, +, - or @ at its start for a formula"
    elif not 0 < len(label) <= _MAX_LABEL:
        problem = f"it must have 1 to {_MAX_LABEL:,} characters"
    elif label != label.strip() or "\ufffd" in label or not label.replace("\n", "").isprintable():
        problem = "it has unprintable characters, or white space at one end, which would not be read back"
    else:
        return
    raise ValueError(f"The decoder label {label[:60]!r} cannot go into a CSV: {problem}. Rename the decoder.")


def escape_semicolons(json_text: str) -> str:
    """Some spreadsheets start a cell at any semicolon, and evaluate what follows."""
    return json_text.replace(";", "\\u003b")


def csv_line(row: sinter.TaskStats) -> str:
    """Returns a row as sinter writes it, with a warning if sinter will not be able to read it."""
    line = dataclasses.replace(row, json_metadata=as_read_back(row.json_metadata)).to_csv_line()
    counts, strong_id, json_cells = line.partition(f",{row.strong_id},")
    line = counts + strong_id + escape_semicolons(json_cells)
    if len(line) > _SINTER_MAX_CELL and max(map(len, _cells(line, ","))) > _SINTER_MAX_CELL:
        warnings.warn(
            f"A row of {row.decoder} is too wide for sinter's own reader, which takes {_SINTER_MAX_CELL:,} characters "
            "in a cell. harmony-sinter still resumes the file. To read it with sinter, first call "
            "csv.field_size_limit(2**31 - 1), or collect with fewer custom counts or a smaller max_batch_size.",
            stacklevel=1,
        )
    return line


def write_statistics(path: Path, rows: list[sinter.TaskStats]) -> None:
    with whole_file(path) as stream:
        stream.write(_as_csv(rows))


def as_read_back(metadata: Any) -> Any:
    """JSON turns keys into strings, and tuples into lists."""
    return json.loads(json.dumps(metadata))


def canonical(metadata: Any) -> str:
    """Equal for metadata that a CSV cannot tell apart."""
    return json.dumps(as_read_back(metadata), sort_keys=True)


def totals(rows: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
    merged: dict[str, sinter.TaskStats] = {}
    add_rows(merged, rows)
    return list(merged.values())


def add_rows(merged: dict[str, sinter.TaskStats], rows: Iterable[sinter.TaskStats]) -> None:
    """Adds to the totals by strong id. Each takes its latest row's metadata, which may not have been through JSON."""
    changed: dict[str, sinter.TaskStats] = {}
    for row in rows:
        if earlier := changed.get(row.strong_id) or merged.get(row.strong_id):
            if not is_same_task(row, earlier):
                raise FileError(
                    f"Rows with the strong id {row.strong_id} are for both {describe_task(earlier)} and "
                    f"{describe_task(row)}. Give them the same decoder and metadata in every file."
                )
            row = dataclasses.replace(row, **vars(earlier.to_anon_stats() + row.to_anon_stats()))
        changed[row.strong_id] = row
    merged.update(changed)  # In one step, which Ctrl-C cannot split.


def repair(path: Path) -> list[sinter.TaskStats]:
    """Makes a file, which need not exist, fit for sinter to read and append to. Returns its rows."""
    path = pathlib.Path(path)
    data = path.read_bytes() if path.exists() else b""
    contents = _read(path) if data else _Contents([])
    if not contents.tidy or (not data.isascii() and not _is_plain_utf8(data)) or b"\0" in data.rstrip(b"\0"):
        names = (f"{path}.original{k or ''}" for k in itertools.count())
        backup = next(name for name in names if not os.path.exists(name))
        shutil.copy2(path, backup)
        warnings.warn(
            f"Rewrote {path} in sinter's own layout, to append to it. The original is {backup}.", stacklevel=1
        )
        mended = _as_csv(contents.rows)
    elif not contents.rows:
        mended = _as_csv([])
    elif contents.torn:
        mended = b"".join(data.splitlines(keepends=True)[: contents.torn - 1])
    else:
        mended = data if data.endswith(b"\n") else data + b"\n"
    if mended != data:
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as stream:
            stream.write(mended)
    return contents.rows


def _as_csv(rows: list[sinter.TaskStats]) -> bytes:
    return "".join(line + "\n" for line in [sinter.CSV_HEADER, *map(csv_line, rows)]).encode()


def _is_plain_utf8(data: bytes) -> bool:
    return not {"\ufeff", "\ufffd"} & set(data.decode(errors="replace"))


def _read(path: Path) -> _Contents:
    contents = _Contents([])
    header: list[str] = []
    delimiter = ","
    stray = ""
    first_rows: dict[str, sinter.TaskStats] = {}
    with open(path, "rb") as stream, decoded(stream) as text:
        lines_read = 0
        while next_line := _read_record(text, header, delimiter):
            line, number = next_line, lines_read + 1
            lines_read += line.count("\n")
            if not header and len(line) == _MAX_LINE_BEFORE_HEADER:
                raise FileError(f"{path}, line {number}: too long for sinter's CSV of statistics.")
            if not line.strip(f'{_DELIMITERS}" \n'):
                contents.tidy &= line == "\n" and bool(header)
            elif found := _header(line):
                contents.tidy &= number == 1 and [name.strip() for name in line.split(",")] == _COLUMNS
                header, delimiter = found
            elif not header:
                if number == 1 and sinter.CSV_HEADER.startswith(line):
                    contents.torn = number
                else:
                    stray = stray or line
            else:
                try:
                    cells = _cells(line, delimiter)
                    row = _row(header, cells, delimiter)
                    if not line.endswith("\n"):
                        _check_whole(row, len(cells) == len(header), contents.rows)
                    if not is_same_task(row, first_rows.setdefault(row.strong_id, row)):
                        raise ValueError("an earlier row has the same strong_id, but another decoder or other metadata")
                except (ValueError, csv.Error, RecursionError) as error:
                    if line.endswith("\n"):
                        raise FileError(f"{path}, line {number}: {error}. Correct or delete that line.") from error
                    contents.torn = number
                else:
                    contents.rows.append(row)
                    contents.tidy &= _sinter_can_read(line, cells)
    if stray and not header:
        raise FileError(
            f"{path} is not sinter's CSV of statistics: it starts with {excerpt(stray)}, "
            f"and no line names all of the columns {', '.join(_COLUMNS[:-1])}."
        )
    if contents.torn:
        warnings.warn(f"{path} ends in a half-written line, which is dropped: {excerpt(line)}", stacklevel=1)
    return contents


def _read_record(text: TextIO, header: list[str], delimiter: str) -> str:
    """Returns the next line, and further ones while it ends within a quoted label.

    No other cell can hold a line ending, so a quote left open anywhere else is damage, and stays on its own line.
    """
    if not header:
        return text.readline(_MAX_LINE_BEFORE_HEADER)
    record = text.readline()
    while record.count('"') % 2:
        cells = _split(record, delimiter=delimiter, skipinitialspace=True)
        in_label = len(cells) == header.index("decoder") + 1 and len(cells[-1]) <= _MAX_LABEL
        if not in_label or not (more := text.readline()):
            break
        record += more
    return record


def _split(record: str, **dialect: Any) -> list[str]:
    """Splits a record of any width. The limit on a cell is global, so it is put back for other readers."""
    with _CSV_LIMIT_LOCK:
        limit = csv.field_size_limit(_LARGEST_CSV_LIMIT)
        try:
            return next(csv.reader([record], **dialect))
        finally:
            csv.field_size_limit(limit)


def _cells(line: str, delimiter: str) -> list[str]:
    return _split(line.rstrip(" \n"), delimiter=delimiter, skipinitialspace=True, strict=True)


def _sinter_can_read(line: str, cells: list[str]) -> bool:
    """Sinter allows spaces around numbers only, and no decimal point in a count."""
    return _split(line)[4:] == [cell.strip() for cell in cells[4:]] and "." not in "".join(cells[:3])


def _header(line: str) -> tuple[list[str], str] | None:
    if len(line) > _MAX_LINE_BEFORE_HEADER or "strong" not in line.lower():
        return None
    try:
        delimiter = csv.Sniffer().sniff(line[:_SNIFFED], _DELIMITERS).delimiter
    except csv.Error:
        return None
    names = [name.strip('\ufeff" \n').lower().replace(" ", "_") for name in line.split(delimiter)]
    return (names, delimiter) if set(names) >= _REQUIRED else None


def _row(header: list[str], cells: list[str], delimiter: str) -> sinter.TaskStats:
    fields = dict(zip(header, map(str.strip, cells), strict=False))
    if not set(fields) >= _REQUIRED or any(cell.strip() for cell in cells[len(header) :]):
        raise ValueError(f"found {len(cells)} columns, expected {len(header)}")
    for name in ("shots", "errors", "discards"):
        # A spreadsheet's 1.2E+07 has lost digits, and its 1.200 is ambiguous.
        if not fields[name].removesuffix(".0").isdecimal():
            raise ValueError(f"{name} is {excerpt(fields[name])}, expected a whole number in plain digits")
    shots, errors, discards = (int(fields[name].removesuffix(".0")) for name in ("shots", "errors", "discards"))
    if errors + discards > shots:
        raise ValueError("errors and discards add up to more than shots")
    seconds = float(fields["seconds"] if delimiter == "," else fields["seconds"].replace(",", "."))
    if not seconds >= 0:
        raise ValueError(f"seconds is {seconds}, expected a duration")
    if not fields["strong_id"] or not fields["decoder"]:
        raise ValueError("strong_id or decoder is empty")
    if any("\ufffd" in fields.get(name, "") for name in _COLUMNS):
        raise ValueError("some text is not UTF-8; save the file as UTF-8")
    counts = _json(fields.get("custom_counts") or "{}", "custom_counts")
    if not isinstance(counts, dict) or not all(isinstance(count, int) for count in counts.values()):
        raise ValueError("custom_counts does not map names to whole numbers")
    return sinter.TaskStats(
        strong_id=fields["strong_id"],
        decoder=fields["decoder"],
        json_metadata=_json(fields["json_metadata"], "json_metadata"),
        shots=shots,
        errors=errors,
        discards=discards,
        seconds=seconds,
        custom_counts=collections.Counter(counts),
    )


def _json(text: str, column: str) -> object:
    try:
        return json.loads(text)
    except ValueError as error:
        raise ValueError(f"{column} is {excerpt(text)}, expected JSON") from error


def is_same_task(row: sinter.TaskStats, other: sinter.TaskStats) -> bool:
    return row.decoder == other.decoder and (
        row.json_metadata == other.json_metadata or canonical(row.json_metadata) == canonical(other.json_metadata)
    )


def describe_task(row: sinter.TaskStats) -> str:
    return f"{row.decoder!r} with metadata {excerpt(canonical(row.json_metadata))}"


def _check_whole(row: sinter.TaskStats, has_every_column: bool, earlier: list[sinter.TaskStats]) -> None:
    """A line without its ending may parse and still have been cut, at or just before its last comma."""
    counts = (name for other in earlier if other.strong_id == row.strong_id for name in other.custom_counts)
    counted_before = any(not name.startswith(MARK) for name in counts)
    if not has_every_column or (counted_before and not row.custom_counts):
        raise ValueError("the last column is missing")
