"""The files of a comparison. Each is replaced whole, so a killed run leaves every decoder with the same shots."""

import json
import pathlib
from collections.abc import Iterable

import sinter

from harmony_sinter._compare.table import Comparison
from harmony_sinter._files import statistics
from harmony_sinter._files.output import replace_text, whole_file
from harmony_sinter._files.text import FileError, decoded

STATS = "stats.csv"
REFUSALS = "refusals.json"
TABLE = "comparison.txt"
PLOT = "comparison.png"


class Folder:
    """What earlier runs found, and where this one's findings go. The caller holds the lock on its statistics.

    Attributes:
        rows: The total for each circuit and decoder, including those that this run does not name.
        refusals: Why a decoder could not handle a circuit, by strong id.
    """

    def __init__(self, path: pathlib.Path) -> None:
        self.path = path
        self.refusals = _read_refusals(path / REFUSALS)
        self.rows = statistics.totals(statistics.repair(path / STATS))

    def add_rows(self, rows: Iterable[sinter.TaskStats]) -> None:
        self.rows = statistics.totals([*self.rows, *rows])
        statistics.write_statistics(self.path / STATS, self.rows)

    def set_refusals(self, reasons: dict[str, str | None]) -> None:
        """A reason of None forgets an earlier refusal."""
        merged = {key: reason for key, reason in {**self.refusals, **reasons}.items() if reason is not None}
        if merged != self.refusals:
            self.refusals = merged
            replace_text(self.path / REFUSALS, json.dumps(merged, indent=1) + "\n")

    def write_results(self, comparison: Comparison) -> None:
        replace_text(self.path / TABLE, f"{comparison}\n")
        from harmony_sinter._compare.plot import draw_comparison  # Workers need not load it.

        with whole_file(self.path / PLOT) as stream:
            draw_comparison(comparison).savefig(stream, format="png")


def _read_refusals(path: pathlib.Path) -> dict[str, str]:
    if not path.exists():
        return {}
    try:
        with path.open("rb") as stream, decoded(stream) as text:
            refusals = json.load(text)
        if not isinstance(refusals, dict) or not all(isinstance(reason, str) for reason in refusals.values()):
            raise ValueError("it should map strong ids to reasons")
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not a record of refusals ({error}). Move it, or choose another folder.") from error
    return refusals
