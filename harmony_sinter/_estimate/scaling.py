"""Circuits and models with their noise scaled as faults.py scales it, so that Stim's own sampler can check that."""

import re

import numpy as np
import scipy.linalg
import stim

from harmony_sinter._estimate.noise import is_noisy
from harmony_sinter._model.channels import PAULI, Channel, independent_probabilities, with_channels

# The probability at which each is as random as it can be. For any other that is one half.
_FULLY_MIXED = {"DEPOLARIZE1": 3 / 4, "DEPOLARIZE2": 15 / 16}
_PROBABILITY = re.compile(r"error\(([^)]*)\)")


def scaled_model(model: stim.DetectorErrorModel, scale: float) -> stim.DetectorErrorModel:
    text = _PROBABILITY.sub(lambda found: f"error({_scaled(float(found[1]), scale)!r})", str(model.without_tags()))
    return stim.DetectorErrorModel(text)


def scaled_circuit(circuit: stim.Circuit, scale: float) -> stim.Circuit:
    if scale == 1:
        return circuit
    lines = []
    for item in with_channels(circuit.without_tags()):
        if isinstance(item, Channel):
            lines += _scaled_channel(item, scale)
        elif is_noisy(item) and len(arguments := item.gate_args_copy()) == 1:
            lines.append(_line(item.name, [_scaled(arguments[0], scale, _FULLY_MIXED.get(item.name, 0.5))], item))
        else:
            lines.append(str(item))
    return stim.Circuit("\n".join(lines))


def _scaled(probability: float, scale: float, mixed: float = 0.5) -> float:
    """Of the noise applied `scale` times over."""
    if probability > mixed == 0.5:
        return 1 - _scaled(1 - probability, scale)
    return probability if probability >= mixed else float(-np.expm1(scale * np.log1p(-probability / mixed)) * mixed)


def _scaled_channel(channel: Channel, scale: float) -> list[str]:
    first, probabilities = channel.instructions[0], channel.probabilities
    if independent_probabilities(channel) is not None:
        signs = scipy.linalg.hadamard(len(probabilities))
        odd = [_scaled(each, scale) for each in (signs < 0) @ probabilities]
        probabilities = np.maximum(signs @ odd * (-2 / len(signs)), 0)
    elif total := probabilities.sum():
        probabilities = probabilities * (_scaled(total, scale, 1) / total)
    if first.name in PAULI:
        return [_line(first.name, probabilities[1:].tolist(), first)]
    if len(channel.instructions) == 1:
        return [_line("HERALDED_PAULI_CHANNEL_1", probabilities.tolist(), first)]
    left = np.maximum(1 - np.cumsum(probabilities) + probabilities, 1e-300)
    chances = np.minimum(probabilities / left, 1).tolist()
    return [_line(each.name, [chance], each) for each, chance in zip(channel.instructions, chances, strict=True)]


def _line(name: str, arguments: list[float], targets_of: stim.CircuitInstruction) -> str:
    return f"{name}({', '.join(map(repr, arguments))}){str(targets_of).rpartition(')')[2]}"
