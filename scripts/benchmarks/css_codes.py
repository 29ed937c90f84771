"""Quantum codes as pairs of binary matrices, built from their definitions."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Code:
    """Each row of `x` and `z` is an operator that is measured. Those of a subsystem code need not commute."""

    x: np.ndarray
    z: np.ndarray

    @property
    def dual(self) -> "Code":
        return Code(self.z, self.x)

    @functools.cached_property
    def z_stabilizers(self) -> np.ndarray:
        """A light basis of the sets of rows of `z` whose products commute with every row of `x`."""
        return lightened(kernel(self.x @ self.z.T % 2))

    @functools.cached_property
    def z_logicals(self) -> np.ndarray:
        """Z operators that commute with `x`, and are independent of `z` and of each other."""
        candidates = np.vstack([self.z, kernel(self.x)])
        return candidates[[row for row in _reduced(candidates.T)[1] if row >= len(self.z)]]


def kernel(matrix: np.ndarray) -> np.ndarray:
    """A basis of the vectors on which every row has even parity."""
    rows, pivots = _reduced(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), dtype=int)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = rows[:, free].T
    return basis


def lightened(basis: np.ndarray) -> np.ndarray:
    """Adds rows to each other for as long as that makes one lighter."""
    basis, total = basis.copy(), np.inf
    while basis.sum() < total:
        total = basis.sum()
        for index, row in enumerate(basis):
            gains = (basis ^ row).sum(axis=1) < basis.sum(axis=1)
            gains[index] = False
            basis[gains] ^= row
    return basis


def _reduced(matrix: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The reduced row echelon form, and its pivot columns."""
    rows, pivots = matrix.astype(bool), list[int]()
    for column in range(rows.shape[1]):
        rank = len(pivots)
        if len(below := rank + np.flatnonzero(rows[rank:, column])):
            rows[[rank, below[0]]] = rows[[below[0], rank]]
            rows[rows[:, column] & (np.arange(len(rows)) != rank)] ^= rows[rank]
            pivots.append(column)
    return rows[: len(pivots)].astype(int), pivots


def shift(size: int, by: int) -> np.ndarray:
    return np.roll(np.eye(size, dtype=int), by, axis=1)


def cyclic(size: int, *powers: int) -> np.ndarray:
    """The circulant matrix of a polynomial."""
    return np.sum([shift(size, power) for power in powers], axis=0) % 2


def hamming(bits: int) -> np.ndarray:
    return np.arange(1, 2**bits) >> np.arange(bits)[:, None] & 1


def generalised_bicycle(size: int, first: list[int], second: list[int]) -> Code:
    """From the powers of two polynomials."""
    return _bicycle(cyclic(size, *first), cyclic(size, *second))


def _bicycle(a: np.ndarray, b: np.ndarray) -> Code:
    return Code(np.hstack([a, b]), np.hstack([b.T, a.T]))


def bivariate_bicycle(width: int) -> Code:
    """From arXiv 2308.07915: [[72,12,6]] at width 6, and [[144,12,12]] at width 12."""

    def monomial(x: int, y: int) -> np.ndarray:
        return np.kron(shift(width, x), shift(6, y))

    a, b = monomial(3, 0) + monomial(0, 1) + monomial(0, 2), monomial(0, 3) + monomial(1, 0) + monomial(2, 0)
    return _bicycle(a, b)


