"""`harmony-sinter collect`."""

import argparse
import warnings

import sinter

from harmony_sinter._cli import selection, tasks, workers
from harmony_sinter._cli.arguments import as_usage_error, seconds, whole_number
from harmony_sinter._collect.single import Counting, SingleJob
from harmony_sinter._collect.tasks import check_jobs, iter_collect
from harmony_sinter._errors import reason
from harmony_sinter._files import statistics
from harmony_sinter._files.appending import resuming
from harmony_sinter._sampling.jobs import Job, describe
from harmony_sinter._sampling.status import StatusPrinter

SUMMARY = "Sample circuits, decode the shots and count errors, as `sinter collect` does."
EXAMPLE = """example:
  harmony-sinter collect --circuits *.stim --decoders pymatching harmony_fast 'harmony_mle_*' \\
      --max_shots 1e6 --max_errors 1000 --save_resume_filepath stats.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tasks.add_arguments(parser)
    add = parser.add_argument
    selection.add_decoders_argument(
        parser,
        help="Harmony's or sinter's decoders, or quoted patterns such as 'harmony_*'. See `harmony-sinter decoders`.",
    )
    add("--max_shots", type=whole_number(0), required=True, metavar="N", help="Stop a task at this many shots.")
    add("--max_errors", type=whole_number(0), metavar="N", help="Stop a task sooner, at this many errors.")
    add("--custom_error_count_key", metavar="KEY", help="Apply --max_errors to this custom count instead.")
    selection.add_arguments(parser, threads=False)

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

    add = workers.add_arguments(parser).add_argument
    add("--start_batch_size", type=whole_number(1), metavar="N", help="Shots in a task's first batch.")
    add("--max_batch_size", type=whole_number(1), metavar="N", help="The most shots in a batch.")
    add("--max_batch_seconds", type=seconds, metavar="N", help="The longest a worker goes without reporting.")


def run(args: argparse.Namespace) -> None:
    choices = selection.choose(args.decoders, args)
    workers.check_flags(args)
    limits = _jobs_with_limits(args, choices)
    with as_usage_error():
        check_jobs(list(limits))
    refusals = _Refusals(choices)
    status = StatusPrinter(enabled=not args.quiet)
    prints = args.also_print_results_to_stdout or args.save_resume_filepath is None

    with (
        resuming(args.save_resume_filepath, args.existing_data_filepaths) as (existing, record),
        workers.start(args) as started,
    ):
        header = [sinter.CSV_HEADER]
        for progress in iter_collect(started, limits, existing, refusals, is_stored=True):
            for row in map(record, progress.new_stats):
                if prints:
                    print(*header, statistics.csv_line(row), sep="\n", flush=True)
                    header = []
            status.show(progress.status_message)
    if refusals.count == len(limits):
        raise ValueError("None of the decoders can handle any of the circuits.")
    status.finish(f"Finished {len(limits) - refusals.count} of {len(limits)} tasks.")


def _jobs_with_limits(
    args: argparse.Namespace, choices: list[selection.Choice]
) -> dict[SingleJob, sinter.CollectionOptions]:
    options = sinter.CollectionOptions(
        max_shots=args.max_shots,
        max_errors=args.max_errors,
        start_batch_size=args.start_batch_size,
        # As in sinter, a local worker makes many calls of this size before it reports.
        max_batch_size=None if args.dask_scheduler is None else args.max_batch_size,
        max_batch_seconds=args.max_batch_seconds,
    )
    counting = Counting(args.count_detection_events, args.count_observable_error_combos, args.custom_error_count_key)
    return {
        SingleJob(experiment, choice.label, choice.decoder, counting, args.max_batch_size): options
        for experiment in tasks.read_experiments(args)
        for choice in choices
    }


class _Refusals:
    """Skips a pair that only a pattern asked for, and stops at one that the user named."""

    def __init__(self, choices: list[selection.Choice]) -> None:
        self._swept = {choice.label for choice in choices if choice.swept}
        self.count = 0

    def __call__(self, job: Job, errors: dict[str, Exception]) -> None:
        ((label, error),) = errors.items()
        if label not in self._swept:
            raise ValueError(f"Cannot run {describe(job)}: {reason(error)}") from error
        self.count += 1
        warnings.warn(f"Skipping {describe(job)}: {reason(error).splitlines()[0]}", stacklevel=1)
