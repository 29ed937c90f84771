"""Has Stim derive a circuit's error model, without letting it exhaust memory.

A model can be quadratically larger than its circuit, as when a qubit is never reset, and Stim dies of a segmentation
fault when memory runs out. So unless the circuit is small, Stim works in a child process with a memory limit.
"""

import json
import pathlib
import subprocess
import sys
from collections.abc import Sequence

import stim

from harmony_sinter._model import derivation_child
from harmony_sinter._model.memory import NotEnoughMemoryError, available_bytes, in_gigabytes

# Stim may take this much, and more for each gate target. Codes need a quarter of the latter or less.
BASE_ALLOWANCE = 500_000_000
ALLOWANCE_PER_TARGET = 2_000
# What Stim would spend if the noise on every gate target flipped every detector.
_WORST_BYTES_PER_TARGET_AND_DETECTOR = 64
_WORST_BYTES_PER_TARGET = 4_000

SINTER_ATTEMPTS: Sequence[dict[str, bool]] = ({"decompose_errors": True}, {}, {"flatten_loops": True})


def derive_model(
    circuit: stim.Circuit, attempts: Sequence[dict[str, bool]] = SINTER_ATTEMPTS
) -> stim.DetectorErrorModel:
    """The model from the first options in `attempts` that Stim accepts. By default, the one that sinter derives.

    Raises:
        NotEnoughMemoryError: Stim ran out of memory.
        ValueError: Stim accepts none of the options.
    """
    targets = unrolled_targets(circuit)
    symptoms = circuit.num_detectors + circuit.num_observables
    worst_case = targets * (_WORST_BYTES_PER_TARGET + _WORST_BYTES_PER_TARGET_AND_DETECTOR * symptoms)
    allowance = min(BASE_ALLOWANCE + ALLOWANCE_PER_TARGET * targets, available_bytes())
    if worst_case <= allowance:
        return derivation_child.first_model(circuit, attempts)

    request = {"circuit": exact_text(circuit), "attempts": attempts, "allowance": allowance}
    # Run by path, the child imports Stim alone. -P keeps this folder's modules from hiding others.
    command = [sys.executable, "-P", derivation_child.__file__, str(pathlib.Path(stim.__file__).parents[1])]
    child = subprocess.run(command, input=json.dumps(request).encode(), capture_output=True)
    if child.returncode == 0:
        return stim.DetectorErrorModel(child.stdout.decode())
    if child.returncode == derivation_child.REFUSED:
        raise ValueError(child.stdout.decode())
    if child.returncode == derivation_child.PYTHON_FAILED:
        raise ChildProcessError(f"Could not run Stim in a child process: {child.stderr.decode(errors='replace')}")
    raise NotEnoughMemoryError(
        f"Stim ran out of memory, of which it was allowed {in_gigabytes(allowance)}. If errors flip ever more "
        "detectors, as when a qubit is never reset, compare each measurement with the one before in its DETECTOR. "
        "Otherwise use fewer rounds or more memory."
    )


def unrolled_targets(circuit: stim.Circuit) -> int:
    """The gate targets of the flattened circuit. An instruction with none counts as one."""
    total = 0
    for instruction in circuit:
        if isinstance(instruction, stim.CircuitRepeatBlock):
            total += instruction.repeat_count * max(1, unrolled_targets(instruction.body_copy()))
        else:
            total += max(1, str(instruction).count(" "))
    return total


def exact_text(circuit: stim.Circuit) -> str:
    """Text that parses to the same circuit. `str` and pickles round probabilities to six digits."""
    return "\n".join(map(exact_line, circuit))


def exact_line(instruction: stim.CircuitInstruction | stim.CircuitRepeatBlock) -> str:
    if isinstance(instruction, stim.CircuitRepeatBlock):
        head = f"REPEAT{written_tag(instruction.tag)} {instruction.repeat_count}"
        return f"{head} {{\n{exact_text(instruction.body_copy())}\n}}"
    arguments = instruction.gate_args_copy()
    if not arguments:
        return str(instruction)
    targets = str(instruction).rpartition(")")[2]
    return f"{instruction.name}{written_tag(instruction.tag)}({', '.join(map(repr, arguments))}){targets}"


def written_tag(tag: str) -> str:
    """A tag in its brackets, escaped by Stim. Circuits and models write tags alike."""
    return str(stim.CircuitInstruction("TICK", tag=tag)).removeprefix("TICK") if tag else ""
