"""`harmony-sinter predict`."""

import argparse
import contextlib
import dataclasses
import os
import sys
import warnings
from collections.abc import Iterator
from typing import IO, cast

import numpy as np
import sinter
import stim
from tqdm import tqdm

from harmony_sinter._cli import selection
from harmony_sinter._cli.arguments import UsageError, shot_format
from harmony_sinter._cli.recorded import ModelDecoder, Predicted, Recorded, predict
from harmony_sinter._decoders.ineffective import NO_CONFIDENCE
from harmony_sinter._decoders.named import NamedDecoder
from harmony_sinter._files import models, shots
from harmony_sinter._files.output import LiveOutput, is_stream, whole_files
from harmony_sinter._files.probabilities import ProbabilityFile
from harmony_sinter._files.shot_formats import FORMATS, FORMATS_IN_PARTS, Layout
from harmony_sinter._files.text import FileError
from harmony_sinter._model.limits import MAX_DETECTORS
from harmony_sinter._sampling.suiting import suited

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
_INPUTS = ("dets", "obs_in", "readout_probabilities")
_OUTPUTS = ("obs_out", "discards_out", "confidence_out")
# In detectors. Shots from a file are long once a batch holds only a few.
_LONG_SHOT, _LONG_SHOT_IN_FILE = 2**16, 2**20
_InputFiles = dict[str, shots.ShotFile | ProbabilityFile]  # By flag.


@dataclasses.dataclass(frozen=True)
class _Model:
    """With --readout_probabilities, `misreadings` has the index of each measurement's own error in `dem`."""

    path: str
    dem: stim.DetectorErrorModel
    misreadings: np.ndarray | None = None
    circuit: stim.Circuit | None = None

    @property
    def layout(self) -> Layout:
        return Layout(self.dem.num_detectors, self.dem.num_observables)

    @property
    def shot_description(self) -> str:
        return str(self.layout) + ("" if self.misreadings is None else f", from {len(self.misreadings):,} measurements")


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
        "--readout_probabilities",
        metavar="FILE",
        help="A .npy array of shape (shots, measurements): the probability that each was misread. Needs --circuit.",
    )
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
    loaded = _load_models(args, choice)
    layout = loaded[0].layout
    files = _input_files(args, loaded[0])
    in_parts = _is_read_in_parts(args, choice, loaded)
    total = None if in_parts else shots.count_shots(list(files.values()))
    if total is not None and args.obs_out and not _discards(args, choice):
        shots.check_count_fits(args.obs_out, args.obs_out_format, total)

    count = discards = failures = 0
    with contextlib.ExitStack() as stack:
        paths = {name: path for name in _OUTPUTS if (path := getattr(args, name))}
        live = {name: path for name, path in paths.items() if is_stream(args.dets) and is_stream(path)}
        whole = {name: path for name, path in paths.items() if name not in live}
        streams = dict(zip(whole, stack.enter_context(whole_files(list(whole.values()))), strict=True))
        streams |= {name: cast("IO[bytes]", stack.enter_context(LiveOutput(path))) for name, path in live.items()}
        obs_out, discards_out = (
            shots.ShotWriter(streams[name], paths[name], getattr(args, f"{name}_format"), prefix)
            if name in paths
            else None
            for name, prefix in (("obs_out", "L"), ("discards_out", "D"))
        )
        confidence_out = streams.get("confidence_out")
        decoders = [_compile(model, choice, args) for model in loaded]
        progress = stack.enter_context(tqdm(total=total, unit=" shots", leave=False, disable=args.quiet or None))
        if in_parts and decoders[0].streaming:
            results = _predict_in_parts(args, files, decoders[0])
        else:
            # Judging the shots' rates unrolls the model, which windows are there to avoid.
            judged = not decoders[0].streaming or layout.detectors < _LONG_SHOT
            results = predict(decoders, _batches(args, files, loaded, judged=judged), layout.observables)
        for out, flips in results:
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
        for name in live:
            streams[name].write(b"")  # A reader may be waiting, even for no shots.
    _report(args, count, discards, failures)


