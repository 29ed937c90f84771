"""Surface-code memories with heralded erasures, and the fewest failures that pure erasure allows."""

import itertools
from collections.abc import Callable

import numpy as np
import stim

_GATES = ("H", "CX")


def qubit_erasures(distance: int, erasure: float, pauli: float = 0, flip: float = 0) -> stim.Circuit:
    """Each gate erases each of its qubits, after depolarizing with `pauli`. Measurements flip with `flip`."""

    def noise(gate: stim.CircuitInstruction, flag: int) -> str:
        qubits = [str(target.value) for target in gate.targets_copy()]
        detectors = [f"DETECTOR rec[-{back + 1}]" for back in range(len(qubits))]
        return "\n".join([f"HERALDED_ERASE({erasure}) {' '.join(qubits)}", *detectors])

    noises = {"after_clifford_depolarization": pauli, "before_measure_flip_probability": flip}
    return _after_gates(_memory(distance, noises), noise)


def gate_erasures(distance: int, erasure: float, pauli: float) -> stim.Circuit:
    """Each CX erases both of its qubits under one herald, on top of circuit noise of strength `pauli`."""
    share = erasure / 16

    def noise(gate: stim.CircuitInstruction, flag: int) -> str:
        lines = []
        for pair in gate.target_groups() if gate.name == "CX" else ():
            for done, paulis in enumerate(itertools.product("IXYZ", repeat=2)):
                acts = [f"{pauli}{qubit.value}" for pauli, qubit in zip(paulis, pair, strict=True) if pauli != "I"]
                name = "ELSE_CORRELATED_ERROR" if done else "E"
                lines.append(f"{name}({share / (1 - done * share)}) X{flag} {' '.join(acts)}")
            lines += [f"MR {flag}", "DETECTOR rec[-1]"]
        return "\n".join(lines)

    kinds = ["after_clifford_depolarization", "before_round_data_depolarization"]
    kinds += ["before_measure_flip_probability", "after_reset_flip_probability"]
    return _after_gates(_memory(distance, dict.fromkeys(kinds, pauli)), noise)


def ambiguous_shots(dem: stim.DetectorErrorModel, events: np.ndarray) -> np.ndarray:
    """Marks the bit-packed shots whose erased errors can flip the observable unseen. Any decoder guesses on those."""
    places = dem.get_detector_coordinates()
    erased: dict[int, list[int]] = {detector: [] for detector, place in places.items() if not place}
    # The observable is bit 0, so that elimination from the top leaves it for last.
    bit_of = {detector: 2 << bit for bit, detector in enumerate(sorted(places.keys() - erased.keys()))}
    for error in dem.flattened():
        if error.type == "error":
            effect, heralds = 0, set[int]()
            for target in error.targets_copy():
                if target.is_logical_observable_id():
                    effect ^= 1
                elif target.is_relative_detector_id():
                    effect ^= bit_of.get(target.val, 0)
                    heralds ^= {target.val} & erased.keys()
            (herald,) = heralds
            erased[herald].append(effect)

    ambiguous = np.zeros(len(events), dtype=bool)
    for index, shot in enumerate(events):
        pivots: dict[int, int] = {}
        for detector in np.flatnonzero(np.unpackbits(shot, bitorder="little")).tolist():
            for effect in erased.get(detector, ()):
                while pivot := pivots.get(effect.bit_length()):
                    effect ^= pivot
                pivots[effect.bit_length()] = effect
        ambiguous[index] = 1 in pivots
    return ambiguous


def _memory(distance: int, noises: dict[str, float]) -> stim.Circuit:
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=distance, **noises)


def _after_gates(circuit: stim.Circuit, noise: Callable[[stim.CircuitInstruction, int], str]) -> stim.Circuit:
    """`noise` is given each gate and a spare qubit. It may measure, so references to the record are moved."""
    result, records = stim.Circuit(), list[int]()
    for instruction in circuit.flattened():
        measured = result.num_measurements
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            moved = [stim.target_rec(records[target.value] - measured) for target in instruction.targets_copy()]
            result.append(instruction.name, moved, instruction.gate_args_copy())
            continue
        records += range(measured, measured + instruction.num_measurements)
        result.append(instruction)
        if instruction.name in _GATES:
            result += stim.Circuit(noise(instruction, circuit.num_qubits))
    return result
