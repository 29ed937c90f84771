"""Experiments on many kinds of dense code."""

from collections.abc import Callable

import numpy as np
import stim

from benchmarks import css_codes
from benchmarks.css_experiments import depolarized, memory_circuit

_SIMPLEX_7, _SIMPLEX_15 = css_codes.cyclic(7, 0, 1, 3), css_codes.cyclic(15, 0, 1, 4)
_PUNCTURED_SIMPLEX = np.array([[1, 0, 0, 1, 1, 0], [0, 1, 0, 1, 0, 1], [0, 0, 1, 0, 1, 1]])
# A code and its noise at code capacity, and a code for a circuit of three rounds.
_Kind = tuple[Callable[[], css_codes.Code], float, Callable[[], css_codes.Code]]
# The search's risk is fitted on these.
FITTED: dict[str, _Kind] = {
    "hypergraph product": (
        lambda: css_codes.hypergraph_product(_SIMPLEX_15),
        0.06,
        lambda: css_codes.hypergraph_product(_SIMPLEX_7),
    ),
    "Reed-Muller": (lambda: css_codes.reed_muller(2, 6), 0.015, lambda: css_codes.reed_muller(1, 4)),
    "subsystem product": (
        lambda: css_codes.subsystem_product(_SIMPLEX_15),
        0.015,
        lambda: css_codes.subsystem_product(_SIMPLEX_7),
    ),
    "lifted product": (
        lambda: css_codes.lifted_product(7, [[0, 0, 0, 0], [0, 1, 2, 5], [0, 6, 3, 1]]),
        0.07,
        lambda: css_codes.lifted_product(5, [[0, 0, 0], [0, 1, 3]]),
    ),
    "concatenated": (
        lambda: css_codes.concatenated(css_codes.hamming(4), css_codes.hamming(3)),
        0.03,
        lambda: css_codes.concatenated(css_codes.hamming(3), css_codes.hamming(3)),
    ),
    "generalised bicycle": (
        lambda: css_codes.generalised_bicycle(63, [0, 1, 14, 16, 22], [0, 3, 13, 20, 42]),
        0.04,
        lambda: css_codes.generalised_bicycle(24, [0, 2, 8, 15], [0, 2, 12, 17]),
    ),
    "MacKay bicycle": (
        lambda: css_codes.mackay_bicycle(64, [0, 1, 4, 13, 38], 52),
        0.04,
        lambda: css_codes.mackay_bicycle(21, [0, 1, 4, 14], 17),
    ),
    "cubic": (lambda: css_codes.cubic(4), 0.05, lambda: css_codes.cubic(3)),
    "4D toric": (lambda: css_codes.toric(3, 4), 0.09, lambda: css_codes.toric(2, 4)),
}
HELD_OUT: dict[str, _Kind] = {
    "dihedral two-block": (
        lambda: css_codes.dihedral_two_block(30, [0, 1, 34, 43], [0, 7, 32, 51]),
        0.05,
        lambda: css_codes.dihedral_two_block(12, [0, 1, 14, 19], [0, 5, 13, 21]),
    ),
    "3D toric": (lambda: css_codes.toric(5, 3), 0.025, lambda: css_codes.toric(3, 3)),
    "homological product": (
        lambda: css_codes.homological_product(css_codes.hamming(4), css_codes.hamming(3)),
        0.06,
        lambda: css_codes.homological_product(css_codes.hamming(3), css_codes.hamming(3)),
    ),
    "quadratic residue": (lambda: css_codes.quadratic_residue(47), 0.055, lambda: css_codes.quadratic_residue(31)),
    "quantum Tanner": (
        lambda: css_codes.quantum_tanner(7, [0, 4, 2, 1, 3, 5], [0, 4, 5, 1, 3, 2], _PUNCTURED_SIMPLEX),
        0.06,
        lambda: css_codes.quantum_tanner(3, [0, 2, 1, 1, 2, 2], [0, 0, 1, 1, 2, 1], _PUNCTURED_SIMPLEX),
    ),
    "tricycle": (
        lambda: css_codes.tricycle(63, [0, 14, 55], [0, 26, 34], [0, 25, 53]),
        0.04,
        lambda: css_codes.tricycle(21, [0, 2, 7], [0, 1, 17], [0, 1, 8]),
    ),
    "X-cube": (lambda: css_codes.x_cube(5), 0.02, lambda: css_codes.x_cube(3)),
    "parity product": (lambda: css_codes.parity_product(3), 0.01, lambda: css_codes.parity_product(2)),
    "polar": (lambda: css_codes.polar(7, 56), 0.03, lambda: css_codes.polar(5, 14)),
}
KINDS = FITTED | HELD_OUT
# These fail too rarely at p=0.001.
_CIRCUIT_NOISE = {"cubic": 0.004, "quadratic residue": 0.002, "homological product": 0.003, "tricycle": 0.008}


def experiment(kind: str, is_circuit: bool, noise: float = 1) -> tuple[str, stim.Circuit | stim.DetectorErrorModel]:
    """Its name too. `noise` is a factor on the usual strength."""
    capacity_code, p, circuit_code = KINDS[kind]
    code = (circuit_code if is_circuit else capacity_code)()
    p = noise * (_CIRCUIT_NOISE.get(kind, 0.001) if is_circuit else p)
    setting = "circuit" if is_circuit else "at code capacity"
    name = f"{kind} [[{code.z.shape[1]},{len(code.z_logicals)}]] {setting}, p={p:g}"
    return name, memory_circuit(code, 3, p) if is_circuit else depolarized(code, p)
