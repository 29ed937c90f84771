"""`harmony-sinter collect`."""

import argparse
import contextlib
import dataclasses
import os
import warnings
from collections.abc import Generator

import sinter

from harmony_sinter._cli import selection, tasks
from harmony_sinter._cli.arguments import UsageError, expression, seconds, whole_number
from harmony_sinter._cluster.collect import iter_collect_on_cluster
from harmony_sinter._cluster.connection import connect
from harmony_sinter._files import statistics
from harmony_sinter._running.local import available_cores, iter_collect_locally
from harmony_sinter._running.status import StatusPrinter

SUMMARY = "Sample circuits, decode the shots and count errors, as `sinter collect` does."
EXAMPLE = """example:
  harmony-sinter collect --circuits *.stim --decoders pymatching harmony_fast 'harmony_mle_*' \\
      --max_shots 1e6 --max_errors 1000 --save_resume_filepath stats.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--circuits", nargs="+", required=True, metavar="FILE", help="Stim circuits to sample.")
    add(
        "--decoders",
        nargs="+",
        required=True,
        metavar="NAME",
        help="Harmony's or sinter's decoders, or quoted patterns such as 'harmony_*'. See `harmony-sinter decoders`.",
    )
    add("--max_shots", type=whole_number(0), required=True, metavar="N", help="Stop a task at this many shots.")
    add("--max_errors", type=whole_number(0), metavar="N", help="Stop a task sooner, at this many errors.")
    add("--custom_error_count_key", metavar="KEY", help="Apply --max_errors to this custom count instead.")
    selection.add_arguments(parser, threads=False)
    tasks.add_arguments(parser)

    add = parser.add_argument_group("output").add_argument
    add(
        "--save_resume_filepath",
        metavar="FILE",
        help="Append to this CSV instead of printing. What it holds counts towards the limits, so a run resumes.",
    )
    add("--existing_data_filepaths", nargs="*", default=[], metavar="FILE", help="More CSVs that count, read only.")
    add("--also_print_results_to_stdout", action="store_true", help="Print the CSV even when saving it.")
    add("--count_observable_error_combos", action="store_true", help="Count each pattern of wrong observables.")
    add("--count_detection_events", action="store_true", help="Count detection events and detectors checked.")
    add("--quiet", action="store_true", help="Show no progress.")

    add = parser.add_argument_group("workers").add_argument
    add("--processes", type=_processes, metavar="N", help="Worker processes, or `auto` (the default) for one a core.")
    add(
        "--allowed_cpu_affinity_ids",
        nargs="+",
        metavar="EXPRESSION",
        help="The cores that workers may be pinned to, as in 0 1 'range(4, 8)'.",
    )
    add("--dask_scheduler", metavar="ADDRESS", help="Use the workers of this Dask cluster instead of local processes.")
    add("--start_batch_size", type=whole_number(1), metavar="N", help="Shots in a task's first batch on a cluster.")
    add("--max_batch_size", type=whole_number(1), metavar="N", help="The most shots in a batch.")
    add("--max_batch_seconds", type=seconds, metavar="N", help="The longest a worker goes without reporting.")


def run(args: argparse.Namespace) -> None:
    choices = selection.choose(args.decoders, args)
    _check_flags(args, choices)
    pairs = tasks.read_tasks(args, choices)
    refusals = _Refusals(pairs, choices)
    status = StatusPrinter(enabled=not args.quiet)
    prints = args.also_print_results_to_stdout or args.save_resume_filepath is None

    with (
        statistics.resuming(args.save_resume_filepath, args.existing_data_filepaths) as (existing, record),
        contextlib.closing(_start(args, [task for _, task in pairs], choices, existing, refusals)) as updates,
    ):
        header = [sinter.CSV_HEADER]
        for progress in updates:
            for row in progress.new_stats:
                record(row)
                if prints:
                    print(*header, row.to_csv_line(), sep="\n", flush=True)
                    header = []
            if progress.status_message != "KeyboardInterrupt":
                status.show(progress.status_message)
    if refusals.count == len(pairs):
        raise ValueError("None of the decoders can handle any of the circuits.")
    status.finish(f"Finished {len(pairs) - refusals.count} of {len(pairs)} tasks.")


class _Refusals:
    """Skips a pair that only a pattern asked for, and stops at one that the user named."""

    def __init__(self, pairs: list[tuple[str, sinter.Task]], choices: list[selection.Choice]) -> None:
        self._paths = {id(task): path for path, task in pairs}
        self._swept = {choice.label for choice in choices if choice.swept}
        self.count = 0

    def __call__(self, task: sinter.Task, error: Exception) -> None:
        path = self._paths[id(task)]
        if task.decoder not in self._swept:
            raise ValueError(f"Cannot run {task.decoder} on {path}: {error}") from error
        self.count += 1
        reason = str(error).strip().partition("\n")[0]
        warnings.warn(f"Skipping {task.decoder} on {path}: {reason}", stacklevel=1)


def _start(
    args: argparse.Namespace,
    work: list[sinter.Task],
    choices: list[selection.Choice],
    existing: list[sinter.TaskStats],
    refusals: _Refusals,
) -> Generator[sinter.Progress, None, None]:
    limits = {field.name: getattr(args, field.name) for field in dataclasses.fields(sinter.CollectionOptions)}
    shared = {
        "tasks": work,
        "custom_decoders": {choice.label: choice.decoder for choice in choices},
        "existing": existing,
        "on_refusal": refusals,
        "custom_error_count_key": args.custom_error_count_key,
        "count_observable_error_combos": args.count_observable_error_combos,
        "count_detection_events": args.count_detection_events,
    }
    if args.dask_scheduler is None:
        cores = _cores(args.allowed_cpu_affinity_ids)
        yield from iter_collect_locally(
            unchecked={choice.label for choice in choices if choice.custom and not choice.swept},
            num_workers=len(cores) if args.processes in (None, "auto") else args.processes,
            allowed_cpu_affinity_ids=cores,
            **limits,
            **shared,
        )
        return
    with connect(args.dask_scheduler) as client:
        yield from iter_collect_on_cluster(client, options=sinter.CollectionOptions(**limits), **shared)


def _check_flags(args: argparse.Namespace, choices: list[selection.Choice]) -> None:
    for flag in ("processes", "allowed_cpu_affinity_ids"):
        if args.dask_scheduler is not None and getattr(args, flag) is not None:
            raise UsageError(f"--{flag} does not apply with --dask_scheduler. Choose cores when starting workers.")
    for choice in choices:
        for flag in ("count_detection_events", "count_observable_error_combos"):
            if getattr(args, flag) and isinstance(choice.decoder, sinter.Sampler):
                raise UsageError(f"--{flag} does not work with {choice.label}, which is a sampler.")


def _processes(text: str) -> int | str:
    return text if text == "auto" else whole_number(1)(text)


def _cores(sources: list[str] | None) -> list[int]:
    if sources is None:
        return available_cores()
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
