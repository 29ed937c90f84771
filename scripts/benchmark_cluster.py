"""Compares a two-worker Dask cluster on loopback with `sinter collect`, and measures what a batch costs to manage."""

import argparse
import logging
import os
import pathlib
import subprocess
import sysconfig
import tempfile
import time

import distributed
import sinter
import stim

from harmony_sinter import collect_on_cluster

BIN = pathlib.Path(sysconfig.get_path("scripts"))
CIRCUIT = pathlib.Path(__file__).resolve().parent.parent / "circuits" / "family=circuit,d=7,p=0.004,r=14.stim"
WORKERS = 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoder", default="harmony_correlated")
    parser.add_argument("--shots", type=int, default=2_000_000, help="shots in each timed run")
    parser.add_argument("--repeats", type=int, default=3, help="pairs of timed runs")
    parser.add_argument("--batches", type=int, default=1000, help="one-shot batches for the cost of management")
    args = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.SpecCluster(
        scheduler={"cls": distributed.Scheduler, "options": {**loopback, "port": 0, "dashboard": False}},
        workers={
            k: {"cls": distributed.Nanny, "options": {**loopback, "nthreads": 1, "silence_logs": logging.ERROR}}
            for k in range(WORKERS)
        },
        silence_logs=logging.ERROR,
    )
    with cluster, distributed.Client(cluster) as client:
        client.wait_for_workers(WORKERS)
        if args.batches:
            print_batch_cost(client, args.batches)
        flags = ["--circuits", str(CIRCUIT), "--decoders", args.decoder, "--max_shots", str(args.shots), "--quiet"]
        flags += ["--custom_decoders_module_function", "harmony_sinter:sinter_decoders"]
        for _ in range(args.repeats):
            local = measure(client, ["sinter", "collect", *flags, "--processes", str(WORKERS)], args.shots)
            remote = measure(
                client, ["harmony-sinter", "collect", *flags, "--dask_scheduler", cluster.scheduler_address], args.shots
            )
            for clock, theirs, ours in zip(("wall", "CPU"), local, remote, strict=True):
                print(f"{clock:>4}: sinter {theirs:.1f} s, cluster {ours:.1f} s, throughput ratio {theirs / ours:.2f}")


def measure(client: distributed.Client, command: list[str], shots: int) -> tuple[float, float]:
    """Returns the wall time of a whole command, and the CPU time of every process that worked on it."""

    def cpu_seconds() -> float:
        times = os.times()
        total = times.children_user + times.children_system
        if "--dask_scheduler" in command:
            total += time.process_time() + sum(client.run(time.process_time).values())
        return total

    with tempfile.TemporaryDirectory() as folder:
        statistics = pathlib.Path(folder, "stats.csv")
        wall, cpu = time.monotonic(), cpu_seconds()
        subprocess.run([BIN / command[0], *command[1:], "--save_resume_filepath", statistics], check=True)
        wall, cpu = time.monotonic() - wall, cpu_seconds() - cpu
        assert sinter.read_stats_from_csv_files(statistics)[0].shots == shots
    return wall, cpu


def print_batch_cost(client: distributed.Client, batches: int) -> None:
    """The scheduler shares this process with the collector, so its CPU time covers both."""
    tasks = [sinter.Task(circuit=stim.Circuit.from_file(CIRCUIT), decoder="vacuous")]
    collect_on_cluster(client, tasks=tasks, max_shots=10, max_batch_size=1)
    start = time.process_time()
    collect_on_cluster(client, tasks=tasks, max_shots=batches, max_batch_size=1)
    cost = (time.process_time() - start) / batches
    print(f"Scheduler and collector together use {1000 * cost:.1f} ms of CPU a batch: {1 / cost:.0f} batches a second")


if __name__ == "__main__":
    main()
