"""The files of a comparison. A batch's rows count together or not at all, so every decoder has the same shots."""

import collections
import json
import os
import pathlib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence

import sinter

from harmony_sinter._compare.post_selection import Curves
from harmony_sinter._compare.table import Comparison, post_selection_table
from harmony_sinter._files import statistics
from harmony_sinter._files.appending import Appender
from harmony_sinter._files.folder import attempt_to_write, read_record, replace_figure
from harmony_sinter._files.output import replace_text
from harmony_sinter._sampling.quota import FIRST_BATCH_SHOTS

STATS = "stats.csv"
REFUSALS = "refusals.json"
TABLE = "comparison.txt"
PLOT = "comparison.png"
POST_SELECTION_TABLE = "post_selection.txt"
POST_SELECTION_PLOT = "post_selection.png"

_PAIRED = re.compile(r"versus (.*):[01][01]", re.DOTALL)
_JSON_END = b"\n}\n"


class Folder:
    """What earlier runs found, and where this one's findings go. The caller holds the lock on its statistics.

    Batches are appended as they come, and merged into one row for each circuit and decoder at the end.

    Attributes:
        totals: By strong id, including those that this run does not name.
        refusals: Why a decoder could not handle a circuit, by strong id.
    """

    def __init__(self, path: pathlib.Path) -> None:
        self.path = path
        self.refusals = read_record(path / REFUSALS, {}, _holds_reasons, "a map from strong ids to reasons")
        self._wrote_refusals = False
        self._appender = Appender(path / STATS)
        rows = self._appender.rows
        if cut := _rows_of_cut_batch(rows):
            warnings.warn(f"{path / STATS} ends in a half-written batch, which is dropped.", stacklevel=1)
            rows = rows[:-cut]
            statistics.write_statistics(path / STATS, rows)
        self.totals = {row.strong_id: row for row in statistics.totals(rows)}
        self._is_merged = len(rows) == len(self.totals)

    def add_rows(self, rows: Iterable[sinter.TaskStats]) -> None:
        statistics.add_rows(self.totals, self._appender.append(rows))
        self._is_merged = False

    def add_refusals(self, reasons: dict[str, str]) -> None:
        can_extend = self._wrote_refusals and self.refusals.keys().isdisjoint(reasons)
        self.refusals |= reasons
        if not can_extend:
            self._write_refusals()
        elif reasons:
            with (self.path / REFUSALS).open("r+b") as file:
                file.seek(-len(_JSON_END), os.SEEK_END)
                file.write(f",{json.dumps(reasons, indent=1).removeprefix('{')}\n".encode())

    def forget_refusals(self, strong_ids: Iterable[str]) -> None:
        if [self.refusals.pop(key) for key in strong_ids if key in self.refusals]:
            self._write_refusals()

    def write_results(self, comparison: Comparison, curves: Curves) -> bool:
        """Returns whether every file was written."""
        written = [self._is_merged or attempt_to_write(self.path / STATS, self._merge)]
        written += [attempt_to_write(self.path / name, write) for name, write in _results(comparison, curves)]
        return all(written)

    def _merge(self, path: pathlib.Path) -> None:
        statistics.write_statistics(path, list(self.totals.values()))

    def _write_refusals(self) -> None:
        replace_text(self.path / REFUSALS, json.dumps(self.refusals, indent=1) + "\n")
        self._wrote_refusals = bool(self.refusals)


def _holds_reasons(refusals: dict[str, object]) -> bool:
    return all(isinstance(why, str) for why in refusals.values())


def _results(comparison: Comparison, curves: Curves) -> Iterator[tuple[str, Callable[[pathlib.Path], None]]]:
    def draw(path: pathlib.Path) -> None:
        from harmony_sinter._compare import plot  # Workers need not load it.

        is_main = path.name == PLOT
        replace_figure(
            path, plot.draw_comparison(comparison) if is_main else plot.draw_post_selection(comparison, curves)
        )

    def remove(path: pathlib.Path) -> None:
        path.unlink(missing_ok=True)  # An earlier run's would pass for this one's.

    yield TABLE, lambda path: replace_text(path, f"{comparison}\n")
    yield POST_SELECTION_TABLE, (lambda path: replace_text(path, post_selection_table(curves))) if curves else remove
    yield PLOT, draw
    yield POST_SELECTION_PLOT, draw if curves else remove


def _rows_of_cut_batch(rows: Sequence[sinter.TaskStats]) -> int:
    """How many rows at the end are from a batch whose other rows a kill kept from being written.

    In whole batches, each decoder has counted as many shots beside another as that one has beside it.
    """
    surplus: collections.Counter[tuple[str, str]] = collections.Counter()

    def count(row: sinter.TaskStats, sign: int) -> None:
        for key, shots in row.custom_counts.items():
            if paired := _PAIRED.fullmatch(key):
                surplus[row.decoder, paired[1]] += sign * shots
                surplus[paired[1], row.decoder] -= sign * shots

    for row in rows:
        count(row, 1)
    times = collections.Counter(row.strong_id for row in rows)
    dropped: set[str] = set()
    for row in reversed(rows):
        if not any(surplus.values()):
            return len(dropped)
        # A long run's totals are no batch, even if someone has deleted the rows that went with them.
        is_total = times[row.strong_id] == 1 and row.shots > FIRST_BATCH_SHOTS
        if is_total or row.decoder in dropped or row.shots != rows[-1].shots:
            return 0
        count(row, -1)
        dropped.add(row.decoder)
    return len(dropped)
