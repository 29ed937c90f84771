"""`harmony-sinter estimate`."""

import argparse
import os
import warnings

import sinter

from harmony_sinter._cli import selection, tasks, workers
from harmony_sinter._cli.arguments import UsageError, as_usage_error, seconds, whole_number
from harmony_sinter._estimate.curves import distance_of
from harmony_sinter._estimate.folder import PLOT, REPORT, TABLE, Goal, report, run_estimates
from harmony_sinter._estimate.job import EstimateJob
from harmony_sinter._estimate.method import check_relative_error
from harmony_sinter._files.text import FileError
from harmony_sinter._sampling.status import StatusPrinter

SUMMARY = "Estimate failure rates that are too low to sample, and say which faults cause them."
EXAMPLE = """example:
  harmony-sinter estimate --circuits d=*,p=0.001.stim --metadata_func auto --decoders pymatching harmony_fast \\
      --target 1e-12 --out estimates"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tasks.add_arguments(parser)
    add = parser.add_argument
    selection.add_decoders_argument(
        parser,
        help="Harmony's, sinter's, installed peers such as chromobius, or quoted patterns.",
    )
    add(
        "--relative_error",
        type=float,
        default=0.2,
        metavar="SHARE",
        help="Stop once the half-width of a 95%% interval is this share of the rate. Default: %(default)s.",
    )
    add("--max_seconds", type=seconds, metavar="SECONDS", help="Stop each estimate after this long in this run.")
    add("--target", type=float, metavar="RATE", help="Say which distance, and how many qubits, reach this per round.")
    add(
        "--out",
        metavar="FOLDER",
        help=f"Receives {TABLE}, {REPORT} and {PLOT}. It keeps the work, so a run resumes or refines.",
    )
    add("--quiet", action="store_true", help="Show no progress.")
    selection.add_arguments(parser, threads=False)
    workers.add_arguments(parser)
    parser.conflict_handler = "resolve"  # Here the flag is the estimate's, and not the decoders' setting.
    parser.add_argument_group("repeating a run").add_argument(
        "--seed",
        dest="estimate_seed",
        type=whole_number(0),
        metavar="N",
        help="Without --max_seconds, the same seed gives the same results. A decoder's own seed follows its name.",
    )


def run(args: argparse.Namespace) -> None:
    workers.check_flags(args)
    with as_usage_error():
        goal = Goal(check_relative_error(args.relative_error), args.max_seconds, args.estimate_seed, args.target)
    if args.target is not None and not 0 < args.target < 1:
        raise UsageError(f"--target is a rate per round between 0 and 1, such as 1e-12. Got {args.target:g}.")
    choices = selection.choose(args.decoders, args)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* so no shot can count as an error")  # Here it is an error.
        experiments = tasks.read_experiments(args)
    if args.target is not None and not any(distance_of(each.task.json_metadata) for each in experiments):
        raise UsageError(
            "--target needs each circuit's distance, as d in its metadata. Name the files like d=5,r=5,p=0.001.stim, "
            "and pass --metadata_func auto."
        )
    decoders = [choice for choice in choices if not (choice.swept and isinstance(choice.decoder, sinter.Sampler))]
    if not decoders:
        raise UsageError("--decoders names only samplers, which make their own shots. An estimate needs a decoder.")
    jobs = [EstimateJob(each, choice.label, choice.decoder) for each in experiments for choice in decoders]
    status = StatusPrinter(enabled=not args.quiet)
    rows, is_saved = run_estimates(jobs, goal, workers=workers.start(args), out=args.out, status=status)
    print(report(rows, args.target))
    if not is_saved:
        raise FileError(f"The estimates are finished, but not all of their files in {args.out} could be written.")
    if args.out is not None:
        status.finish(f"The plot is {os.path.join(args.out, PLOT)}.")
