"""What `collect` costs beside `sinter collect`, and what screening saves."""

import dataclasses
import io
import os
import pathlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import sinter

import harmony_sinter
from benchmarks.cases import Cases
from benchmarks.rows import Row
from harmony_sinter._collect.screening import read_pair

_PROCESSES = 2
_REPEATS = 3
_COMMANDS = {
    "sinter": [sys.executable, "-c", "import sinter._command._main as m; m.main()"],
    "ours": [sys.executable, "-m", "harmony_sinter._cli"],
}
_BASELINE, _SLOW = "harmony_correlated", "harmony_mle_100"


@dataclasses.dataclass(frozen=True)
class _Workload:
    name: str
    distances: tuple[int, ...]
    rates: tuple[float, ...]
    decoders: tuple[str, ...]
    shots: int


_WORKLOADS = (
    _Workload("one task: circuit d=7, p=0.004", (7,), (0.004,), (_BASELINE,), 500_000),
    _Workload("one quick task: circuit d=3, p=0.001", (3,), (0.001,), ("pymatching",), 10_000_000),
    _Workload("24 short tasks", (3, 5, 7), (0.001, 0.002, 0.003, 0.004), ("pymatching", _BASELINE), 30_000),
)


def local(cases: Cases) -> Iterator[Row]:
    """Times whole commands, in turn. Processor time counts the workers too."""
    for workload in _WORKLOADS:
        shots = cases.scaled(workload.shots)
        wall, processor = dict.fromkeys(_COMMANDS, 0.0), dict.fromkeys(_COMMANDS, 0.0)
        with tempfile.TemporaryDirectory() as folder:
            flags = _flags(workload, shots, pathlib.Path(folder))
            for name in [*_COMMANDS] * _REPEATS:
                start, used = time.monotonic(), _children_seconds()
                printed = subprocess.run([*_COMMANDS[name], *flags], check=True, capture_output=True, text=True).stdout
                wall[name] += (time.monotonic() - start) / _REPEATS
                processor[name] += (_children_seconds() - used) / _REPEATS
                if {row.shots for row in sinter.read_stats_from_csv_files(io.StringIO(printed))} != {shots}:
                    raise ValueError(f"{name} did not collect {shots:,} shots of each task of {workload.name}.")
        for clock, seconds in (("wall", wall), ("processor", processor)):
            counts = f"{seconds['ours']:.1f} / {seconds['sinter']:.1f} s for {shots:,} shots a task"
            ratio = seconds["ours"] / seconds["sinter"]
            yield Row(workload.name, "collect", f"{clock} time / sinter collect", ratio, 1 / 0.95, counts)


def _flags(workload: _Workload, shots: int, folder: pathlib.Path) -> list[str]:
    paths = []
    for d in workload.distances:
        for p in workload.rates:
            paths.append(str(folder / f"d={d},p={p}.stim"))
            harmony_sinter.paper_circuit("circuit", distance=d, p=p).to_file(paths[-1])
    return [
        *("collect", "--circuits", *paths, "--decoders", *workload.decoders, "--max_shots", str(shots), "--quiet"),
        *("--processes", str(_PROCESSES), "--custom_decoders_module_function", "harmony_sinter:sinter_decoders"),
    ]


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def screening(cases: Cases) -> Iterator[Row]:
    """Everything counts against screening: sampling, compiling, the baseline and the screen."""
    circuit = harmony_sinter.paper_circuit("circuit", distance=7, p=0.002)
    start = time.process_time()
    (direct,) = harmony_sinter.compare(circuit, [_SLOW], max_shots=cases.scaled(30_000))
    direct_per_shot = (time.process_time() - start - (direct.compile_seconds or 0)) / direct.shots

    shots = cases.scaled(2_000_000)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        _, row = harmony_sinter.compare(circuit, [_BASELINE, _SLOW], screen=[_SLOW], max_shots=shots, out=folder)
        seconds = time.process_time() - start
        (baseline,) = sinter.read_stats_from_csv_files(pathlib.Path(folder, "stats.csv"))
    failures = read_pair(baseline.custom_counts, _SLOW, _BASELINE).this.failures
    if not failures.total:
        return
    # A plain count's variance is the count. To match the estimate's, it needs fewer shots by this factor.
    inflation = sum(weight**2 * count for weight, count in failures.by_weight.items()) / failures.total
    counts = (
        f"{seconds:.0f} s against {direct_per_shot * 1e6:.0f} us a shot; {failures.seen:,} failures seen stand for "
        f"{failures.total:,} in {shots:,} shots, of which {row.decoded_shots:,} were decoded"
    )
    share = seconds / (direct_per_shot * shots / inflation)
    yield Row("circuit d=7, p=0.002", _SLOW, "time for the same relative error, screened / not", share, 0.1, counts)


GROUPS = {"collecting/local": local, "collecting/screening": screening}