def mackay_bicycle(size: int, powers: list[int], num_checks: int) -> Code:
    """From arXiv quant-ph/0304161: evenly spaced rows of a circulant beside its transpose, in both bases."""
    block = cyclic(size, *powers)
    checks = np.hstack([block, block.T])[np.arange(num_checks) * size // num_checks]
    return Code(checks, checks)


def dihedral_two_block(size: int, left: list[int], right: list[int]) -> Code:
    """A code of arXiv 2306.16400, on a polygon's symmetries. Element k turns it by k, and reflects it if k >= size."""
    elements = np.arange(2 * size)
    is_reflection = elements >= size
    turns = (elements[:, None] + np.where(is_reflection[:, None], -elements, elements)) % size
    products, unit = turns + size * (is_reflection[:, None] ^ is_reflection), np.eye(2 * size, dtype=int)
    return _bicycle(unit[products[left]].sum(axis=0), unit[products.T[right]].sum(axis=0))


def _polynomial(size: int, *monomials: tuple[int, ...]) -> np.ndarray:
    """Its matrix on a torus of this size. A monomial is the power of each variable."""
    terms = [functools.reduce(np.kron, [shift(size, power) for power in each]) for each in monomials]
    return np.sum(terms, axis=0) % 2


def cubic(size: int) -> Code:
    """Haah's first cubic code, from arXiv 1101.1962."""
    a = _polynomial(size, (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))
    return _bicycle(a, _polynomial(size, (0, 0, 0), (1, 1, 0), (0, 1, 1), (1, 0, 1)))


def x_cube(size: int) -> Code:
    """A fracton code, with qubits on the edges, and checks on the cubes and on the flat crosses at each vertex."""
    x, y, z = (_polynomial(size, (0, 0, 0), step) for step in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))
    return Code(np.hstack([y @ z, x @ z, x @ y]), np.block([[x.T, y.T, 0 * z], [0 * x, y.T, z.T]]))


def tricycle(size: int, first: list[int], second: list[int], third: list[int]) -> Code:
    """From the powers of three polynomials. Its Z checks have meta-checks."""
    a, b, c = (cyclic(size, *powers) for powers in (first, second, third))
    return Code(np.hstack([a, b, c]), np.block([[b.T, a.T, 0 * c], [c.T, 0 * b, a.T], [0 * a, c.T, b.T]]))


