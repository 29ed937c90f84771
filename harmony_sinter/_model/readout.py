"""An error model in which the misreading of each measurement is an error of its own.

Stim merges errors that have the same effect, unless their tags differ. So each measurement is given a tag.
"""

import re
from dataclasses import dataclass

import numpy as np
import stim

from harmony_sinter._model.derivation import derive_model, exact_line, unrolled_targets, written_tag
from harmony_sinter._model.memory import require_memory

_ATTEMPTS: list[dict[str, bool]] = [{"decompose_errors": True, "ignore_decomposition_failures": True}, {}]
HERALDED = "HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"
# Stim leaves out an error of probability 0, so all are derived with this and given their own afterwards.
_PLACEHOLDER_PROBABILITY = 0.25
_BYTES_PER_TARGET = 600


@dataclass(frozen=True, slots=True)
class _Measurement:
    """One bit of the record. `tag` is the circuit's own, as it is written."""

    misreading_probability: float
    tag: str
    is_herald: bool


def readout_model(circuit: stim.Circuit) -> tuple[stim.DetectorErrorModel, np.ndarray]:
    """Derives a circuit's error model, keeping the misreading of each measurement apart from all other errors.

    Pass the indices as `errors` to `decode_batch`, with each shot's chances of misreading as `probabilities`.

    A misreading flips the recorded bit and leaves the qubit alone, as the noise of `M(0.01)` does, and that argument
    is its probability in the model. Without one, and for a herald, the probability is 0. Noise such as `X_ERROR`
    before a measurement remains a separate error, which per-shot probabilities do not replace.

    Args:
        circuit: A noisy circuit with detectors and observables.

    Returns:
        The model, and `errors`, int64 of shape (circuit.num_measurements,). `errors[m]` is the index, among the
        model's errors, of the misreading of measurement m, even if that flips nothing. The model has no loops, and
        its errors are decomposed wherever Stim can decompose them.

    Raises:
        TypeError: `circuit` is not a `stim.Circuit`.
        UnsupportedModelError: The circuit, with its loops unrolled, does not fit in memory.
        ValueError: Stim cannot derive a model, as when a detector is not deterministic.

    Examples:
        >>> import harmony_sinter, stim
        >>> circuit = stim.Circuit('''
        ...     X_ERROR(0.25) 0
        ...     M(0.125) 0
        ...     M 1
        ...     DETECTOR rec[-2]
        ...     DETECTOR rec[-1] rec[-2]
        ... ''')
        >>> dem, errors = harmony_sinter.readout_model(circuit)
        >>> errors
        array([0, 1])
        >>> print(dem)
        error(0.125) D0 D1
        error(0) D1
        error(0.25) D0 D1
    """
    if not isinstance(circuit, stim.Circuit):
        raise TypeError(f"Expected a stim.Circuit, got {type(circuit).__name__}. A model does not record measurements.")
    require_memory(_BYTES_PER_TARGET * unrolled_targets(circuit), "Unrolling the circuit", "Use fewer rounds.")
    flat = circuit.flattened()
    measurements = _measurements(flat)
    marker, own_tags = "m", {instruction.tag for instruction in flat}
    while any(tag.startswith(marker) for tag in own_tags):
        marker += "_"

    effects, other_lines = _derive_marked(flat, marker, misread_heralds=False)
    if any(measurement.is_herald for measurement in measurements):
        effects = _derive_marked(flat, marker, misread_heralds=True)[0] | effects
    lines = [
        f"error{measurement.tag}({measurement.misreading_probability!r}){effects.get(index, '')}"
        for index, measurement in enumerate(measurements)
    ]
    return stim.DetectorErrorModel("\n".join([*lines, other_lines])), np.arange(len(measurements), dtype=np.int64)


def _measurements(flat: stim.Circuit) -> list[_Measurement]:
    measurements = []
    for instruction in flat:
        if count := instruction.num_measurements:
            is_herald = instruction.name in HERALDED
            probability = 0.0 if is_herald else sum(instruction.gate_args_copy())
            measurements += [_Measurement(probability, written_tag(instruction.tag), is_herald)] * count
    return measurements


def _derive_marked(flat: stim.Circuit, marker: str, *, misread_heralds: bool) -> tuple[dict[int, str], str]:
    """The targets of each misreading that flips something, by measurement; and the rest of the model, as text.

    Stim cannot misread a herald. With `misread_heralds`, a padding bit, which it can misread, takes each one's place.
    """
    lines, done = [], 0
    for instruction in flat:
        count, is_herald = instruction.num_measurements, instruction.name in HERALDED
        if not count or (is_herald and not misread_heralds):
            lines.append(exact_line(instruction))
        else:
            name, groups = ("MPAD", ["0"] * count) if is_herald else (instruction.name, _target_groups(instruction))
            lines += [
                f"{name}[{marker}{index}]({_PLACEHOLDER_PROBABILITY}) {targets}"
                for index, targets in enumerate(groups, start=done)
            ]
        done += count
    text = str(derive_model(stim.Circuit("\n".join(lines)), _ATTEMPTS))
    misreading = re.compile(rf"^error\[{marker}(\d+)\]\([^)]*\)(.*)", re.MULTILINE)
    return {int(index): targets for index, targets in misreading.findall(text)}, misreading.sub("", text)


def _target_groups(instruction: stim.CircuitInstruction) -> list[str]:
    """The targets of each of an instruction's measurements, as text: a qubit, a pair or a Pauli product."""
    words = str(stim.CircuitInstruction(instruction.name, instruction.targets_copy())).split()[1:]
    size = len(words) // instruction.num_measurements
    return [" ".join(words[start : start + size]) for start in range(0, len(words), size)]
