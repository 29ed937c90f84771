"""Small experiments from the families that matching suits poorly, so that tests and tuning need nobody else's files."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import stim

from benchmarks import css_codes


class _Experiment:
    """Measures Pauli products, each given as a letter and its qubits, and remembers where the results are."""

    def __init__(self) -> None:
        self.circuit = stim.Circuit()

    def measure(self, products: Sequence[tuple[str, Any]], p: float = 0) -> list[int]:
        first = self.circuit.num_measurements
        targets = " ".join("*".join(f"{pauli}{q}" for q in qubits) for pauli, qubits in products)
        self.circuit += stim.Circuit(f"MPP({p}) {targets}")
        return list(range(first, first + len(products)))

    def compare(self, results: Iterable[int], observable: int | None = None) -> None:
        targets = [stim.target_rec(each - self.circuit.num_measurements) for each in results]
        if observable is None:
            self.circuit.append("DETECTOR", targets)
        else:
            self.circuit.append("OBSERVABLE_INCLUDE", targets, observable)


def colour_code(distance: int, rounds: int, p: float) -> stim.Circuit:
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated("color_code:memory_xyz", distance=distance, rounds=rounds, **noise)


def bicycle_code(rounds: int, p: float) -> stim.Circuit:
    """The [[72,12,6]] code of arXiv 2308.07915, with depolarized data and faulty measurements."""
    return _css_memory(css_codes.bivariate_bicycle(6), rounds, p, p)


def bch_code(p: float) -> stim.Circuit:
    """The dense [[31,11,5]] code, with depolarized data and perfect measurements."""
    return _css_memory(css_codes.bch_31(), 1, p, 0)


def _css_memory(code: css_codes.Code, rounds: int, p: float, misread: float) -> stim.Circuit:
    x_checks, z_checks = code.x, code.z
    qubits = range(x_checks.shape[1])
    checks = [(pauli, np.flatnonzero(row)) for pauli, rows in (("X", x_checks), ("Z", z_checks)) for row in rows]
    experiment = _Experiment()
    experiment.circuit.append("R", qubits)
    last = experiment.measure(checks)
    for noise, flip in [(p, misread)] * rounds + [(0, 0)] * (misread > 0):
        experiment.circuit.append("DEPOLARIZE1", qubits, noise)
        previous, last = last, experiment.measure(checks, flip)
        for pair in zip(previous, last, strict=True):
            experiment.compare(pair)

    # The observables are a basis of the Z operators that commute with the X checks. Most are fixed by the events.
    matrix, pivots = x_checks.copy(), {}
    for row in range(len(matrix)):
        if matrix[row].any():
            pivots[row] = column = int(np.argmax(matrix[row]))
            matrix[(matrix[:, column] == 1) & (np.arange(len(matrix)) != row)] ^= matrix[row]
    free = sorted(set(qubits) - set(pivots.values()))
    operators = [("Z", [qubit, *(column for row, column in pivots.items() if matrix[row, qubit])]) for qubit in free]
    for index, result in enumerate(experiment.measure(operators)):
        experiment.compare([result], observable=index)
    return experiment.circuit


def transversal_cnots(distance: int, rounds: int, p: float) -> stim.Circuit:
    """Two rotated surface codes, with a CNOT between them before each round, in alternating directions."""
    size, faces = distance**2, []
    for row, column in itertools.product(range(-1, distance), repeat=2):
        pauli = "XZ"[(row + column) % 2]
        corners = itertools.product((row, row + 1), (column, column + 1))
        qubits = [r * distance + c for r, c in corners if 0 <= r < distance and 0 <= c < distance]
        if len(qubits) == 4 or (len(qubits) == 2 and (pauli == "X") == (row in (-1, distance - 1))):
            faces.append((pauli, np.array(qubits)))

    experiment = _Experiment()

    def measure_patches(noise: float) -> list[list[int]]:
        return [
            experiment.measure([(pauli, qubits + patch * size) for pauli, qubits in faces], noise) for patch in (0, 1)
        ]

    experiment.circuit.append("R", range(2 * size))
    last = measure_patches(0)
    for step, noise in enumerate([p] * rounds + [0]):
        control, target = step % 2, 1 - step % 2
        experiment.circuit.append("CX", [patch * size + q for q in range(size) for patch in (control, target)])
        experiment.circuit.append("DEPOLARIZE1", range(2 * size), noise)
        previous, last = last, measure_patches(noise)
        for patch, (face, (pauli, _)) in itertools.product((0, 1), enumerate(faces)):
            spreads = patch == (control if pauli == "X" else target)
            experiment.compare([last[patch][face], previous[patch][face], *[previous[1 - patch][face]] * spreads])
    rows = [("Z", patch * size + np.arange(distance)) for patch in (0, 1)]
    for index, result in enumerate(experiment.measure(rows)):
        experiment.compare([result], observable=index)
    return experiment.circuit


def honeycomb_code(size: int, periods: int, p: float) -> stim.Circuit:
    """Hastings and Haah's Floquet code on a torus of size x size hexagons, where size is a multiple of 3.

    Hexagons are the points of a triangular lattice, and qubits its triangles. The observable is the product of the
    checks along a loop around the torus, which no check disturbs.
    """
    hexagons = list(itertools.product(range(size), range(size)))
    triangles = [
        {((i + di) % size, (j + dj) % size) for di, dj in ((1, 0), (0, 1), (corner, corner))}
        for i, j in hexagons
        for corner in (0, 1)
    ]
    around = {each: {q for q, triangle in enumerate(triangles) if each in triangle} for each in hexagons}
    colour = {(i, j): (i - j) % 3 for i, j in hexagons}
    # The check between two hexagons has the third colour.
    checks: list[list[list[int]]] = [[], [], []]
    for a, b in itertools.combinations(hexagons, 2):
        if shared := around[a] & around[b]:
            checks[3 - colour[a] - colour[b]].append(sorted(shared))
    loop = stim.PauliString(len(triangles))
    for pauli, pairs in zip("XYZ", checks, strict=True):
        for pair in pairs:
            if max(pair) < 2 * size:
                loop *= stim.PauliString("*".join(f"{pauli}{q}" for q in pair))

    experiment = _Experiment()

    def measure_perfectly() -> dict[tuple[int, int], list[int]]:
        results = experiment.measure([("XYZ"[colour[each]], around[each]) for each in hexagons])
        experiment.circuit.append("MPP", stim.target_combined_paulis(loop * loop.sign))
        experiment.compare([experiment.circuit.num_measurements - 1], observable=0)
        return {each: [result] for each, result in zip(hexagons, results, strict=True)}

    known, latest = measure_perfectly(), {}
    for step in range(3 * periods):
        kind = step % 3
        experiment.circuit.append("DEPOLARIZE2", [q for pair in checks[kind] for q in pair], p)
        latest[kind] = experiment.measure([("XYZ"[kind], pair) for pair in checks[kind]], p)
        for hexagon in hexagons:
            if step > 0 and colour[hexagon] == (kind + 1) % 3:
                sides = [
                    result
                    for each in (kind, (kind - 1) % 3)
                    for pair, result in zip(checks[each], latest[each], strict=True)
                    if around[hexagon].issuperset(pair)
                ]
                experiment.compare(known[hexagon] + sides)
                known[hexagon] = sides
    for hexagon, results in measure_perfectly().items():
        experiment.compare(known[hexagon] + results)
    return experiment.circuit
