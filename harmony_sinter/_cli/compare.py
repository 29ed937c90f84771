"""`harmony-sinter compare`."""

import argparse
import os
import warnings

import sinter

from harmony_sinter._cli import selection, tasks, workers
from harmony_sinter._cli.arguments import as_usage_error, whole_number
from harmony_sinter._compare.folder import PLOT, POST_SELECTION_PLOT, STATS, TABLE
from harmony_sinter._compare.run import Entrants, run_comparison
from harmony_sinter._files.text import FileError
from harmony_sinter._sampling.status import StatusPrinter

SUMMARY = "Run decoders on identical shots, and compare their failures and their times."
EXAMPLE = """example:
  harmony-sinter compare --circuits *.stim --decoders pymatching harmony_fast harmony_mle_100 \\
      --screen harmony_mle_100 --max_shots 1e7 --max_errors 300 --out comparison"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tasks.add_arguments(parser)
    add = parser.add_argument
    selection.add_decoders_argument(
        parser,
        help="The baseline, then the others: harmony's, sinter's, installed peers such as chromobius, relay-bp or "
        "tesseract-short-beam, or quoted patterns.",
    )
    add("--max_shots", type=whole_number(0), required=True, metavar="N", help="Stop a circuit at this many shots.")
    add("--max_errors", type=whole_number(0), metavar="N", help="Stop sooner, once every decoder has this many errors.")
    add(
        "--screen",
        nargs="+",
        default=[],
        metavar="NAME",
        help="Slow decoders, which then get the hard shots and few of the rest. Their results are estimates.",
    )
    add(
        "--out",
        metavar="FOLDER",
        help=f"Receives {STATS}, {TABLE}, {PLOT} and {POST_SELECTION_PLOT}. What it holds counts, so a run resumes.",
    )
    add("--quiet", action="store_true", help="Show no progress.")
    selection.add_arguments(parser, threads=False)
    workers.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    workers.check_flags(args)
    with as_usage_error():
        entrants = _entrants(args)
    status = StatusPrinter(enabled=not args.quiet)
    comparison = run_comparison(
        tasks.read_experiments(args),
        entrants,
        sinter.CollectionOptions(max_shots=args.max_shots, max_errors=args.max_errors),
        workers=workers.start(args),
        out=args.out,
        status=status,
    )
    print(comparison)
    if all(row.refusal for row in comparison):
        raise ValueError("None of the decoders can handle any of the circuits.")
    if args.out is not None:
        if not comparison.is_saved:
            raise FileError(f"The comparison is finished, but not all of its files in {args.out} could be written.")
        second = os.path.join(args.out, POST_SELECTION_PLOT)
        more = f" {second} shows what discarding shots of low confidence gains." if os.path.exists(second) else ""
        status.finish(f"The plot is {os.path.join(args.out, PLOT)}.{more}")


def _entrants(args: argparse.Namespace) -> Entrants:
    """A decoder that only --screen names is added at the end, and a pattern passes over samplers."""
    choices = selection.choose([*args.decoders, *args.screen], args)
    with warnings.catch_warnings(action="ignore"):  # A flag need not concern the screened decoders.
        screened = {choice.label for choice in selection.choose(args.screen, args)}
    decoders = {
        choice.label: choice.decoder
        for choice in choices
        if not (choice.swept and isinstance(choice.decoder, sinter.Sampler))
    }
    return Entrants(decoders, frozenset(screened & decoders.keys()))
