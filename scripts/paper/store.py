"""The files of a results folder. Each is replaced whole, so that a killed run leaves them readable."""

import contextlib
import datetime
import importlib.metadata
import json
import math
import os
import pathlib
import platform
import subprocess
import sys
from collections.abc import Iterable
from typing import Any

import sinter

import harmony_sinter
from harmony_sinter._files import statistics
from harmony_sinter._files.folder import read_record
from harmony_sinter._files.output import replace_text

STATS = "stats.csv"
PROVENANCE = "provenance.json"
PAGE = "README.md"
# Pages from every release start with this, whatever follows.
_WRITTEN_BY = "<!-- Written by scripts/reproduce_figures.py."
PAGE_MARK = f"{_WRITTEN_BY} Edit scripts/paper/page_template.md instead. -->"
_RUN_FIELDS = {"started": str, "commit": str, "versions": dict, "hardware": str, "seconds": dict}


def read_stats(folder: pathlib.Path) -> list[sinter.TaskStats]:
    path = folder / STATS
    return statistics.read_statistics([path]) if path.exists() else []


def add_stats(folder: pathlib.Path, new: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """Adds statistics to the folder's, keeping one row per task, and returns them all."""
    rows = statistics.totals([*statistics.repair(folder / STATS), *new])
    ordered = sorted(rows, key=lambda row: (json.dumps(row.json_metadata, sort_keys=True), row.decoder))
    statistics.write_statistics(folder / STATS, ordered)
    return ordered


def read_runs(folder: pathlib.Path) -> list[dict[str, Any]]:
    """Returns the record of each run that added to the folder."""
    expected = f"a list of runs, each with {', '.join(_RUN_FIELDS)}"
    return read_record(folder / PROVENANCE, [], lambda runs: all(map(_is_run, runs)), expected)


def _is_run(run: object) -> bool:
    return (
        isinstance(run, dict)
        and all(isinstance(run.get(field), kind) for field, kind in _RUN_FIELDS.items())
        and all(isinstance(seconds, int | float) and 0 <= seconds < math.inf for seconds in run["seconds"].values())
    )


def write_runs(folder: pathlib.Path, runs: list[dict[str, Any]]) -> None:
    replace_text(folder / PROVENANCE, json.dumps(runs, indent=2) + "\n")


def check_page_is_ours(folder: pathlib.Path) -> None:
    path = folder / PAGE
    if path.exists() and not path.read_bytes().startswith(_WRITTEN_BY.encode()):
        raise ValueError(f"{path} is not a results page and would be overwritten. Move it or choose another folder.")


def describe_run() -> dict[str, Any]:
    """Returns the provenance of statistics collected here and now. "seconds" is for core time by kind of pass."""
    versions = {"python": platform.python_version()}
    for package in ("harmony-sinter", "stim", "sinter", "numpy"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return {
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "commit": _commit(),
        "versions": versions,
        "hardware": f"{processor_name()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}",
        "seconds": {},
    }


def _commit() -> str:
    """Returns the commit of the running package, or else of the checkout that the running script is in."""
    for path, note in ((harmony_sinter.__file__, ""), (sys.argv[0], " (installed package)")):
        file = pathlib.Path(path).resolve()
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            _git(file.parent, "ls-files", "--error-unmatch", file.name)
            edited = _git(file.parent, "status", "--porcelain", "--", ":/harmony_sinter")
            return _git(file.parent, "rev-parse", "--short=12", "HEAD") + (" (edited)" if edited else "") + note
    return "unknown"


def _git(folder: pathlib.Path, *words: str) -> str:
    return subprocess.run(["git", *words], cwd=folder, check=True, capture_output=True, text=True).stdout.strip()


def processor_name() -> str:
    with contextlib.suppress(OSError):
        for line in pathlib.Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "unknown processor"
