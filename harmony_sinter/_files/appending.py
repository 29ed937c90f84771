"""Adding to sinter's CSV of statistics, as a run goes on."""

import collections
import contextlib
import dataclasses
import os
import warnings
from collections.abc import Callable, Iterable, Iterator

import sinter

from harmony_sinter._files.lock import sole_writer
from harmony_sinter._files.statistics import (
    check_label,
    csv_line,
    describe_task,
    is_same_task,
    read_statistics,
    repair,
    totals,
)
from harmony_sinter._files.text import FileError, Path


class Appender:
    """Adds rows to a file, and never one that would make it unreadable. The caller holds its lock.

    Attributes:
        rows: Those that it held at the start.
    """

    def __init__(self, path: Path, elsewhere: Iterable[sinter.TaskStats] = ()) -> None:
        """`elsewhere` are rows of other files that will be read together with this one."""
        self._path = path
        self._named = {row.strong_id: row for row in elsewhere}
        self._warned: set[str] = set()
        self._left_as: tuple[int, int] | None = None
        self.rows = self._reopen()

    def append(self, rows: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
        """Writes the rows at once, and returns them as written.

        It opens the file each time, so that rows follow the name if an editor or a sync replaces the file.
        """
        try:
            if self._state() != self._left_as:
                self._reopen()
            rows = list(map(self._as_named, rows))
            data = "".join(csv_line(row) + "\n" for row in rows).encode()
            with open(self._path, "ab", buffering=0) as file:
                size = file.tell()
                try:
                    while data:
                        data = data[file.write(data) :]
                except BaseException:
                    file.truncate(size)
                    raise
            self._left_as = self._state()
        except OSError as error:
            raise FileError(
                f"Cannot add to {self._path}: {error.strerror}. Earlier rows are kept; run again to resume."
            ) from error
        return rows

    def _reopen(self) -> list[sinter.TaskStats]:
        rows = repair(self._path)
        self._named |= {row.strong_id: row for row in rows}
        self._left_as = self._state()
        return rows

    def _state(self) -> tuple[int, int] | None:
        if not os.path.exists(self._path):
            return None
        status = os.stat(self._path)
        return status.st_size, status.st_mtime_ns

    def _as_named(self, row: sinter.TaskStats) -> sinter.TaskStats:
        """All rows of a strong id must agree, so a decoder or metadata that was edited in the file is followed."""
        named = self._named.get(row.strong_id, row)
        if is_same_task(row, named):
            return row
        if row.strong_id not in self._warned:
            self._warned.add(row.strong_id)
            check_label(named.decoder)
            warnings.warn(
                f"The earlier rows of {describe_task(row)} were edited to {describe_task(named)}. "
                f"New rows in {self._path} follow them, so that it stays readable.",
                stacklevel=1,
            )
        return dataclasses.replace(row, decoder=named.decoder, json_metadata=named.json_metadata)


@contextlib.contextmanager
def resuming(
    save_resume_filepath: Path | None, existing_data_filepaths: Iterable[Path]
) -> Iterator[tuple[list[sinter.TaskStats], Callable[[sinter.TaskStats], sinter.TaskStats]]]:
    """Yields the totals so far, and a function that records a new row and returns it as recorded."""
    existing_data_filepaths = list(existing_data_filepaths)
    paths = [*existing_data_filepaths, *filter(None, [save_resume_filepath])]
    for path, times in collections.Counter(map(os.path.realpath, paths)).items():
        if times > 1:
            raise FileError(f"{path} is given twice as existing data, so its shots would count twice. Give it once.")
    existing = read_statistics(existing_data_filepaths)
    if save_resume_filepath is None:
        yield existing, lambda row: row
        return
    with sole_writer(save_resume_filepath):
        appender = Appender(save_resume_filepath, existing)
        yield totals([*existing, *appender.rows]), lambda row: appender.append([row])[0]
