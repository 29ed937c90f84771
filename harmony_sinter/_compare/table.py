"""A comparison as text."""

import itertools
import json
import math
import textwrap
from collections.abc import Iterator

from harmony_sinter._compare.post_selection import Curve, Curves
from harmony_sinter._compare.rows import ComparisonRow
from harmony_sinter._files.text import printable

_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns"))
_MOST_DECIMALS = 4
_NOTE_WIDTH = 110


class Comparison(list[ComparisonRow]):
    """The rows of a comparison, circuit by circuit. It prints as a table."""

    is_saved = False  # Whether all of its files were written into a folder.

    def by_circuit(self) -> Iterator[tuple[str, list[ComparisonRow]]]:
        groups = itertools.groupby(self, lambda row: (row.circuit, json.dumps(row.json_metadata)))
        return ((name, list(rows)) for (name, _), rows in groups)

    def __str__(self) -> str:
        return "\n\n".join(_circuit_table(name, rows) for name, rows in self.by_circuit())


def _circuit_table(name: str, rows: list[ComparisonRow]) -> str:
    discards = any(row.discards for row in rows)
    header = ["decoder", "shots", *["discards"] * discards, "failures", "ratio (95% interval)", "per shot", "compile"]
    lines = [header]
    for row in rows:
        mark = "~" if row.screened else ""
        failures = row.estimated_failures if row.screened else row.failures
        counts = [f"{row.shots:,}", *[f"{mark}{row.discards:,}"] * discards, f"{mark}{failures or 0:,}"]
        times = [_duration(row.seconds_per_shot), _duration(row.compile_seconds)]
        lines.append([printable(row.decoder), *([] if row.refusal else [*counts, _ratio(row, mark), *times])])
    widths = [max(map(len, column)) for column in itertools.zip_longest(*lines, fillvalue="")]
    text = [printable(name)]
    for refusal, (label, *cells) in zip([None, *(row.refusal for row in rows)], lines, strict=True):
        numbers = "  ".join(cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=False))
        text.append(f"  {label.ljust(widths[0])}  {f'refused: {printable(refusal)}' if refusal else numbers}")
    for row in rows:
        if row.screened:
            text += textwrap.wrap(_screening_note(row), _NOTE_WIDTH, initial_indent="  ", subsequent_indent="    ")
    return "\n".join(text)


def post_selection_table(curves: Curves) -> str:
    tables = (_curve_table(name, label, curve) for name, by_label in curves for label, curve in by_label.items())
    return "\n\n".join(tables) + "\n"


def _curve_table(name: str, label: str, curve: Curve) -> str:
    """A ~ marks an estimate."""
    screened, sampled = "~" * curve.screened, "~" * (curve.screened or curve.sampled_share < 1)
    lines = [["min_confidence", "discarded", "failures", "per kept shot"]]
    for point in curve.points:
        counts = [f"{sampled}{100 * point.discarded:.3g}%", f"{screened}{point.failures:,}"]
        lines.append([f"{point.min_confidence:.12g}", *counts, f"{sampled}{point.failures / point.kept:.2e}"])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    rows = ("  " + "  ".join(map(str.rjust, line, widths)) for line in lines)
    return "\n".join([f"{printable(name)}: {printable(label)} on {curve.shots:,} shots", *rows])


def _screening_note(row: ComparisonRow) -> str:
    return (
        f"~ Estimated: {printable(row.decoder)} decoded {row.decoded_shots:,} screened shots. Its interval is too "
        f"narrow if it fails on safe-looking shots too rarely to be seen; even so, it has under "
        f"{math.ceil(row.worst_case_failures or 0):,} failures."
    )


def _ratio(row: ComparisonRow, mark: str) -> str:
    if row.decoder == row.baseline:
        return "baseline"
    if row.ratio is None or row.ratio_low is None or row.ratio_high is None:
        return "-"
    # Enough decimals for two digits of the interval's width.
    width = max(row.ratio_high - row.ratio_low, 10**-_MOST_DECIMALS)
    decimals = min(_MOST_DECIMALS, max(1, 1 - math.floor(math.log10(width))))
    return f"{mark}{row.ratio:.{decimals}f} ({row.ratio_low:.{decimals}f} to {row.ratio_high:.{decimals}f})"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    rounded = float(f"{seconds:.3g}")
    unit, name = next((each for each in _TIME_UNITS if rounded >= each[0]), _TIME_UNITS[-1])
    return f"{rounded / unit:g} {name}"
