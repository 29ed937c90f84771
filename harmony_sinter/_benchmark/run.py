"""Runs groups of measurements, and keeps their results so that a later run can carry on."""

import csv
import dataclasses
import importlib.metadata
import io
import platform
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import threadpoolctl

from harmony_sinter._benchmark import matching, race, scaling, tensor_network
from harmony_sinter._benchmark.cases import Cases
from harmony_sinter._benchmark.plot import draw_race
from harmony_sinter._benchmark.race import Lap
from harmony_sinter._benchmark.rows import Row
from harmony_sinter._files.output import replace_text
from harmony_sinter._paper.store import processor_name
from harmony_sinter._version import __version__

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
    "tensor_network": tensor_network.tensor_network,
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
                    _print(_row(record))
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
        draw_race([_lap(record) for record in stored], folder / "race.png")


def _row(record: dict[str, str]) -> Row:
    limit = float(record["limit"]) if record["limit"] else None
    return Row(record["case"], record["decoder"], record["quantity"], float(record["value"]), limit, record["counts"])


def _lap(record: dict[str, str]) -> Lap:
    shots, failures, seconds = int(record["shots"]), int(record["failures"]), float(record["seconds_per_shot"])
    return Lap(shots, failures, seconds, record["case"], record["decoder"])


def _print(row: Row) -> None:
    limit = "" if row.limit is None else f"{row.limit:.3g}"
    cells = [row.case, f"`{row.decoder}`", row.quantity, f"{row.value:.3g}", limit, row.verdict, row.counts]
    print(f"| {' | '.join(cells)} |", flush=True)


def _read(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")))) if path.exists() else []


def _write(path: Path, records: list[dict[str, str]]) -> None:
    if records:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(records)
        replace_text(path, text.getvalue())


def _versions() -> str:
    found = [f"harmony-sinter {__version__}", f"python {platform.python_version()}"]
    for package in _PACKAGES:
        found += [f"{package} {each.version}" for each in importlib.metadata.distributions(name=package)][:1]
    return "; ".join(found)


def _hardware() -> str:
    return f"{processor_name()}, {platform.machine()}, {platform.system()}, one core"
