"""Runs groups of measurements, and keeps their results so that a later run can carry on."""

import csv
import dataclasses
import importlib.metadata
import io
import platform
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import threadpoolctl

from harmony_sinter import __version__
from harmony_sinter._benchmark import matching, race, scaling, tensor_network
from harmony_sinter._benchmark.cases import Cases
from harmony_sinter._benchmark.plot import draw_race
from harmony_sinter._benchmark.race import Lap
from harmony_sinter._benchmark.rows import Row

GROUPS: dict[str, Callable[[Cases], Iterable[Row | Lap]]] = {
    "speed": matching.speed,
    "paper_accuracy": matching.paper_accuracy,
    "undecomposed": matching.undecomposed,
    "third_party": matching.third_party,
    "fast_si1000": matching.fast_si1000,
    "fast_against_ensemble": matching.fast_against_ensemble,
    "best_against_networks": matching.best_against_networks,
    "confidence": matching.confidence,
    "scaling": scaling.scaling,
    "race_d5": race.race_d5,
    "race_d7": race.race_d7,
    "race_elsewhere": race.race_elsewhere,
    "tensor_network": lambda cases: tensor_network.measure(cases.data_dir, cases.scale),
}
_PACKAGES = ["stim", "sinter", "numpy", "pymatching", "stabilizer-qec", "beliefmatching", "tesseract-decoder"]


def run(groups: Sequence[str], cases: Cases, folder: Path) -> None:
    """Measures the groups that `folder` does not hold at this scale, prints all their rows and draws the race."""
    folder.mkdir(parents=True, exist_ok=True)
    targets, laps = folder / "targets.csv", folder / "race.csv"
    print("| Case | Decoder | Quantity | Measured | Target | | Counts |\n|---|---|---|---|---|---|---|")
    for group in groups:
        origin = {"group": group, "scale": f"{cases.scale:g}"}
        if any(origin.items() <= record.items() for record in _read(targets) + _read(laps)):
            for record in _read(targets):
                if record["group"] == group:
                    limit = float(record["limit"]) if record["limit"] else None
                    _print(
                        Row(
                            record["case"],
                            record["decoder"],
                            record["quantity"],
                            float(record["value"]),
                            limit,
                            record["counts"],
                        )
                    )
            continue
        found = []
        try:
            with threadpoolctl.threadpool_limits(1):
                for result in GROUPS[group](cases):
                    found.append(result)
                    if isinstance(result, Row):
                        _print(result)
        except (FileNotFoundError, ModuleNotFoundError) as missing:
            remedy = ". Install the extra `benchmark`" if isinstance(missing, ImportError) else ""
            print(f"Skipped {group}: {missing}{remedy}.")
            continue
        origin |= {"versions": _versions(), "hardware": _hardware()}
        for path, kind in ((targets, Row), (laps, Lap)):
            records = [dataclasses.asdict(result) | origin for result in found if isinstance(result, kind)]
            _write(path, [record for record in _read(path) if record["group"] != group] + records)
    if stored := sorted(_read(laps), key=lambda record: record["group"]):
        points = [
            Lap(r["case"], r["decoder"], int(r["shots"]), int(r["failures"]), float(r["seconds_per_shot"]))
            for r in stored
        ]
        draw_race(points, folder / "race.png")


def _print(row: Row) -> None:
    limit = "" if row.limit is None else f"{row.limit:.3g}"
    cells = [row.case, f"`{row.decoder}`", row.quantity, f"{row.value:.3g}", limit, row.verdict, row.counts]
    print(f"| {' | '.join(cells)} |", flush=True)


def _read(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")))) if path.exists() else []


def _write(path: Path, records: list[dict[str, str]]) -> None:
    if records:
        partial = path.with_suffix(".partial")
        with partial.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)
        partial.replace(path)


def _versions() -> str:
    found = [f"harmony-sinter {__version__}", f"python {platform.python_version()}"]
    for package in _PACKAGES:
        found += [f"{package} {each.version}" for each in importlib.metadata.distributions(name=package)][:1]
    return "; ".join(found)


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor()}, {platform.machine()}, {platform.system()}, one core"
