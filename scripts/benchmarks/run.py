"""Runs groups, but for those whose stored results the same code and inputs made."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import threadpoolctl

from benchmarks import store
from benchmarks.cases import Cases
from benchmarks.groups import Group, in_order
from benchmarks.groups.race import RACES
from benchmarks.plot import MissingPanelError, draw_race
from benchmarks.reliability_diagram import draw_reliability
from benchmarks.rows import Point, Row
from harmony_sinter import UnsupportedModelError

RACE_PLOT = "race.png"


def run(groups: Mapping[str, Group], cases: Cases, folder: Path) -> None:
    """Prints every group's rows beside their targets, keeps them in `folder`, and draws the diagrams."""
    folder.mkdir(parents=True, exist_ok=True)
    print("| Case | Decoder | Quantity | Measured | Target | | Counts |\n|---|---|---|---|---|---|---|")
    raced = False
    for name, group in groups.items():
        measured = store.read(folder).get(name)
        if measured and measured.is_current(cases) and not any(result.unfinished for result in measured.results):
            for row in measured.rows:
                _print(row)
        elif measured := _measure(name, group, dataclasses.replace(cases, out=folder, files_read=set())):
            store.add(folder, measured)
        raced |= bool(measured and measured.points)
    if any(name.startswith("reliability/") for name in groups):
        stored = store.read(folder)
        draw_reliability([row for name in in_order(stored) for row in stored[name].rows], folder / "reliability.png")
    if raced:
        try:
            redraw_race(folder)
        except MissingPanelError as missing:  # Measuring a part of the race is no mistake.
            print(f"{missing} {folder / RACE_PLOT} is not drawn without it.")


def redraw_race(folder: Path) -> None:
    """Draws all that is stored, whichever code measured it. Times are compared only within a panel."""
    points = [point for measured in store.read(folder).values() for point in measured.points]
    draw_race([race.name for race in RACES.values()], points, folder / RACE_PLOT)


def _measure(name: str, group: Group, cases: Cases) -> store.Measured | None:
    results: list[Row | Point] = []
    try:
        with threadpoolctl.threadpool_limits(1):
            for result in group(cases):
                results.append(result)
                if isinstance(result, Row):
                    _print(result)
    except (FileNotFoundError, ModuleNotFoundError) as missing:
        print(f"Skipped {name}: {missing}.")
        return None
    except UnsupportedModelError as refusal:
        print(f"MISSED {name}: a decoder refused its model. {refusal}")
        return None
    return store.Measured.now(name, cases, results)


def _print(row: Row) -> None:
    limit = "" if row.limit is None else f"{row.limit:.3g}"
    cells = [row.case, f"`{row.decoder}`", row.label, f"{row.value:.3g}", limit, row.verdict, str(row.evidence)]
    print(f"| {' | '.join(cells)} |", flush=True)
