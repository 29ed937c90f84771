"""A code's errors at code capacity, and its memory circuit."""

import itertools
from collections.abc import Iterable

import numpy as np
import stim

from benchmarks.css_codes import Code


def bit_flips(code: Code, p: float) -> stim.DetectorErrorModel:
    return stim.DetectorErrorModel("\n".join(f"error({p}) {each}" for each in _effects(code)))


def depolarized(code: Code, p: float) -> stim.DetectorErrorModel:
    of_x, of_z = _effects(code), _effects(code.dual, len(code.z_stabilizers), len(code.z_logicals))
    of_y = [f"{x} {z}" for x, z in zip(of_x, of_z, strict=True)]
    independent = (1 - (1 - 4 * p / 3) ** 0.5) / 2
    return stim.DetectorErrorModel("\n".join(f"error({independent}) {each}" for each in of_x + of_y + of_z))


def memory_circuit(code: Code, rounds: int, p: float) -> stim.Circuit:
    """In the Z basis. Each check has one ancilla and no flag, and every gate, reset and measurement has noise p."""
    data, circuit = range(code.x.shape[1]), stim.Circuit()

    def detect(*results: Iterable[int], observable: int | None = None) -> None:
        targets = [stim.target_rec(int(each) - circuit.num_measurements) for each in itertools.chain(*results)]
        circuit.append(*(("DETECTOR", targets) if observable is None else ("OBSERVABLE_INCLUDE", targets, observable)))

    def measure(basis: str, checks: np.ndarray) -> np.ndarray:
        ancillas = range(len(data), len(data) + len(checks))
        circuit.append(f"R{basis}", ancillas)
        circuit.append("X_ERROR" if basis == "Z" else "Z_ERROR", ancillas, p)
        for check, qubit in np.argwhere(checks).tolist():
            pair = [qubit, ancillas[check]] if basis == "Z" else [ancillas[check], qubit]
            circuit.append("CX", pair)
            circuit.append("DEPOLARIZE2", pair, p)
        circuit.append(f"M{basis}", ancillas, p)
        return np.arange(circuit.num_measurements - len(checks), circuit.num_measurements)

    circuit.append("R", data)
    last: dict[str, np.ndarray] = {}
    for _ in range(rounds):
        circuit.append("DEPOLARIZE1", data, p)
        for basis, own in (("Z", code), ("X", code.dual)):
            results = measure(basis, own.z)
            for rows in own.z_stabilizers.astype(bool) if last else ():
                if basis in last:
                    detect(results[rows], last[basis][rows])
            for result in results if not last else ():
                detect([result])
            last[basis] = results
    circuit.append("M", data, p)
    final = np.arange(circuit.num_measurements - len(data), circuit.num_measurements)
    for rows in code.z_stabilizers.astype(bool):
        detect(last["Z"][rows], final[code.z[rows].sum(axis=0) % 2 == 1])
    for index, operator in enumerate(code.z_logicals):
        detect(final[operator == 1], observable=index)
    return circuit


def _effects(code: Code, first_detector: int = 0, first_observable: int = 0) -> list[str]:
    """What an X error on each qubit flips."""
    return [
        " ".join(
            [
                *(f"D{first_detector + k}" for k in np.flatnonzero(seen)),
                *(f"L{first_observable + k}" for k in np.flatnonzero(flipped)),
            ]
        )
        for seen, flipped in zip((code.z_stabilizers @ code.z % 2).T, code.z_logicals.T, strict=True)
    ]