def _choose(args: argparse.Namespace) -> selection.Choice:
    choice, *more = selection.choose([args.decoder], args)
    if more:
        raise UsageError(f"{args.decoder!r} matches {1 + len(more)} decoders, and predict takes one.")
    if isinstance(choice.decoder, sinter.Sampler):
        raise UsageError(f"{choice.label} is a sampler, so it cannot decode recorded shots.")
    if args.confidence_out and isinstance(choice.decoder, NamedDecoder) and not choice.decoder.has_confidence:
        message = f"--confidence_out says nothing with {choice.label}: {NO_CONFIDENCE}. Use harmony_fast for that."
        warnings.warn(message, stacklevel=1)
    return choice


def _discards(args: argparse.Namespace, choice: selection.Choice) -> bool:
    by_setting = ":min_confidence=" in choice.label or ":discard_impossible=" in choice.label
    return by_setting or args.postselect_detectors_with_non_zero_4th_coord


def _knows_flips(args: argparse.Namespace) -> bool:
    return bool(args.obs_in or args.dets_include_observables)


def _infer_formats(args: argparse.Namespace) -> None:
    for name in _SHOT_FILES:
        path, format = getattr(args, name), getattr(args, f"{name}_format")
        if path:
            setattr(args, f"{name}_format", shot_format(name, path, format))
        elif format:
            raise UsageError(f"--{name}_format is given without --{name}.")


def _check_files(args: argparse.Namespace, choice: selection.Choice) -> None:
    outputs = [(name, getattr(args, name)) for name in _OUTPUTS if getattr(args, name)]
    if not outputs and not _knows_flips(args):
        raise UsageError("Nothing to do. Give --obs_out to write predictions, or --obs_in to count failures.")
    if args.obs_in and args.dets_include_observables:
        raise UsageError("Give the true flips once: by --obs_in or by --dets_include_observables.")
    if args.readout_probabilities and args.dem:
        raise UsageError("--readout_probabilities needs --circuit in place of --dem, which has no measurements.")
    inputs = [(name, getattr(args, name)) for name in _INPUTS if getattr(args, name)]
    if any([path for _, path in files].count("-") > 1 for files in (inputs, outputs)):
        raise UsageError("Only one input and one output can be -.")
    if outputs and _discards(args, choice) and not args.discards_out:
        raise UsageError("Discarded shots are left out of the output. Give --discards_out to record which they are.")
    inputs += [("dem" if args.dem else "circuit", path) for path in args.dem or args.circuit]
    taken = {os.path.realpath(path): name for name, path in inputs}
    for name, path in outputs:
        if not is_stream(path) and (other := taken.setdefault(os.path.realpath(path), name)) != name:
            raise UsageError(f"--{name} would overwrite {path}, which is also --{other}. Choose another name.")


def _streams(choice: selection.Choice) -> bool:
    return isinstance(choice.decoder, NamedDecoder) and choice.decoder.streams


def _load_model(path: str, args: argparse.Namespace, choice: selection.Choice) -> _Model:
    if args.dem:
        return _Model(path, models.read_folded_model(path) if _streams(choice) else models.read_model(path))
    circuit = models.read_circuit(path)
    if args.readout_probabilities:
        return _Model(path, *models.readout_model_of_file(path, circuit), circuit)
    return _Model(path, models.model_of_file(path, circuit), None, circuit)


def _load_models(args: argparse.Namespace, choice: selection.Choice) -> list[_Model]:
    first, *others = (_load_model(path, args, choice) for path in args.dem or args.circuit)
    for other in others:
        if other.shot_description != first.shot_description:
            raise FileError(
                f"{other.path} has {other.shot_description}, but {first.path} has {first.shot_description}. "
                "They must be for the same shots."
            )
    return [first, *others]


def _input_files(args: argparse.Namespace, model: _Model) -> _InputFiles:
    # The dets format names each bit, and Stim lists observables in it unasked.
    appended = args.dets_include_observables or args.dets_format == "dets"
    layout = model.layout if appended else Layout(detectors=model.layout.detectors)
    files: _InputFiles = {"dets": shots.ShotFile(args.dets, args.dets_format, layout)}
    if args.obs_in:
        files["obs_in"] = shots.ShotFile(args.obs_in, args.obs_in_format, Layout(observables=model.layout.observables))
    if model.misreadings is not None:
        files["readout_probabilities"] = ProbabilityFile(args.readout_probabilities, len(model.misreadings))
    return files


