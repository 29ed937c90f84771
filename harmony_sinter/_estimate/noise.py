"""The noise that Stim samples, as a table of errors, some of which exclude each other."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
import stim

from harmony_sinter._model.channels import (
    ELSE,
    PAULI,
    UNDECOMPOSED,
    Channel,
    has_any,
    independent_probabilities,
    with_channels,
)
from harmony_sinter._model.derivation import derive_model, exact_line
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.readout import HERALDED
from harmony_sinter._model.symptoms import Symptoms

_UNTAGGED = "error"
# Stim is asked what an error flips by giving it a tag of its own, and any probability.
_ANY = 0.25


@dataclasses.dataclass(frozen=True, eq=False)
class Noise:
    """One row for each error.

    Attributes:
        channels: Errors of one channel exclude each other. An independent one has -1.
        kinds: Each error's place in `names`. A kind is an instruction's tag, or else its name.
    """

    probabilities: np.ndarray
    effects: Symptoms
    channels: np.ndarray
    kinds: np.ndarray
    names: list[str]


def has_channels(circuit: stim.Circuit) -> bool:
    return has_any(circuit, (*HERALDED, *PAULI, ELSE))


def is_noisy(instruction: stim.CircuitInstruction) -> bool:
    return stim.gate_data(instruction.name).is_noisy_gate or instruction.name == "MPAD"


def noise_of_model(model: stim.DetectorErrorModel) -> Noise:
    """Stim's sampler takes its errors to be independent, even those of one herald."""
    written, numbers = parse_errors(model), dict[str, int]()
    count = len(written.probabilities)
    kinds = _tags(model, np.arange(count) if written.flat_indices is None else written.flat_indices, numbers)
    return Noise(written.probabilities, written.effects(), np.full(count, -1), kinds, list(numbers))


def noise_of_circuit(circuit: stim.Circuit) -> Noise:
    if not has_channels(circuit):
        return noise_of_model(derive_model(_tagged(circuit), UNDECOMPOSED))
    # Every outcome is a sum of a few basis errors. Their tags are numbers, and those of all other errors are not.
    lines, names, numbers = [], dict[str, int](), itertools.count()
    outcomes: list[tuple[float, int, int, list[int]]] = []

    def kind_of(instruction: stim.CircuitInstruction) -> int:
        return names.setdefault(instruction.tag or instruction.name, len(names))

    for item in with_channels(circuit):
        if not isinstance(item, Channel):
            lines.append(exact_line(_with_tag(item, f"k{kind_of(item)}") if is_noisy(item) else item))
            continue
        independent = independent_probabilities(item)
        probabilities = item.probabilities if independent is None else independent
        for basis in _bases(item):
            own = [next(numbers) for _ in basis]
            lines += [f"{name}[{number}]({_ANY}) {targets}" for number, (name, targets) in zip(own, basis, strict=True)]
            for outcome in np.flatnonzero(probabilities).tolist():
                is_chain = len(item.instructions) > 1
                parts = [own[outcome]] if is_chain else [number for k, number in enumerate(own) if outcome >> k & 1]
                parts += own[-1:] * (item.name in HERALDED)
                channel = own[0] if independent is None else -1
                outcomes.append(
                    (probabilities[outcome], channel, kind_of(item.instructions[outcome * is_chain]), parts)
                )

    derived = noise_of_model(derive_model(stim.Circuit("\n".join(lines)), UNDECOMPOSED))
    is_basis = np.array([name.isdigit() for name in derived.names], bool)[derived.kinds]
    tags = np.array(
        [names.setdefault(name, len(names)) if name == _UNTAGGED else int(name.lstrip("k")) for name in derived.names],
        int,
    )[derived.kinds]
    others, row_of = np.flatnonzero(~is_basis), np.full(next(numbers), -1)
    row_of[tags[is_basis]] = np.flatnonzero(is_basis)
    # Stim leaves out an error that flips nothing.
    sums = Ragged.from_lists([parts for *_, parts in outcomes])
    sums = Ragged(sums.offsets, row_of[sums.values])
    probabilities, channels, kinds = (np.array([each[k] for each in outcomes]) for k in range(3))
    return Noise(
        np.append(derived.probabilities[others], probabilities),
        derived.effects.take(others).followed_by(derived.effects.combined(sums.where(sums.values >= 0))),
        np.append(derived.channels[others], channels).astype(int),
        np.append(tags[others], kinds).astype(int),
        list(names),
    )


def _bases(channel: Channel) -> Iterator[list[tuple[str, str]]]:
    """For each group of targets, the name and the targets of an instruction for each bit of an outcome's number."""
    if len(channel.instructions) > 1:
        yield [("E", str(each).rpartition(")")[2]) for each in channel.instructions]
        return
    for group in channel.instructions[0].target_groups():
        paulis = [("E", f"{pauli}{target.value}") for target in reversed(group) for pauli in "XY"]
        yield paulis + [("MPAD", "0")] * (channel.name in HERALDED)


def _with_tag(item: stim.CircuitInstruction, tag: str) -> stim.CircuitInstruction:
    return stim.CircuitInstruction(item.name, item.targets_copy(), item.gate_args_copy(), tag=tag)


def _tagged(circuit: stim.Circuit) -> stim.Circuit:
    """Tags each noisy instruction that has no tag with its name. Stim keeps errors with different tags apart."""
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            item = stim.CircuitRepeatBlock(item.repeat_count, _tagged(item.body_copy()))
        elif not item.tag and is_noisy(item):
            item = _with_tag(item, item.name)
        result.append(item)
    return result


def _tags(model: stim.DetectorErrorModel, errors: np.ndarray, numbers: dict[str, int]) -> np.ndarray:
    """Returns the numbers of the tags of some errors of the flattened model, and numbers new tags as it meets them."""
    own: list[int] = []
    loops: list[tuple[int, int, stim.DetectorErrorModel]] = []
    places, first = [], 0
    for item in model:
        if isinstance(item, stim.DemRepeatBlock):
            body = item.body_copy()
            loops.append((first, first := first + item.repeat_count * body.num_errors, body))
        elif item.type == "error":
            own.append(numbers.setdefault(item.tag or _UNTAGGED, len(numbers)))
            places.append(first)
            first += 1
    tags = np.array([*own, 0])[np.searchsorted(places, errors)]
    for start, stop, body in loops:
        inside = np.flatnonzero((start <= errors) & (errors < stop))
        tags[inside] = _tags(body, (errors[inside] - start) % max(body.num_errors, 1), numbers)
    return tags