def quantum_tanner(size: int, left: list[int], right: list[int], local: np.ndarray) -> Code:
    """Qubits on the squares (g, a, b) of a cyclic group's Cayley complex. `local` generates each side's small code."""
    dual = lightened(kernel(local))

    def at_corner(of_left: int, of_right: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        shifts = np.array([shift(size, of_left * a + of_right * b) for a in left for b in right])
        return np.einsum("cs,svg->cvsg", np.kron(rows, columns), shifts).reshape(-1, len(shifts) * size)

    return Code(
        np.vstack([at_corner(0, 0, local, dual), at_corner(1, 1, local, dual)]),
        np.vstack([at_corner(1, 0, dual, local), at_corner(0, 1, dual, local)]),
    )


def parity_product(side: int) -> Code:
    """Each bit of a qubit's index has a cell in a square. An X check varies a row of those, and a Z check a column."""

    def checks(line_of_cell: np.ndarray) -> np.ndarray:
        both, same = np.ones((1, 2), dtype=int), np.eye(2, dtype=int)
        lines = [[both if own == line else same for own in line_of_cell] for line in range(side)]
        return np.vstack([functools.reduce(np.kron, factors) for factors in lines])

    return Code(*map(checks, np.divmod(np.arange(side**2), side)))


def toric(size: int, dimensions: int) -> Code:
    """Qubits on the faces, and checks on the edges and the cubes. Many of the checks are sums of others."""
    same, step, axes = np.eye(size, dtype=int), cyclic(size, 0, 1), range(dimensions)

    def boundary(dimension: int) -> np.ndarray:
        def block(side: set[int], cell: set[int]) -> np.ndarray:
            return (side < cell) * functools.reduce(np.kron, [step if k in cell - side else same for k in axes])

        sides, cells = (list(map(set, itertools.combinations(axes, k))) for k in (dimension - 1, dimension))
        return np.block([[block(side, cell) for cell in cells] for side in sides])

    return Code(boundary(2), boundary(3).T)


def homological_product(first: np.ndarray, second: np.ndarray) -> Code:
    """From arXiv 1311.0885, of two codes that have these checks in both bases."""
    a, b = first.T @ first % 2, second.T @ second % 2
    boundary = (np.kron(a, np.eye(len(b), dtype=int)) + np.kron(np.eye(len(a), dtype=int), b)) % 2
    checks = lightened(boundary[_reduced(boundary.T)[1]])
    return Code(checks, checks)


def quadratic_residue(prime: int) -> Code:
    """For a prime that is 7 modulo 8. That of 23 is the Golay code, and that of 47 is [[47,1,11]]."""
    checks = lightened(_reduced(cyclic(prime, *{k * k % prime for k in range(prime)}))[0])
    return Code(checks, checks)


def lifted_product(lift: int, shifts: list[list[int]]) -> Code:
    """The product with itself of the quasi-cyclic code whose blocks are these shifts."""
    base = np.array([[shift(lift, by) for by in row] for row in shifts])
    conjugate, (rows, columns) = base.transpose(1, 0, 3, 2), base.shape[:2]

    def lifted(before: int, matrix: np.ndarray, after: int) -> np.ndarray:
        """The Kronecker product of a matrix of blocks with identities of those sizes on either side."""
        blocks = np.einsum("ab,ijkl,cd->aickbjdl", np.eye(before, dtype=int), matrix, np.eye(after, dtype=int))
        return blocks.reshape(before * len(matrix) * after * lift, -1)

    return Code(
        np.hstack([lifted(1, base, columns), lifted(rows, conjugate, 1)]),
        np.hstack([lifted(columns, base, 1), lifted(1, conjugate, rows)]),
    )


def lifted_product_544() -> Code:
    """[[544,80,12]]."""
    return lifted_product(16, [[0, 0, 0, 0, 0], [0, 2, 4, 7, 11], [0, 3, 10, 14, 15]])


def hypergraph_product(base: np.ndarray) -> Code:
    """The product of a classical code's checks with themselves."""
    of_rows, of_columns = (np.eye(size, dtype=int) for size in base.shape)
    return Code(
        np.hstack([np.kron(base, of_columns), np.kron(of_rows, base.T)]),
        np.hstack([np.kron(of_columns, base), np.kron(base.T, of_rows)]),
    )


def subsystem_product(base: np.ndarray) -> Code:
    """The subsystem hypergraph product. That of a repetition code is the Bacon-Shor code."""
    same = np.eye(base.shape[1], dtype=int)
    return Code(np.kron(base, same), np.kron(same, base))


def regular_checks(distance: int) -> np.ndarray:
    """A random (3,4)-regular code of 20 bits, in which no two checks share two. Its distance is 4, 6 or 8."""
    rng, rows, columns = np.random.default_rng(0), 15, 20
    while True:
        base = np.zeros((rows, columns), dtype=int)
        for column in range(columns):
            for _ in range(3):
                is_near = base @ (base.T @ base[:, column]) > 0
                base[np.argmin(base.sum(axis=1) + rng.random(rows) + columns * is_near), column] = 1
        if (base.sum(axis=1) == 4).all() and (base.sum(axis=0) == 3).all() and np.triu(base @ base.T, 1).max() == 1:
            words = kernel(base)
            choices = np.arange(1, 2 ** len(words))[:, None] >> np.arange(len(words)) & 1
            if len(words) == columns - rows and (choices @ words % 2).sum(axis=1).min() == distance:
                return base


def reed_muller(degree: int, variables: int) -> Code:
    """The checks of both bases are the monomials up to this degree. The distance is 2^(degree + 1)."""
    monomials = [each for size in range(degree + 1) for each in itertools.combinations(range(variables), size)]
    return _of_monomials(monomials, variables)


def polar(variables: int, num_checks: int) -> Code:
    """The checks of both bases are the monomials of least polarisation weight."""
    monomials = [each for size in range(variables + 1) for each in itertools.combinations(range(variables), size)]
    return _of_monomials(sorted(monomials, key=lambda each: sum(2 ** (k / 4) for k in each))[:num_checks], variables)


def _of_monomials(monomials: list[tuple[int, ...]], variables: int) -> Code:
    points = np.arange(2**variables)[:, None] >> np.arange(variables) & 1
    checks = lightened(np.array([points[:, list(each)].prod(axis=1) for each in monomials]))
    return Code(checks, checks)


def bch_31() -> Code:
    """[[31,11,5]]."""
    powers = [1]  # Of a root of x^5 + x^2 + 1.
    while len(powers) < 31:
        powers.append(powers[-1] << 1 ^ 0b100101 * (powers[-1] >> 4))
    checks = np.array([[powers[step * q % 31] >> bit & 1 for q in range(31)] for step in (1, 3) for bit in range(5)])
    return Code(checks, checks)


def concatenated(outer: np.ndarray, inner: np.ndarray) -> Code:
    """Of two codes that have these checks in both bases. Each logical qubit of `inner` gets a copy of `outer`."""
    blocks = np.kron(np.eye(outer.shape[1], dtype=int), inner)
    checks = np.vstack([blocks, np.kron(outer, lightened(Code(inner, inner).z_logicals))])
    return Code(checks, checks)
