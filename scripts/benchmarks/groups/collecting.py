"""What `collect` costs beside `sinter collect`, and what screening saves."""

import dataclasses
import pathlib
import tempfile
from collections.abc import Iterator, Sequence

import numpy as np
import sinter

import harmony_sinter
from benchmarks import commands
from benchmarks.cases import Cases
from benchmarks.rows import Evidence, Row
from benchmarks.timing import timed
from harmony_sinter._compare.screening import read_pair

_REPEATS = 3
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
        with tempfile.TemporaryDirectory() as folder:
            paths = _write_circuits(workload, pathlib.Path(folder))
            flags = [*commands.collect_flags(paths, workload.decoders, shots), *commands.ON_PROCESSES]
            runs = [
                [commands.time_command([*program, *flags], shots) for program in (commands.SINTER, commands.OURS)]
                for _ in range(_REPEATS)
            ]
        yield from _time_rows(workload.name, "collect", runs, shots, 1 / 0.95)


def cluster(cases: Cases) -> Iterator[Row]:
    """The cluster's workers are already running, while sinter starts its own."""
    case, name = "circuit d=7, p=0.004", "collect on Dask"
    shots, batches = cases.scaled(1_000_000), cases.scaled(500)
    with commands.loopback_cluster() as client:
        milliseconds = 1000 * commands.seconds_per_batch(client, batches)
        runs = [commands.sinter_and_cluster(client, _BASELINE, shots) for _ in range(_REPEATS)]
    yield from _time_rows(case, name, runs, shots, None)
    evidence = Evidence("{batches:,} batches", batches=batches)
    yield Row(case, name, "scheduler and collector, ms a batch", milliseconds, None, evidence)


def _time_rows(
    case: str, name: str, runs: Sequence[Sequence[commands.Seconds]], shots: int, limit: float | None
) -> Iterator[Row]:
    """Each run holds sinter's time and then ours."""
    for clock in ("wall", "processor"):
        theirs, ours = np.mean([[getattr(seconds, clock) for seconds in run] for run in runs], axis=0)
        evidence = Evidence(
            "{ours:.1f} / {theirs:.1f} s for {shots:,} shots a task", ours=ours, theirs=theirs, shots=shots
        )
        yield Row(case, name, f"{clock} time / sinter collect", float(ours / theirs), limit, evidence)


def _write_circuits(workload: _Workload, folder: pathlib.Path) -> list[pathlib.Path]:
    paths = []
    for d in workload.distances:
        for p in workload.rates:
            paths.append(folder / f"d={d},p={p}.stim")
            harmony_sinter.paper_circuit("circuit", distance=d, p=p).to_file(paths[-1])
    return paths


def screening(cases: Cases) -> Iterator[Row]:
    """Everything counts against screening: sampling, compiling, the baseline and the screen."""
    circuit = harmony_sinter.paper_circuit("circuit", distance=7, p=0.002)
    (direct,), seconds = timed(harmony_sinter.compare, circuit, [_SLOW], max_shots=cases.scaled(30_000))
    direct_per_shot = (seconds - (direct.compile_seconds or 0)) / direct.shots

    shots = cases.scaled(2_000_000)
    with tempfile.TemporaryDirectory() as folder:
        (_, row), seconds = timed(
            harmony_sinter.compare, circuit, [_BASELINE, _SLOW], screen=[_SLOW], max_shots=shots, out=folder
        )
        (baseline,) = sinter.read_stats_from_csv_files(pathlib.Path(folder, "stats.csv"))
    failures = read_pair(baseline.custom_counts, _SLOW, _BASELINE).this.failures
    if not failures.total:
        return
    # A plain count's variance is the count. To match the estimate's, it needs fewer shots by this factor.
    inflation = sum(weight**2 * count for weight, count in failures.by_weight.items()) / failures.total
    evidence = Evidence(
        "{seconds:.0f} s against {direct:.0f} us a shot; {seen:,} failures seen stand for {failures:,} in {shots:,} "
        "shots, of which {decoded:,} were decoded",
        seconds=seconds,
        direct=direct_per_shot * 1e6,
        seen=failures.seen,
        failures=failures.total,
        shots=shots,
        decoded=row.decoded_shots,
    )
    share = seconds / (direct_per_shot * shots / inflation)
    yield Row("circuit d=7, p=0.002", _SLOW, "time for the same relative error, screened / not", share, 0.1, evidence)


GROUPS = {"collecting/local": local, "collecting/cluster": cluster, "collecting/screening": screening}
