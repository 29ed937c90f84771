"""Estimates rate against distance at low noise, small distances first, and draws it. The same command resumes."""

import argparse
import contextlib
import csv
import dataclasses
import json
import math
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import stim
from matplotlib.figure import Figure

from benchmarks import sources
from benchmarks.cases import Cases
from benchmarks.plot import MissingPanelError
from benchmarks.rescaling import with_noise_times
from harmony_sinter import paper_circuit
from harmony_sinter._estimate.curves import against_distance
from harmony_sinter._estimate.folder import TABLE, Goal, run_estimates
from harmony_sinter._estimate.job import EstimateJob
from harmony_sinter._estimate.plot import draw_against_distance
from harmony_sinter._estimate.rows import Row, as_csv
from harmony_sinter._files.output import replace_text
from harmony_sinter._sampling.jobs import Experiment
from harmony_sinter._sampling.peers import find_decoder
from harmony_sinter._sampling.status import StatusPrinter
from harmony_sinter._sampling.workers.local import LocalWorkers, ThisProcess

ROOT = Path(__file__).resolve().parent.parent
PLOT = "rates.png"
# By code and noise, each decoder's distances. They go as far as 1e-15 per round at the lower noise, and as the colour
# code's circuits go. Shots that nearly fail are slow for harmony_fast, so some of its curves stop sooner.
_MATCHING = "pymatching-correlated", "pymatching"
CURVES: dict[tuple[str, float], dict[str, range]] = {
    ("surface", 0.001): {"harmony_fast": range(3, 11, 2), **dict.fromkeys(_MATCHING, range(3, 15, 2))},
    ("surface", 0.0001): dict.fromkeys(("harmony_fast", *_MATCHING), range(3, 13, 2)),
    **{("colour", p): {"harmony_fast": range(5, 9, 2), "chromobius": range(5, 11, 2)} for p in (0.001, 0.0001)},
}
DECODERS = {code: tuple(curves) for (code, _), curves in CURVES.items()}
TITLES = {"surface": "Surface code, uniform circuit noise", "colour": "Superdense colour code, SI1000 noise"}
RELATIVE_ERROR = 0.3


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    names = sorted({name for names in DECODERS.values() for name in names})
    add("--decoders", nargs="+", choices=names, default=names, help="estimate only for these")
    add("--codes", nargs="+", choices=list(DECODERS), default=list(DECODERS), help="estimate only for these")
    add("--max_distance", type=int, default=math.inf, help="estimate only up to this; with 0, only draw")
    add("--max_seconds", type=float, default=math.inf, help="stop after this; the next run continues")
    add("--processes", type=int, default=1)
    data = os.environ.get("HARMONY_TEST_DATA", ROOT.parent / "shared" / "data")
    add("--data", type=Path, default=data, help="folder with a clone of tesseract-decoder, for the colour code")
    scratch = ROOT / "scratch" / "estimate"
    add("--work", type=Path, default=scratch / "work", help="folder to resume from; empty it when a decoder changes")
    add("--out", type=Path, default=scratch, help=f"folder of {TABLE} and {PLOT}; rows that are not retaken stay")
    return parser.parse_args()


def jobs(args: argparse.Namespace) -> Iterator[EstimateJob]:
    points = {(d, *key) for key, curves in CURVES.items() for distances in curves.values() for d in distances}
    for d, code, p in sorted(point for point in points if point[0] <= args.max_distance and point[1] in args.codes):
        if code == "surface":
            circuit = paper_circuit("circuit", distance=d, p=p, rounds=d)
        else:
            path = Cases(args.data, 1).path(sources.superdense(d, given := 0.002 if d == 9 else 0.001))
            circuit = with_noise_times(stim.Circuit.from_file(path), p / given)
        metadata = {"code": code, "d": d, "r": d, "p": p}
        experiment = Experiment.of_source(circuit, _name(metadata), json_metadata=metadata)
        for name, distances in CURVES[code, p].items():
            if name in args.decoders and d in distances:
                yield EstimateJob(experiment, name, find_decoder(name))


def read_rows(path: Path) -> dict[tuple[str, str], Row]:
    """Reads back what this script wrote."""
    rows = {}
    for cells in csv.DictReader(path.read_text("utf-8").splitlines() if path.exists() else ()):
        words: dict[str, Any] = {name: cells.pop(name) for name in ("decoder", "method")}
        notes = [cells.pop("notes")]
        values = {
            name: json.loads(cell.lower() if name == "converged" else cell or "null") for name, cell in cells.items()
        }
        row = Row(
            circuit=_name(values["json_metadata"]), source="", qubits=None, text="", notes=notes, **words, **values
        )
        rows[row.circuit, row.decoder] = row
    return rows


def draw(rows: list[Row], path: Path) -> None:
    """Draws every curve, or nothing."""
    drawn = {(row.json_metadata["code"], row.decoder, row.json_metadata["p"]) for row in rows}
    wanted = [(code, name, p) for (code, p), curves in CURVES.items() for name in curves]
    if missing := [f"{name} on the {code} code at p={p}" for code, name, p in wanted if (code, name, p) not in drawn]:
        raise MissingPanelError(f"There are no estimates for {'; '.join(missing)}. {path} is not drawn without them.")
    figure = Figure((12, 6), dpi=110, layout="constrained")
    for axes, (code, names) in zip(figure.subplots(1, 2), DECODERS.items(), strict=True):
        own = [row for name in names for row in rows if row.decoder == name and row.json_metadata["code"] == code]
        curves = sorted(against_distance(own), key=lambda curve: names.index(curve.decoder))
        curves = [dataclasses.replace(curve, setting=f"p={curve.rows[0].json_metadata['p']}") for curve in curves]
        draw_against_distance(axes, curves, None)
        axes.set_title(TITLES[code])
    figure.suptitle("Estimates with 95% intervals, over as many rounds as the distance. Lines are fits.")
    figure.savefig(path)


def _name(metadata: dict[str, object]) -> str:
    return ",".join(f"{key}={value}" for key, value in metadata.items())


def main() -> None:
    args = parse_arguments()
    deadline = time.monotonic() + args.max_seconds
    args.out.mkdir(parents=True, exist_ok=True)
    rows = read_rows(args.out / TABLE)
    try:
        for job in jobs(args):
            if (left := deadline - time.monotonic()) <= 0:
                break
            workers = contextlib.closing(ThisProcess() if args.processes == 1 else LocalWorkers(args.processes))
            goal, status = Goal(RELATIVE_ERROR, left, seed=0), StatusPrinter(enabled=True)
            (row,), _ = run_estimates([job], goal, workers=workers, out=args.work, status=status)
            print(f"{row.decoder} on {row.circuit}: {row.text.splitlines()[0]}", flush=True)
            if row.converged or time.monotonic() < deadline:
                rows[row.circuit, row.decoder] = row
                replace_text(args.out / TABLE, as_csv(rows.values()))
    except KeyboardInterrupt:
        print("Stopped. The same command resumes.", file=sys.stderr)
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    try:
        draw(list(rows.values()), args.out / PLOT)
    except MissingPanelError as missing:
        sys.exit(f"error: {missing}")
    print(f"The plot is {args.out / PLOT}. This run took {sum(os.times()[:4]):,.0f} s of processor time.")


if __name__ == "__main__":
    main()
