"""Models of LDPC codes at code capacity: errors on the data qubits, and perfect measurements."""

import importlib

import numpy as np
import stim

# The base matrix of a quasi-cyclic code, as shifts. Its lifted product with itself has 544 qubits and 80 logical ones.
_LIFT, _SHIFTS = 16, ((0, 0, 0, 0, 0), (0, 2, 4, 7, 11), (0, 3, 10, 14, 15))


def gross_code(p: float) -> stim.DetectorErrorModel:
    """The bivariate bicycle code [[144,12,12]] of arXiv 2308.07915, depolarized."""

    def monomial(x: int, y: int) -> np.ndarray:
        return np.kron(_shift(12, x), _shift(6, y))

    a, b = monomial(3, 0) + monomial(0, 1) + monomial(0, 2), monomial(0, 3) + monomial(1, 0) + monomial(2, 0)
    x_checks, z_checks = np.hstack([a, b]), np.hstack([b.T, a.T])
    of_x, of_z = _effects(z_checks, x_checks), _effects(x_checks, z_checks, len(z_checks), 12)
    of_y = [f"{x} {z}" for x, z in zip(of_x, of_z, strict=True)]
    independent = (1 - (1 - 4 * p / 3) ** 0.5) / 2
    return stim.DetectorErrorModel("\n".join(f"error({independent}) {each}" for each in of_x + of_y + of_z))


def lifted_product_code(p: float) -> stim.DetectorErrorModel:
    """[[544,80,12]], with bit flips."""
    x_checks, z_checks = lifted_product_checks()
    return stim.DetectorErrorModel("\n".join(f"error({p}) {each}" for each in _effects(z_checks, x_checks)))


def lifted_product_checks() -> tuple[np.ndarray, np.ndarray]:
    base = np.array([[_shift(_LIFT, shift) for shift in row] for row in _SHIFTS])
    conjugate = base.transpose(1, 0, 3, 2)

    def lifted(before: int, matrix: np.ndarray, after: int) -> np.ndarray:
        """The Kronecker product of a matrix of blocks with identities of those sizes on either side."""
        blocks = np.einsum("ab,ijkl,cd->aickbjdl", np.eye(before, dtype=int), matrix, np.eye(after, dtype=int))
        return blocks.reshape(before * len(matrix) * after * _LIFT, -1)

    x_checks = np.hstack([lifted(1, base, 5), lifted(3, conjugate, 1)])
    z_checks = np.hstack([lifted(5, base, 1), lifted(1, conjugate, 3)])
    return x_checks, z_checks


def hypergraph_product_code(p: float, distance: int) -> stim.DetectorErrorModel:
    """[[625,25]], with bit flips: the square of a random (3,4)-regular code. Its distance is 4, 6 or 8."""
    rng, rows, columns = np.random.default_rng(0), 15, 20
    while True:
        base = np.zeros((rows, columns), dtype=int)
        for column in range(columns):
            for _ in range(3):
                is_near = base @ (base.T @ base[:, column]) > 0
                base[np.argmin(base.sum(axis=1) + rng.random(rows) + columns * is_near), column] = 1
        if (base.sum(axis=1) == 4).all() and (base.sum(axis=0) == 3).all() and np.triu(base @ base.T, 1).max() == 1:
            words = importlib.import_module("ldpc.mod2").nullspace(base.astype(np.uint8)).toarray()
            choices = np.arange(1, 2 ** len(words))[:, None] >> np.arange(len(words)) & 1
            if len(words) == columns - rows and (choices @ words % 2).sum(axis=1).min() == distance:
                break
    of_rows, of_columns = np.eye(rows, dtype=int), np.eye(columns, dtype=int)
    x_checks = np.hstack([np.kron(base, of_columns), np.kron(of_rows, base.T)])
    z_checks = np.hstack([np.kron(of_columns, base), np.kron(base.T, of_rows)])
    return stim.DetectorErrorModel("\n".join(f"error({p}) {each}" for each in _effects(z_checks, x_checks)))


def _shift(size: int, by: int) -> np.ndarray:
    return np.roll(np.eye(size, dtype=int), by, axis=1)


def _effects(checks: np.ndarray, others: np.ndarray, first_detector: int = 0, first_observable: int = 0) -> list[str]:
    """What an error on each qubit flips, of `checks` and of their basis's logical operators."""
    mod2 = importlib.import_module("ldpc.mod2")  # Its stubs stop mypy.
    if (checks @ others.T % 2).any():
        raise ValueError("The two bases' checks do not commute.")
    candidates = np.vstack([checks, mod2.nullspace(others).toarray()]).astype(np.uint8)
    logicals = candidates[[row for row in sorted(mod2.pivot_rows(candidates)) if row >= len(checks)]]
    return [
        " ".join(
            [
                *(f"D{first_detector + k}" for k in np.flatnonzero(seen)),
                *(f"L{first_observable + k}" for k in np.flatnonzero(flipped)),
            ]
        )
        for seen, flipped in zip(checks.T, logicals.T, strict=True)
    ]
