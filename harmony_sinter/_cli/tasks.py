"""From files of circuits and models to what the workers sample."""

import argparse
import glob
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sinter
import stim

from harmony_sinter._cli.arguments import UsageError, expression
from harmony_sinter._files.models import read_circuit_or_model
from harmony_sinter._files.statistics import canonical
from harmony_sinter._sampling.jobs import Experiment

# What expressions may use. In sinter, a predicate sees whatever its command happens to import.
_MODULES = {"math": math, "np": np, "os": os, "sinter": sinter, "stim": stim, "sys": sys}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--circuits",
        nargs="+",
        required=True,
        metavar="FILE",
        help="Stim circuits, or detector error models, to sample.",
    )
    parser.add_argument(
        "--metadata_func",
        default="{'path': path}",
        metavar="EXPRESSION",
        help="Python giving a circuit's JSON metadata from `path` and `circuit`, or `auto` to read a name such as "
        "d=5,p=0.001.stim. Default: %(default)s.",
    )
    group = parser.add_argument_group("post-selection")
    detectors = group.add_mutually_exclusive_group()
    detectors.add_argument(
        "--postselect_detectors_with_non_zero_4th_coord",
        action="store_true",
        help="Discard shots in which a detector with a non-zero fourth coordinate fires.",
    )
    detectors.add_argument(
        "--postselected_detectors_predicate",
        metavar="EXPRESSION",
        help="Python on `index`, `coords` and `metadata`. Discard shots in which a detector that satisfies it fires.",
    )
    group.add_argument(
        "--postselected_observables_predicate",
        metavar="EXPRESSION",
        help="Python on `index` and `metadata`. Discard shots that mispredict an observable which satisfies it.",
    )


def read_experiments(args: argparse.Namespace) -> list[Experiment]:
    """Returns each circuit or model with its metadata and post-selection, named by its path."""
    source = "sinter.comma_separated_key_values(path)" if args.metadata_func == "auto" else args.metadata_func
    metadata_of = expression("--metadata_func", source, _MODULES)
    selects_detector = _predicate(args, "postselected_detectors_predicate")
    selects_observable = _predicate(args, "postselected_observables_predicate")

    experiments = []
    seen: dict[tuple[str, str], str] = {}
    for path in _paths(args.circuits):
        circuit = read_circuit_or_model(path)
        detector_mask = observable_mask = None
        try:
            metadata = metadata_of(path=path, circuit=circuit)
            identity = str(circuit), _as_json(metadata)
            if args.postselect_detectors_with_non_zero_4th_coord:
                detector_mask = _unless_empty(sinter.post_selection_mask_from_4th_coord(circuit))
            elif selects_detector:
                coordinates = sorted(circuit.get_detector_coordinates().items())
                detector_mask = _mask(selects_detector(index=k, coords=c, metadata=metadata) for k, c in coordinates)
            if selects_observable:
                indices = range(circuit.num_observables)
                observable_mask = _mask(selects_observable(index=k, metadata=metadata) for k in indices)
        except UsageError as error:
            raise UsageError(f"{path}: {error}") from error
        if seen.setdefault(identity, path) != path:
            raise UsageError(f"{path} and {seen[identity]} have the same circuit and metadata. Leave one out.")
        if not circuit.num_observables:
            missing = "OBSERVABLE_INCLUDE" if isinstance(circuit, stim.Circuit) else "observable"
            warnings.warn(f"{path} has no {missing}, so no shot can count as an error.", stacklevel=1)
        masks = {"postselection_mask": detector_mask, "postselected_observables_mask": observable_mask}
        experiments.append(Experiment.of_source(circuit, path, json_metadata=metadata, **masks))
    return experiments


def _paths(entries: list[str]) -> list[str]:
    """Expands wildcards, which Windows shells leave to the program."""
    paths = []
    for entry in entries:
        paths += [entry] if os.path.exists(entry) else sorted(glob.glob(entry)) or [entry]
    return list(dict.fromkeys(paths))


def _predicate(args: argparse.Namespace, name: str) -> Callable[..., Any] | None:
    source = getattr(args, name)
    return None if source is None else expression(f"--{name}", source, _MODULES)


def _as_json(metadata: object) -> str:
    try:
        return canonical(metadata)
    except (TypeError, ValueError) as error:
        raise UsageError(f"--metadata_func gave {metadata!r}, which is not JSON: {error}.") from error


def _mask(selected: Iterable[object]) -> np.ndarray | None:
    return _unless_empty(np.packbits(np.array([bool(bit) for bit in selected], bool), bitorder="little"))


def _unless_empty(mask: np.ndarray) -> np.ndarray | None:
    """Sinter gives an empty mask and no mask different strong ids, and its command line uses none."""
    return mask if mask.any() else None
