"""From what users hand to `compare` and `estimate` to experiments."""

import collections
import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import sinter
import stim

from harmony_sinter._files.models import read_circuit_or_model
from harmony_sinter._files.text import Path
from harmony_sinter._sampling.jobs import Experiment

Circuit: TypeAlias = stim.Circuit | stim.DetectorErrorModel | sinter.Task | Path


def experiments_of(circuits: Circuit | Iterable[Circuit] | Mapping[str, Circuit]) -> list[Experiment]:
    """Gives each a name of its own."""
    if isinstance(circuits, stim.Circuit | stim.DetectorErrorModel | sinter.Task | str | os.PathLike):
        circuits = [circuits]
    if isinstance(circuits, Mapping):
        found = [experiment_of(circuit, str(name), {"name": str(name)}) for name, circuit in circuits.items()]
    else:
        found = [experiment_of(circuit, None, {"index": index}) for index, circuit in enumerate(circuits)]
    uses = collections.Counter(each.name for each in found)
    return [
        dataclasses.replace(each, name=f"{each.name} (circuit {index})") if uses[each.name] > 1 else each
        for index, each in enumerate(found)
    ]


def experiment_of(circuit: Circuit, name: str | None, metadata: dict[str, object]) -> Experiment:
    if isinstance(circuit, sinter.Task):
        is_anonymous = name is None and circuit.json_metadata is None and circuit.circuit_path is None
        return Experiment.of(circuit, f"circuit {metadata['index']}" if is_anonymous else name)
    if isinstance(circuit, stim.Circuit | stim.DetectorErrorModel):
        kind = "circuit" if isinstance(circuit, stim.Circuit) else "model"
        return Experiment.of_source(circuit, name or f"{kind} {metadata.get('index', '')}", json_metadata=metadata)
    if not isinstance(circuit, str | os.PathLike):
        raise ValueError(
            "Expected a stim.Circuit, a stim.DetectorErrorModel, a sinter.Task or a path, "
            f"got a {type(circuit).__name__}."
        )
    # The command's default metadata, so that either resumes the other's folder.
    path = os.fspath(circuit)
    source = read_circuit_or_model(path)
    return Experiment.of_source(source, name or path, json_metadata=metadata if name else {"path": path})
