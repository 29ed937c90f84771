"""The flags that say where to sample, which `collect` and `compare` share."""

import argparse
import contextlib
import os
from typing import Any

from harmony_sinter._cli.arguments import UsageError, expression, whole_number
from harmony_sinter._sampling.workers import Workers
from harmony_sinter._sampling.workers.cluster import cluster_at
from harmony_sinter._sampling.workers.local import MAX_PROCESSES, LocalWorkers, available_cores


def add_arguments(parser: argparse.ArgumentParser) -> Any:
    """Returns the group of flags, for a command to add to."""
    group = parser.add_argument_group("workers")
    add = group.add_argument
    add("--processes", type=_processes, metavar="N", help="Worker processes, or `auto` (the default) for one a core.")
    add(
        "--allowed_cpu_affinity_ids",
        nargs="+",
        metavar="EXPRESSION",
        help="Pin each worker to one of these cores, as in 0 1 'range(4, 8)'.",
    )
    add("--dask_scheduler", metavar="ADDRESS", help="Use the workers of this Dask cluster instead of local processes.")
    return group


def check_flags(args: argparse.Namespace) -> None:
    for flag in ("processes", "allowed_cpu_affinity_ids"):
        if args.dask_scheduler is not None and getattr(args, flag) is not None:
            raise UsageError(f"--{flag} does not apply with --dask_scheduler. Choose cores when starting workers.")


def start(args: argparse.Namespace) -> contextlib.AbstractContextManager[Workers]:
    if args.dask_scheduler is not None:
        return cluster_at(args.dask_scheduler)
    pinned = [] if args.allowed_cpu_affinity_ids is None else _cores(args.allowed_cpu_affinity_ids)
    count = len(pinned or available_cores()) if args.processes in (None, "auto") else args.processes
    return contextlib.closing(LocalWorkers(count, pinned))


def _processes(text: str) -> int | str:
    if text == "auto":
        return text
    if (count := whole_number(1)(text)) > MAX_PROCESSES:
        raise argparse.ArgumentTypeError(f"the limit is {MAX_PROCESSES:,}, got {text!r}")
    return count


def _cores(sources: list[str]) -> list[int]:
    cores = set()
    for source in sources:
        value = expression("--allowed_cpu_affinity_ids", source, {})()
        try:
            cores |= {core for core in range(os.cpu_count() or 1) if core in ([value] if type(value) is int else value)}
        except TypeError as error:
            raise UsageError(f"--allowed_cpu_affinity_ids takes integers or lists of them, got {source!r}.") from error
    if not cores:
        raise UsageError(f"--allowed_cpu_affinity_ids names none of this machine's {os.cpu_count()} cores.")
    return sorted(cores)
