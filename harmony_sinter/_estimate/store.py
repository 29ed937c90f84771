"""The results of trials, and the states of unfinished ones. SQLite keeps them whole when a run is killed."""

import contextlib
import json
import secrets
import sqlite3
from collections.abc import Iterator, Mapping

from harmony_sinter._estimate.trials import Result
from harmony_sinter._files.text import FileError, Path

# Part of every key. Raise it when a trial's result comes to mean something else, and stored ones are passed over.
_VERSION = 1


class Store:
    """Without a path it is kept in memory. A task is named by its seed."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        with self._explained():
            self._database = sqlite3.connect(":memory:" if path is None else path)
        try:
            with self._explained(), self._database:
                self._database.execute(
                    "CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, done INTEGER, json TEXT)"
                )
                self._database.execute(
                    "INSERT OR IGNORE INTO trials VALUES ('seed', 1, ?)", [str(secrets.randbits(63))]
                )
        except FileError:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    @property
    def own_seed(self) -> int:
        """For runs that give none. It was drawn when the store was made."""
        with self._explained():
            return int(self._database.execute("SELECT json FROM trials WHERE key = 'seed'").fetchone()[0])

    @property
    def rows(self) -> list[Result]:
        """The finished estimates."""
        with self._explained():
            row = self._database.execute("SELECT json FROM trials WHERE key = 'rows'").fetchone()
            return json.loads(row[0]) if row else []

    @rows.setter
    def rows(self, rows: list[Result]) -> None:
        with self._explained(), self._database:
            self._database.execute("INSERT OR REPLACE INTO trials VALUES ('rows', 1, ?)", [json.dumps(rows)])

    def get(self, task: str, key: str) -> tuple[bool, Result | None]:
        """Returns whether a trial is done, and its result or state."""
        with self._explained():
            row = self._database.execute("SELECT done, json FROM trials WHERE key = ?", [_key(task, key)]).fetchone()
            return (bool(row[0]), json.loads(row[1])) if row else (False, None)

    def put(self, task: str, finished: Mapping[str, Result], paused: Mapping[str, Result]) -> None:
        rows = [
            (_key(task, key), done, json.dumps(value, separators=(",", ":")))
            for done, values in ((True, finished), (False, paused))
            for key, value in values.items()
        ]
        with self._explained(), self._database:
            self._database.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?, ?)", rows)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise FileError(
                f"Cannot keep the work in {self._path}: {error}. If the file is damaged, move it and run again."
            ) from error


def _key(task: str, key: str) -> str:
    return f"{_VERSION} {task} {key}"
