"""Sinter's CSV of statistics, as a killed collector, a shell or a spreadsheet may have left it."""

import collections
import contextlib
import csv
import dataclasses
import itertools
import json
import os
import pathlib
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator

import sinter

from harmony_sinter._files.output import is_stream, whole_file
from harmony_sinter._files.text import FileError, Path, decoded, excerpt

_COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_REQUIRED = set(_COLUMNS) - {"custom_counts"}
_DELIMITERS = ",;\t"
_MAX_LINE = 2**20


@dataclasses.dataclass
class _Contents:
    rows: list[sinter.TaskStats]
    torn: bool = False  # The last line was half written, and is not among the rows.
    tidy: bool = True  # Sinter can read the lines before any torn one, and append to them.


def read_statistics(paths: Iterable[Path]) -> list[sinter.TaskStats]:
    """Returns the total for each task in the files, which are left as they are."""
    return totals(row for path in paths for row in _read(path).rows)


def write_statistics(path: Path, rows: list[sinter.TaskStats]) -> None:
    with whole_file(path) as stream:
        stream.write(_as_csv(rows))


def totals(rows: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
    merged: dict[str, sinter.TaskStats] = {}
    for row in rows:
        merged[row.strong_id] = merged[row.strong_id] + row if row.strong_id in merged else row
    return list(merged.values())


def repair(path: Path) -> list[sinter.TaskStats]:
    """Makes a file, which need not exist, fit for sinter to read and append to. Returns its rows."""
    path = pathlib.Path(path)
    if is_stream(path):
        raise FileError(f"Cannot save and resume in {path}: it is not a regular file.")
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
        mended = data[: data.rindex(b"\n") + 1]
    else:
        mended = data if data.endswith(b"\n") else data + b"\n"
    if mended != data:
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as stream:
            stream.write(mended)
    return contents.rows


@contextlib.contextmanager
def resuming(
    save_resume_filepath: Path | None, existing_data_filepaths: Iterable[Path]
) -> Iterator[tuple[list[sinter.TaskStats], Callable[[sinter.TaskStats], None]]]:
    """Yields the totals so far, and a function that records a new row."""
    existing_data_filepaths = list(existing_data_filepaths)
    paths = [*existing_data_filepaths, *filter(None, [save_resume_filepath])]
    for path, times in collections.Counter(map(os.path.realpath, paths)).items():
        if times > 1:
            raise FileError(f"{path} is given twice as existing data, so its shots would count twice. Give it once.")
    existing = read_statistics(existing_data_filepaths)
    if save_resume_filepath is None:
        yield existing, lambda row: None
        return
    existing = totals([*existing, *repair(save_resume_filepath)])
    with open(save_resume_filepath, "a", encoding="utf-8") as file:
        yield existing, lambda row: print(row.to_csv_line(), file=file, flush=True)


def _as_csv(rows: list[sinter.TaskStats]) -> bytes:
    return "".join(line + "\n" for line in [sinter.CSV_HEADER, *(row.to_csv_line() for row in rows)]).encode()


def _is_plain_utf8(data: bytes) -> bool:
    return not {"\ufeff", "\ufffd"} & set(data.decode(errors="replace"))


def _read(path: Path) -> _Contents:
    contents = _Contents([])
    header: list[str] = []
    delimiter = ","
    stray = ""
    with open(path, "rb") as stream, decoded(stream) as text:
        for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE), ""), start=1):
            if len(line) == _MAX_LINE:
                raise FileError(f"{path}, line {number}: too long for sinter's CSV of statistics.")
            if not line.strip(f'{_DELIMITERS}" \n'):
                contents.tidy &= line == "\n" and bool(header)
            elif found := _header(line):
                contents.tidy &= number == 1 and [name.strip() for name in line.split(",")] == _COLUMNS
                header, delimiter = found
            elif not header:
                if number == 1 and sinter.CSV_HEADER.startswith(line):
                    contents.torn = True
                else:
                    stray = stray or line
            else:
                try:
                    cells = _cells(line, delimiter)
                    row = _row(header, cells, delimiter)
                    if not line.endswith("\n"):
                        _check_whole(row, len(cells) == len(header), contents.rows)
                except (ValueError, csv.Error, RecursionError) as error:
                    if line.endswith("\n"):
                        raise FileError(f"{path}, line {number}: {error}. Correct or delete that line.") from error
                    contents.torn = True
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


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.rstrip(" \n")], delimiter=delimiter, skipinitialspace=True, strict=True))


def _sinter_can_read(line: str, cells: list[str]) -> bool:
    """Sinter allows spaces around numbers only, and no decimal point in a count."""
    return next(csv.reader([line]))[4:] == [cell.strip() for cell in cells[4:]] and "." not in "".join(cells[:3])


def _header(line: str) -> tuple[list[str], str] | None:
    if "strong" not in line.lower():
        return None
    for delimiter in _DELIMITERS:
        names = [name.strip('\ufeff" \n').lower().replace(" ", "_") for name in line.split(delimiter)]
        if set(names) >= _REQUIRED:
            return names, delimiter
    return None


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


def _check_whole(row: sinter.TaskStats, has_every_column: bool, earlier: list[sinter.TaskStats]) -> None:
    """A line without its ending may parse and still have been cut, at or just before its last comma."""
    counted_before = any(other.custom_counts for other in earlier if other.strong_id == row.strong_id)
    if not has_every_column or (counted_before and not row.custom_counts):
        raise ValueError("the last column is missing")
