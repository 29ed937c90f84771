"""Writes stored measurements into Markdown pages, so that no figure is copied by hand.

In a page, the lines between `<!-- measured: LAYOUT GROUP... -->` and `<!-- end measured -->` are replaced. A GROUP is
a name that `--only` takes, and may hold `*`. `_LAYOUTS` has the layouts.
"""

import fnmatch
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks import store
from benchmarks.groups import in_order, selected
from benchmarks.other_python import TWO_PASS_5
from benchmarks.reliability_diagram import Tally
from benchmarks.rows import BASELINE, Kind, Point, Row
from benchmarks.store import Measured
from harmony_sinter._files.output import replace_text

_BLOCK = re.compile(r"^(<!-- measured: (\w+) ([^\n]+?) -->\n).*?^(<!-- end measured -->)", re.MULTILINE | re.DOTALL)
_HEADLINE_DECODER = "harmony_fast"
# The quick decoders in common use. The headline takes the first that decoded all of a circuit's shots.
_HEADLINE_PEERS = (BASELINE, "chromobius", TWO_PASS_5)
_Table = list[Sequence[str]]


def pages_of(root: Path) -> list[Path]:
    return [root / "README.md", *sorted(root.glob("docs/*.md")), *sorted(root.glob("results/**/README.md"))]


def write_pages(root: Path, folder: Path) -> list[Path]:
    """Rewrites the checkout's pages from the results in `folder`, and returns those that changed."""
    stored = store.read(folder)
    texts = {page: page.read_text("utf-8") for page in pages_of(root)}
    changed = {page: new for page, text in texts.items() if (new := filled(text, stored)) != text}
    for page, text in changed.items():
        replace_text(page, text)
    return list(changed)


def filled(text: str, stored: Mapping[str, Measured]) -> str:
    def block(match: re.Match[str]) -> str:
        opening, layout, words, closing = match.groups()
        if layout not in _LAYOUTS:
            raise ValueError(f"{opening.strip()} names no layout. They are {', '.join(_LAYOUTS)}.")
        wanted = [name for word in words.split() for name in fnmatch.filter(stored, word) or [word]]
        groups = [stored[name] for name in selected(in_order(stored), wanted)]
        header, *lines = _LAYOUTS[layout](groups)
        if not lines:
            return f"{opening}Not measured.\n{closing}"
        table = [_line(header), "|---" * len(header) + "|", *map(_line, lines)]
        return "\n".join([opening.rstrip(), *table, "", closing])

    return _BLOCK.sub(block, text)


def _rows(groups: Sequence[Measured]) -> _Table:
    """A line for each figure."""
    lines = [(r.case, _name(r.decoder), r.label, _number(r.value), str(r.evidence)) for r in _rows_of(groups)]
    return [("Case", "Decoder", "Quantity", "Measured", "Counts"), *lines]


def _cases(groups: Sequence[Measured]) -> _Table:
    """A line for each case and decoder, with its failures and its time."""
    lines = [
        (case, _name(decoder), _cell(rows, Kind.FAILURES), _cell(rows, Kind.TIME))
        for (case, decoder), rows in _by_case(groups).items()
    ]
    return [("Case", "Decoder", "Failures", "Time"), *lines]


def _headline(groups: Sequence[Measured]) -> _Table:
    """harmony_fast beside one peer. These are points of the race, so the table and the plot cannot disagree."""
    lines: _Table = [("Circuit", "Shots", _name(_HEADLINE_DECODER), "Another decoder")]
    points = {(point.case, point.decoder): point for each in groups for point in each.points}
    for ours in (point for point in points.values() if point.decoder == _HEADLINE_DECODER):
        peers = (points.get((ours.case, name)) for name in _HEADLINE_PEERS)
        peer = next((each for each in peers if each and each.shots == ours.shots), None)
        theirs = f"{_outcome(peer)}: {_name(peer.decoder)}" if peer else ""
        lines.append((ours.case, f"{ours.shots:,}", _outcome(ours), theirs))
    return lines


def _outcome(point: Point) -> str:
    return f"{point.failures:,} failures, {_microseconds(point)} \N{MICRO SIGN}s a shot{_timing_mark(point)}"


def _race(groups: Sequence[Measured]) -> _Table:
    lines: _Table = [("Case", "Decoder", "Failures", "Shots", "Time per shot (\N{MICRO SIGN}s)")]
    points = [point for each in groups for point in each.points]
    for case, together in itertools.groupby(points, lambda point: point.case):
        for place, point in enumerate(together):
            time = _microseconds(point) + _timing_mark(point)
            lines.append(("" if place else case, _name(point.decoder), f"{point.failures:,}", f"{point.shots:,}", time))
    return lines


def _reliability(groups: Sequence[Measured]) -> _Table:
    """A line for each case, with its real and expected failures among the shots of each least confidence."""
    lines: _Table = [("Real / expected failures", "Shots", "All", "At 0.99 and up", "At 0.999 and up")]
    for each in groups:
        tallies = [Tally.of(row) for row in each.rows if row.kind == Kind.CALIBRATION]
        cells = [f"{tally.failures:,} / {tally.expected:,.1f}" for tally in tallies]
        lines.append((each.rows[0].case, f"{tallies[0].shots:,}", *cells))
    return lines


def _avoidable(groups: Sequence[Measured]) -> _Table:
    """A line for each case, with its avoidable failures, and its real and expected ones at each least confidence."""
    lines: _Table = [("Case", "Avoidable, of the failures", "At 0.99", "At 0.9999")]
    for share, first, *_, last in (each.rows for each in groups):
        tallies = Tally.of(first), Tally.of(last)
        lines.append((share.case, str(share.evidence), *(f"{t.failures:,} / {t.expected:,.1f}" for t in tallies)))
    return lines


_LAYOUTS: dict[str, Callable[[Sequence[Measured]], _Table]] = {
    "rows": _rows,
    "avoidable": _avoidable,
    "cases": _cases,
    "headline": _headline,
    "race": _race,
    "reliability": _reliability,
}


def _rows_of(groups: Iterable[Measured]) -> list[Row]:
    return [row for each in groups for row in each.rows]


def _by_case(groups: Sequence[Measured]) -> dict[tuple[str, str], list[Row]]:
    found: dict[tuple[str, str], list[Row]] = {}
    for row in _rows_of(groups):
        if row.kind in (Kind.FAILURES, Kind.TIME):
            found.setdefault((row.case, row.decoder), []).append(row)
    return found


def _cell(rows: Iterable[Row], kind: Kind) -> str:
    """Without a peer it shows what was seen. A count scaled to other shots would pass for that."""
    return "; ".join(
        f"{_number(row.value)} \N{MULTIPLICATION SIGN} {_name(row.peer)} ({row.evidence})"
        if row.peer
        else str(row.evidence)
        for row in rows
        if row.kind == kind
    )


def _microseconds(point: Point) -> str:
    return f"{1e6 * point.seconds_per_shot:,.1f}"


def _timing_mark(point: Point) -> str:
    return " \N{DAGGER}" * point.timed_apart


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "none"
    return f"{value:,.0f}" if value >= 100 else f"{value:.2f}" if 0.1 <= value < 10 else f"{value:.3g}"


def _name(decoder: str) -> str:
    return decoder if " " in decoder else f"`{decoder}`"


def _line(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