def _batches(args: argparse.Namespace, files: _InputFiles, loaded: list[_Model], *, judged: bool) -> Iterator[Recorded]:
    model, dets = loaded[0], files["dets"]
    assert isinstance(dets, shots.ShotFile)
    # The first shots are judged once there are enough, which a pipe may bring a few at a time.
    first: list[dict[str, np.ndarray]] = []
    count = 0
    for parts in shots.side_by_side(list(files.values())):
        batch = dict(zip(files, parts, strict=True))
        if judged:
            first.append(batch)
            count += len(batch["dets"])
            if count >= dets.layout.batch_shots or not is_stream(dets.path):
                _judge(dets, first, loaded)
                first, judged = [], False
        events, appended = np.hsplit(batch["dets"], [model.layout.detectors])
        flips = appended if args.dets_include_observables else batch.get("obs_in")
        yield Recorded(events, flips, batch.get("readout_probabilities"))
    if first:
        _judge(dets, first, loaded)


def _judge(dets: shots.ShotFile, batches: list[dict[str, np.ndarray]], loaded: list[_Model]) -> None:
    from harmony_sinter._files.plausibility import warn_if_implausible  # It loads SciPy.

    model, joined = loaded[0], {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    replaced = None if model.misreadings is None else (model.misreadings, joined["readout_probabilities"].mean(axis=0))
    warn_if_implausible(dets, joined["dets"], model.dem, turns=len(loaded), replaced=replaced)


def _is_read_in_parts(args: argparse.Namespace, choice: selection.Choice, loaded: list[_Model]) -> bool:
    needs_whole_shots = args.readout_probabilities or args.postselect_detectors_with_non_zero_4th_coord
    is_long = loaded[0].layout.detectors >= (_LONG_SHOT if is_stream(args.dets) else _LONG_SHOT_IN_FILE)
    can_be = _streams(choice) and len(loaded) == 1 and args.dets_format in FORMATS_IN_PARTS
    in_parts = bool(is_long and can_be and not needs_whole_shots)
    if not in_parts and (detectors := loaded[0].layout.detectors) > MAX_DETECTORS:
        raise UsageError(
            f"{loaded[0].path} has {detectors:,} detectors, and the limit for a shot that is read whole is "
            f"{MAX_DETECTORS:,}. Give one model, shots in b8 or 01, and no post-selection by coordinates."
        )
    return in_parts


def _predict_in_parts(
    args: argparse.Namespace, files: _InputFiles, decoder: ModelDecoder
) -> Iterator[tuple[Predicted, np.ndarray | None]]:
    dets, obs_in = files["dets"], files.get("obs_in")
    assert isinstance(dets, shots.ShotFile)
    known = (row[None] for batch in (obs_in.batches() if obs_in else ()) for row in batch)
    count = 0
    parts = dataclasses.replace(dets, layout=dataclasses.replace(dets.layout, in_parts=True)).batches()
    for out, appended in decoder.decode_parts(parts, dets.layout.bits):
        flips = appended if args.dets_include_observables else next(known, None)
        if obs_in and flips is None:
            raise FileError(f"{obs_in.name} has {count:,} shots, but {dets.name} has more. One is truncated.")
        yield out, flips
        count += 1
    if obs_in and any(row.any() or obs_in.format != "hits" for row in known):
        raise FileError(f"{dets.name} has {count:,} shots, but {obs_in.name} has more. One is truncated.")


def _compile(model: _Model, choice: selection.Choice, args: argparse.Namespace) -> ModelDecoder:
    postselect = args.postselect_detectors_with_non_zero_4th_coord
    soft = bool(args.confidence_out or (args.readout_probabilities and _discards(args, choice)))
    try:
        (decoder,) = suited({choice.label: choice.decoder}, model.circuit).values()
        return ModelDecoder(model.path, model.dem, decoder, soft=soft, postselect=postselect, errors=model.misreadings)
    except ValueError as error:
        raise ValueError(f"Cannot run {choice.label} on {model.path}: {error}") from error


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
