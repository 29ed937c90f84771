"""The results of trials, and the states of unfinished ones. SQLite keeps them whole when a run is killed."""

import contextlib
import json
import pathlib
import secrets
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from harmony_sinter._estimate.trials import Result
from harmony_sinter._files.text import FileError, Path

# Part of every key. Raise it when a trial's result comes to mean something else, and stored ones are passed over.
_VERSION = 1
_WAIT_SECONDS = 0.2
_PUT = "INSERT OR REPLACE INTO trials VALUES (?, ?, ?)"


class Store:
    """Without a path it is kept in memory. A task is named by its seed. The caller is the file's only writer."""

    def __init__(self, path: Path | None = None) -> None:
        self._path, self.is_kept = path, path is not None
        with self._explained():
            address = (
                ":memory:" if path is None else pathlib.Path(path).resolve().as_uri() + "?nolock=1" * _lacks_locks(path)
            )
            self._database = sqlite3.connect(address, timeout=_WAIT_SECONDS, uri=True)
        try:
            self._write("CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, done INTEGER, json TEXT)", [()])
            self._write("INSERT OR IGNORE INTO trials VALUES ('seed', 1, ?)", [(str(secrets.randbits(63)),)])
        except FileError:
            self._database.close()
            raise

    def close(self) -> None:
        with contextlib.closing(self._database), self._explained():
            if not self._commit():
                warnings.warn(
                    f"Waiting to save the work until another program stops reading {self._path}.", stacklevel=1
                )
            while not self._commit():
                pass

    @property
    def own_seed(self) -> int:
        """For runs that give none. It was drawn when the store was made."""
        return int(self._read("seed")[1])

    @property
    def rows(self) -> list[Result]:
        """The finished estimates."""
        return self._read("rows")[1] or []

    @rows.setter
    def rows(self, rows: list[Result]) -> None:
        self._write(_PUT, [("rows", True, json.dumps(rows))])

    def mark(self, identity: str) -> str:
        """That of a job's decoder, or an empty one."""
        return self._read(f"mark-{identity}")[1] or ""

    def set_mark(self, identity: str, mark: str) -> None:
        self._write(_PUT, [(f"mark-{identity}", True, json.dumps(mark))])

    def get(self, task: str, key: str) -> tuple[bool, Result | None]:
        """Returns whether a trial is done, and its result or state."""
        return self._read(_key(task, key))

    def put(self, task: str, finished: Mapping[str, Result], paused: Mapping[str, Result]) -> None:
        rows = [
            (_key(task, key), done, json.dumps(value, separators=(",", ":")))
            for done, values in ((True, finished), (False, paused))
            for key, value in values.items()
        ]
        self._write(_PUT, rows)

    def forget(self, task: str) -> None:
        self._write("DELETE FROM trials WHERE key LIKE ?", [(_key(task, "%"),)])

    def _read(self, key: str) -> tuple[bool, Any]:
        with self._explained():
            row = self._database.execute("SELECT done, json FROM trials WHERE key = ?", [key]).fetchone()
            return (bool(row[0]), json.loads(row[1])) if row else (False, None)

    def _write(self, statement: str, rows: Sequence[tuple[object, ...]]) -> None:
        with self._explained():
            if not self._database.in_transaction:
                self._database.execute("BEGIN")
            for row in rows:
                self._database.execute(statement, row)
            self._commit()

    def _commit(self) -> bool:
        """Returns False while a reader holds the file. The changes then wait for a later commit."""
        try:
            self._database.commit()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
        return not self._database.in_transaction

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            remedy = "The file is damaged. Move it and run again."
            if isinstance(error, sqlite3.OperationalError):
                remedy = "Check that its disk has room and that no other program is writing to it, then run again."
            raise FileError(f"Cannot keep the work in {self._path}: {error}. {remedy}") from error


def _lacks_locks(path: Path) -> bool:
    """Whether SQLite cannot lock a new file beside this one, as on some clusters' file systems."""
    with tempfile.TemporaryDirectory(dir=pathlib.Path(path).parent, prefix=".") as folder:
        try:
            with contextlib.closing(sqlite3.connect(pathlib.Path(folder, "trial"), timeout=0)) as database:
                database.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            return True
    return False


def _key(task: str, key: str) -> str:
    return f"{_VERSION} {task} {key}"
