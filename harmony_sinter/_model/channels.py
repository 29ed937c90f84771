"""A circuit's noise channels. Stim's model takes the outcomes of each to be independent, which some are not.

Outcomes are numbered so that they combine by XOR: I, X, Y and Z are 0 to 3, and a pair of Paulis is two such digits.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import stim

from harmony_sinter._model.derivation import derive_model, exact_line
from harmony_sinter._model.heralds.misreading import ByDetector
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.readout import HERALDED
from harmony_sinter._model.strength import merged_probabilities, to_probability

PAULI = "PAULI_CHANNEL_1", "PAULI_CHANNEL_2"
ELSE = "ELSE_CORRELATED_ERROR"
# A task may bring its own model for a circuit whose detectors are random, and then Stim still samples it.
UNDECOMPOSED: tuple[dict[str, bool], ...] = ({}, {"flatten_loops": True}, {"allow_gauge_detectors": True})
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Channel:
    """Instructions of which at most one outcome happens, on each of their groups of targets.

    Attributes:
        instructions: One, or a correlated error and those that follow it with ELSE.
        probabilities: By the outcome's number, or along the chain. Outcome 0 is the herald alone, or has none.
    """

    instructions: list[stim.CircuitInstruction]
    probabilities: np.ndarray

    @property
    def name(self) -> str:
        return self.instructions[0].name


def has_any(circuit: stim.Circuit, names: tuple[str, ...]) -> bool:
    return any(
        has_any(item.body_copy(), names) if isinstance(item, stim.CircuitRepeatBlock) else item.name in names
        for item in circuit
    )


def with_channels(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction | Channel]:
    """The flattened circuit, with a `Channel` in place of each instruction or chain whose outcomes are exclusive."""
    chain: list[stim.CircuitInstruction] = []
    for item in [*circuit.flattened(), stim.CircuitInstruction("TICK")]:
        if chain and item.name != ELSE:
            chances = np.array([each.gate_args_copy()[0] for each in chain])
            yield Channel(chain, chances * np.cumprod([1, *(1 - chances[:-1])])) if len(chain) > 1 else chain[0]
            chain = []
        if item.name in ("E", ELSE):
            chain.append(item)
        elif item.name == "HERALDED_ERASE":
            yield Channel([item], np.full(4, item.gate_args_copy()[0] / 4))
        elif item.name in HERALDED + PAULI:
            yield Channel([item], np.array([0.0] * (item.name in PAULI) + item.gate_args_copy()))
        else:
            yield item


def independent_probabilities(channel: Channel) -> np.ndarray | None:
    """Those of an independent error for each outcome, if together they are exactly the channel."""
    if channel.name not in PAULI:
        return None
    signs = scipy.linalg.hadamard(len(channel.probabilities))
    odd = (signs < 0) @ channel.probabilities
    if odd.max() >= 0.5:
        return None
    # The strength of a parity of the outcome's bits is the sum of those of the errors that change it.
    strengths = signs @ np.log1p(-2 * odd) * (2 / len(signs))
    strengths[0] = 0
    strengths[np.abs(strengths) <= _ROUNDING * odd.max()] = 0
    return None if strengths.min() < 0 else to_probability(strengths) * (strengths > 0)


def misreadings_of(circuit: stim.Circuit) -> ByDetector | None:
    """How often noise outside the exclusive channels flips each detector alone. None if there can be no heralds."""
    if not has_any(circuit, (*HERALDED, ELSE)):
        return None
    lines = []
    for item in with_channels(circuit):
        if not isinstance(item, Channel):
            lines.append(exact_line(item))
        elif item.name in HERALDED:
            lines.append("MPAD" + " 0" * item.instructions[0].num_measurements)
        elif item.name in PAULI:
            lines.append(exact_line(item.instructions[0]))
    written = parse_errors(derive_model(stim.Circuit("\n".join(lines)), UNDECOMPOSED))
    effects = written.effects()
    lone = np.flatnonzero((effects.detectors.lengths == 1) & (effects.observables.lengths == 0))
    detectors = effects.detectors.column(0, -1)[lone]
    return ByDetector(merged_probabilities(written.probabilities[lone], detectors, max(circuit.num_detectors, 1)))
