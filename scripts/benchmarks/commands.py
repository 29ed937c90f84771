"""Times whole collection commands, on this machine's processes or on a Dask cluster on loopback."""

import contextlib
import io
import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import sinter
import stim

from harmony_sinter import collect_on_cluster

if TYPE_CHECKING:
    import distributed

WORKERS = 2
SINTER = (sys.executable, "-c", "import sinter._command._main as m; m.main()")
OURS = (sys.executable, "-m", "harmony_sinter._cli")
ON_PROCESSES = ("--processes", str(WORKERS))
CLUSTER_CIRCUIT = Path(__file__).resolve().parents[2] / "circuits" / "family=circuit,d=7,p=0.004,r=14.stim"


@dataclass(frozen=True)
class Seconds:
    """`processor` covers every process that worked on the command."""

    wall: float
    processor: float


def collect_flags(circuits: Sequence[Path], decoders: Sequence[str], shots: int) -> list[str]:
    return [
        *("collect", "--circuits", *map(str, circuits), "--decoders", *decoders, "--max_shots", str(shots), "--quiet"),
        *("--custom_decoders_module_function", "harmony_sinter:sinter_decoders"),
    ]


def time_command(command: Sequence[str], shots: int, client: "distributed.Client | None" = None) -> Seconds:
    """The command must collect `shots` of each task. Give the client if it does so on a cluster of this process."""

    def processor_seconds() -> float:
        times = os.times()
        cluster = time.process_time() + sum(client.run(time.process_time).values()) if client else 0
        return times.children_user + times.children_system + cluster

    wall, processor = time.monotonic(), processor_seconds()
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    seconds = Seconds(time.monotonic() - wall, processor_seconds() - processor)
    if {row.shots for row in sinter.read_stats_from_csv_files(io.StringIO(printed))} != {shots}:
        raise ValueError(f"{' '.join(command)} did not collect {shots:,} shots of each task.")
    return seconds


@contextlib.contextmanager
def loopback_cluster() -> Iterator["distributed.Client"]:
    """The scheduler runs in this process, and each worker in one of its own."""
    import distributed

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    worker = {**loopback, "nthreads": 1, "silence_logs": logging.ERROR, "env": {"OMP_NUM_THREADS": "1"}}
    cluster = distributed.SpecCluster(
        scheduler={"cls": distributed.Scheduler, "options": {**loopback, "port": 0, "dashboard": False}},
        workers={k: {"cls": distributed.Nanny, "options": worker} for k in range(WORKERS)},
        silence_logs=logging.ERROR,
    )
    with cluster, distributed.Client(cluster) as client:
        client.wait_for_workers(WORKERS)
        yield client


def sinter_and_cluster(client: "distributed.Client", decoder: str, shots: int) -> tuple[Seconds, Seconds]:
    """Times the same collection under `sinter collect`, and then on the cluster."""
    flags = collect_flags([CLUSTER_CIRCUIT], [decoder], shots)
    local = time_command([*SINTER, *flags, *ON_PROCESSES], shots)
    return local, time_command([*OURS, *flags, "--dask_scheduler", client.scheduler.address], shots, client)


def seconds_per_batch(client: "distributed.Client", batches: int) -> float:
    """The scheduler shares this process with the collector, so its processor time covers both."""
    tasks = [sinter.Task(circuit=stim.Circuit.from_file(CLUSTER_CIRCUIT), decoder="vacuous")]
    collect_on_cluster(client, tasks=tasks, max_shots=10, max_batch_size=1)
    start = time.process_time()
    collect_on_cluster(client, tasks=tasks, max_shots=batches, max_batch_size=1)
    return (time.process_time() - start) / batches
