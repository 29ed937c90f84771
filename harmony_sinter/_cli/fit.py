"""`harmony-sinter fit`."""

import argparse
import itertools
import os
import sys
import warnings
from collections.abc import Iterator

import numpy as np
import stim
from tqdm import tqdm

from harmony_sinter._cli.arguments import UsageError, shot_format
from harmony_sinter._decoders.events import pack
from harmony_sinter._files import models
from harmony_sinter._files.output import is_stream, whole_file
from harmony_sinter._files.shot_formats import FORMATS, Layout
from harmony_sinter._files.shots import ShotFile, side_by_side
from harmony_sinter._files.text import FileError

SUMMARY = "Fit the probabilities of an error model to a file of detection events."
EXAMPLE = """A format may be left out when it is the file's extension. The file - is standard input or output.

example:
  harmony-sinter fit --circuit noisy.stim --dets events.b8 --out fitted.dem"""

# The first shot to use, and the step to the next.
_SELECTIONS = {"all": (0, 1), "even": (0, 2), "odd": (1, 2)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model = parser.add_mutually_exclusive_group(required=True)
    model.add_argument("--dem", metavar="FILE", help="The detector error model to start from.")
    model.add_argument("--circuit", metavar="FILE", help="A noisy Stim circuit to derive that model from.")
    add = parser.add_argument
    add("--dets", required=True, metavar="FILE", help="The detection events, before any post-selection.")
    add("--dets_format", choices=FORMATS)
    add("--out", required=True, metavar="FILE", help="Where to write the fitted model.")
    add(
        "--shots",
        choices=_SELECTIONS,
        default="all",
        help="Which shots to fit to, counting from 0, so that the others can judge the model. Default %(default)s.",
    )
    add(
        "--dets_include_observables",
        action="store_true",
        help="Each shot of --dets ends with its observable flips, which the fit skips.",
    )
    add("--quiet", action="store_true", help="Show no progress and no report. Warnings still appear.")


def run(args: argparse.Namespace) -> None:
    # These load parts of SciPy that the other commands should not wait for.
    from harmony_sinter._cli.fit_report import report_lines
    from harmony_sinter._model.fitting.fit import fit

    format = shot_format("dets", args.dets, args.dets_format)
    for name in ("dem", "circuit", "dets"):
        if (path := getattr(args, name)) and not is_stream(args.out) and _same_file(path, args.out):
            raise UsageError(f"--out would overwrite {args.out}, which is also --{name}. Choose another name.")
    dem = (
        models.read_model(args.dem)
        if args.dem
        else models.model_of_file(args.circuit, models.read_circuit(args.circuit))
    )
    # The dets format names each bit, and Stim lists observables in it unasked.
    appended = args.dets_include_observables or format == "dets"
    file = ShotFile(args.dets, format, Layout(dem.num_detectors, dem.num_observables if appended else 0))

    with whole_file(args.out) as out, tqdm(unit=" shots", leave=False, disable=args.quiet or None) as progress:
        batches = _selected(file, dem, args.shots, progress)
        # Reading a little now finds a missing or wrong file before any time is spent on the model.
        first = next(batches, None)
        if first is None:
            raise FileError(f"{file.name} holds no shots to fit to.")
        result = fit(dem, itertools.chain([first], batches))
        out.write(f"{result.model}\n".encode())
    for message in result.warnings:
        warnings.warn(message, stacklevel=1)
    if not args.quiet:
        print("\n".join(report_lines(result)), file=sys.stderr if args.out in ("-", "/dev/stdout") else sys.stdout)


def _same_file(path: str, other: str) -> bool:
    return os.path.realpath(path) == os.path.realpath(other)


def _selected(file: ShotFile, dem: stim.DetectorErrorModel, selection: str, progress: tqdm) -> Iterator[np.ndarray]:
    from harmony_sinter._files.plausibility import warn_if_implausible  # It loads SciPy.

    first, step = _SELECTIONS[selection]
    for index, (batch,) in enumerate(side_by_side([file])):
        if not index:
            warn_if_implausible(file, batch, dem)
        if len(chosen := batch[first::step, : file.layout.detectors]):
            yield pack(chosen)
        first = (first - len(batch)) % step
        progress.update(len(batch))
