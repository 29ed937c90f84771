"""`harmony-sinter predict`."""

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Iterator

import numpy as np
import sinter
import stim
from tqdm import tqdm

from harmony_sinter._cli import selection
from harmony_sinter._cli.arguments import UsageError
from harmony_sinter._collect.recorded import ModelDecoder, predict
from harmony_sinter._files import models, shots
from harmony_sinter._files.output import is_stream, whole_files
from harmony_sinter._files.shot_formats import FORMATS, Layout
from harmony_sinter._files.text import FileError

SUMMARY = "Decode a file of detection events, as `sinter predict` does."
EXAMPLE = """A format may be left out when it is the file's extension. The file - is standard input or output.

example:
  harmony-sinter predict --dem model.dem --dets events.b8 --decoder harmony_fast \\
      --obs_out predictions.01 --obs_in actual.01"""

_SHOT_FILES = {
    "dets": "Detection events to decode.",
    "obs_in": "The true observable flips. Failures are counted and reported.",
    "obs_out": "Where to write the predicted flips. As in sinter, discarded shots are left out.",
    "discards_out": "Where to write a bit for every shot, set if it was discarded.",
}
_INPUTS = ("dets", "obs_in")
_OUTPUTS = ("obs_out", "discards_out", "confidence_out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model = parser.add_mutually_exclusive_group(required=True)
    model.add_argument(
        "--dem",
        nargs="+",
        metavar="FILE",
        help="The detector error model. Several take turns: with two, the first decodes shots 0, 2, 4 and so on.",
    )
    model.add_argument("--circuit", nargs="+", metavar="FILE", help="A noisy Stim circuit to derive the model from.")
    add = parser.add_argument
    add("--decoder", default="harmony_fast", metavar="NAME", help="Default %(default)s. See `harmony-sinter decoders`.")
    for name, description in _SHOT_FILES.items():
        add(f"--{name}", required=name == "dets", metavar="FILE", help=description)
        add(f"--{name}_format", choices=FORMATS)
    add("--confidence_out", metavar="FILE", help="Where to write each prediction's confidence, one a line.")
    add(
        "--dets_include_observables",
        action="store_true",
        help="Each shot of --dets ends with its true flips, as from `stim detect --append_observables`.",
    )
    add(
        "--postselect_detectors_with_non_zero_4th_coord",
        action="store_true",
        help="Discard shots in which a detector with a non-zero fourth coordinate fires.",
    )
    add("--quiet", action="store_true", help="Show no progress.")
    selection.add_arguments(parser, threads=True)


def run(args: argparse.Namespace) -> None:
    choice = _choose(args)
    _infer_formats(args)
    _check_files(args, choice)
    loaded = _load_models(args)
    layout = Layout(loaded[0][1].num_detectors, loaded[0][1].num_observables)
    files = _input_files(args, layout)
    total = shots.count_shots(files)
    if total is not None and args.obs_out and not _discards(args, choice):
        shots.check_count_fits(args.obs_out, args.obs_out_format, total)

    count = discards = failures = 0
    with contextlib.ExitStack() as stack:
        paths = {name: path for name in _OUTPUTS if (path := getattr(args, name))}
        streams = dict(zip(paths, stack.enter_context(whole_files(list(paths.values()))), strict=True))
        obs_out, discards_out = (
            shots.ShotWriter(streams[name], paths[name], getattr(args, f"{name}_format"), prefix)
            if name in paths
            else None
            for name, prefix in (("obs_out", "L"), ("discards_out", "D"))
        )
        confidence_out = streams.get("confidence_out")
        decoders = [_compile(path, model, choice, args) for path, model in loaded]
        progress = stack.enter_context(tqdm(total=total, unit=" shots", leave=False, disable=args.quiet or None))
        for out, flips in predict(decoders, _batches(args, files, layout), layout.observables):
            kept = ~out.discarded
            if obs_out:
                if not discards_out and not kept.all():
                    raise UsageError(f"{choice.label} discards shots. Give --discards_out to record which.")
                obs_out.write(out.predictions[kept])
            if discards_out:
                discards_out.write(out.discarded[:, None])
            if confidence_out:
                confidence_out.write("".join(f"{value!r}\n" for value in out.confidence[kept].tolist()).encode())
            if flips is not None:
                failures += int(((out.predictions != flips).any(axis=1) & kept).sum())
            count += len(kept)
            discards += int(out.discarded.sum())
            progress.update(len(kept))
        for writer in filter(None, (obs_out, discards_out)):
            writer.check_complete()
    _report(args, count, discards, failures)


def _choose(args: argparse.Namespace) -> selection.Choice:
    choice, *more = selection.choose([args.decoder], args)
    if more:
        raise UsageError(f"{args.decoder!r} matches {1 + len(more)} decoders, and predict takes one.")
    if isinstance(choice.decoder, sinter.Sampler):
        raise UsageError(f"{choice.label} is a sampler, so it cannot decode recorded shots.")
    return choice


def _discards(args: argparse.Namespace, choice: selection.Choice) -> bool:
    by_setting = ":min_confidence=" in choice.label or ":discard_impossible=" in choice.label
    return by_setting or args.postselect_detectors_with_non_zero_4th_coord


def _knows_flips(args: argparse.Namespace) -> bool:
    return bool(args.obs_in or args.dets_include_observables)


def _infer_formats(args: argparse.Namespace) -> None:
    for name in _SHOT_FILES:
        path, format = getattr(args, name), getattr(args, f"{name}_format")
        if path and not format:
            format = os.path.splitext(path)[1][1:].lower()
            if format not in FORMATS:
                raise UsageError(f"Give --{name}_format for {path}: one of {', '.join(FORMATS)}.")
            setattr(args, f"{name}_format", format)
        elif format and not path:
            raise UsageError(f"--{name}_format is given without --{name}.")


def _check_files(args: argparse.Namespace, choice: selection.Choice) -> None:
    outputs = [(name, getattr(args, name)) for name in _OUTPUTS if getattr(args, name)]
    if not outputs and not _knows_flips(args):
        raise UsageError("Nothing to do. Give --obs_out to write predictions, or --obs_in to count failures.")
    if args.obs_in and args.dets_include_observables:
        raise UsageError("Give the true flips once: by --obs_in or by --dets_include_observables.")
    if args.dets == args.obs_in == "-" or [path for _, path in outputs].count("-") > 1:
        raise UsageError("Only one input and one output can be -.")
    if outputs and _discards(args, choice) and not args.discards_out:
        raise UsageError("Discarded shots are left out of the output. Give --discards_out to record which they are.")
    inputs = [(name, getattr(args, name)) for name in _INPUTS if getattr(args, name)]
    inputs += [("dem" if args.dem else "circuit", path) for path in args.dem or args.circuit]
    taken = {os.path.realpath(path): name for name, path in inputs}
    for name, path in outputs:
        if not is_stream(path) and (other := taken.setdefault(os.path.realpath(path), name)) != name:
            raise UsageError(f"--{name} would overwrite {path}, which is also --{other}. Choose another name.")


def _load_models(args: argparse.Namespace) -> list[tuple[str, stim.DetectorErrorModel]]:
    read = models.read_model if args.dem else models.read_model_of_circuit
    loaded = [(path, read(path)) for path in args.dem or args.circuit]
    first, *layouts = (Layout(model.num_detectors, model.num_observables) for _, model in loaded)
    for (path, _), layout in zip(loaded[1:], layouts, strict=True):
        if layout != first:
            raise FileError(f"{path} has {layout}, but {loaded[0][0]} has {first}. They must be for the same shots.")
    return loaded


def _input_files(args: argparse.Namespace, layout: Layout) -> list[shots.ShotFile]:
    # The dets format names each bit, and Stim lists observables in it unasked.
    appended = args.dets_include_observables or args.dets_format == "dets"
    files = [shots.ShotFile(args.dets, args.dets_format, layout if appended else Layout(detectors=layout.detectors))]
    if args.obs_in:
        files.append(shots.ShotFile(args.obs_in, args.obs_in_format, Layout(observables=layout.observables)))
    return files


def _batches(
    args: argparse.Namespace, files: list[shots.ShotFile], layout: Layout
) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    for bits, *flips in shots.side_by_side(files):
        events, appended = np.hsplit(bits, [layout.detectors])
        yield events, appended if args.dets_include_observables else next(iter(flips), None)


def _compile(
    path: str, model: stim.DetectorErrorModel, choice: selection.Choice, args: argparse.Namespace
) -> ModelDecoder:
    postselect = args.postselect_detectors_with_non_zero_4th_coord
    try:
        return ModelDecoder(path, model, choice.decoder, soft=bool(args.confidence_out), postselect=postselect)
    except ValueError as error:
        raise ValueError(f"Cannot run {choice.label} on {path}: {error}") from error


def _report(args: argparse.Namespace, count: int, discards: int, failures: int) -> None:
    kept = count - discards
    discarded = f"{discards} of {count} shots discarded"
    if _knows_flips(args):
        rate = f" ({failures / kept:.3%})" if kept else ""
        line = f"{failures} failures in {kept} shots{rate}" + (f"; {discarded}" if discards else "")
        stdout_is_taken = any(getattr(args, name) in ("-", "/dev/stdout") for name in _OUTPUTS)
        print(line, file=sys.stderr if stdout_is_taken else sys.stdout)
    elif discards and not args.quiet:
        print(discarded, file=sys.stderr)
    if not count:
        warnings.warn(f"{args.dets} holds no shots.", stacklevel=1)
