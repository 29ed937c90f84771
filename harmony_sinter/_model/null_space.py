"""The null space of a sparse matrix over GF(2), by peeling with inactivation.

An equation with one unknown left gives that unknown. Where there is none, an unknown is inactivated: it becomes a
parameter. Plain elimination fills in on expanding graphs, and this leaves it only the parameters, which are few.
A sum of parameters is held as the bits of an integer.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble


class _Lists:
    """The rows of a `Ragged`, for Python's loops. A list for each would keep the garbage collector busy."""

    def __init__(self, rows: Ragged) -> None:
        self._offsets, self._values = rows.offsets.tolist(), rows.values.tolist()

    def __getitem__(self, row: int) -> list[int]:
        return self._values[self._offsets[row] : self._offsets[row + 1]]


@dataclass
class _Component:
    """Connected equations and their unknowns.

    Attributes:
        steps: In order, each unknown that is not inactive and the equation that gives it.
        rest: The equations that gave no unknown, and so bind the parameters.
    """

    inactive: list[int] = field(default_factory=list)
    steps: dict[int, int] = field(default_factory=dict)
    rest: list[int] = field(default_factory=list)


def null_space(equations: Ragged, width: int) -> scipy.sparse.csr_array:
    """uint8 (dimension, width): a basis of the vectors that have even parity on every row of `equations`."""
    is_bound = np.bincount(equations.values, minlength=width) > 0
    columns = np.flatnonzero(~is_bound).tolist()
    rows, dimension = list(range(len(columns))), len(columns)
    values, members = [0] * width, _Lists(equations)
    for component in _peel(equations, members, np.flatnonzero(is_bound).tolist(), width):
        if parameters := _solve(component, members, values):
            for unknown in (*component.inactive, *component.steps):
                for bit in _bits(values[unknown]):
                    rows.append(dimension + bit)
                    columns.append(unknown)
            dimension += parameters
    return scipy.sparse.csr_array((np.ones(len(rows), dtype=np.uint8), (rows, columns)), shape=(dimension, width))


def _peel(equations: Ragged, members: _Lists, unknowns: list[int], width: int) -> Iterator[_Component]:
    equations_at = _Lists(equations.transposed(width))
    # Per equation, the number of unknowns that are left, and their XOR.
    counts, sums = equations.lengths.tolist(), equations.xor_rows(equations.values).tolist()
    sizes, is_known = counts.copy(), [False] * width
    # Taking the oldest first keeps the known part compact, and so the basis sparse.
    by_count: defaultdict[int, deque[int]] = defaultdict(deque)

    def next_inactive() -> int | None:
        for count in sorted(by_count):
            while by_count[count]:
                if counts[equation := by_count[count].popleft()] == count:
                    return next(unknown for unknown in members[equation] if not is_known[unknown])
        return None

    for start in unknowns:
        if is_known[start]:
            continue
        component = _Component()
        inactive: int | None = start
        while inactive is not None:
            component.inactive.append(inactive)
            is_known[inactive], waiting = True, [inactive]
            for unknown in waiting:
                for equation in equations_at[unknown]:
                    count = counts[equation] = counts[equation] - 1
                    last = sums[equation] = sums[equation] ^ unknown
                    if count > 1:
                        by_count[count].append(equation)
                    elif count == 1 and not is_known[last]:
                        is_known[last] = True
                        waiting.append(last)
                        component.steps[last] = equation
                    elif count == 1 or sizes[equation] == 1:
                        component.rest.append(equation)
            inactive = next_inactive()
        yield component


def _solve(component: _Component, members: _Lists, values: list[int]) -> int:
    """Writes each unknown as a sum of free parameters, and returns their number."""
    parameters = len(component.inactive)
    for bit, unknown in enumerate(component.inactive):
        values[unknown] = 1 << bit
    # Neighbouring equations tend to say the same.
    rest = np.array(component.rest)[np.argsort(scramble(np.arange(len(component.rest))))].tolist()
    while True:
        for unknown, equation in component.steps.items():
            values[unknown] = 0
            values[unknown] = _sum(values, members[equation])
        pivots = _some_pivots((_sum(values, members[equation]) for equation in rest), parameters)
        if not pivots or len(pivots) == parameters:
            return parameters - len(pivots)
        in_free: list[int] = []
        free = 0
        for bit in range(parameters):
            in_free.append(_sum(in_free, _bits(pivots[bit] ^ 1 << bit)) if bit in pivots else 1 << free)
            free += bit not in pivots
        for unknown in component.inactive:
            values[unknown] = _sum(in_free, _bits(values[unknown]))
        parameters = free


def _some_pivots(rows: Iterable[int], width: int) -> dict[int, int]:
    """Independent sums of rows, by their highest bits. It stops once most rows add nothing."""
    pivots: dict[int, int] = {}
    for tried, row in enumerate(filter(None, rows)):
        while pivot := pivots.get(row.bit_length() - 1):
            row ^= pivot
        if row:
            pivots[row.bit_length() - 1] = row
        if len(pivots) == width or tried > width + len(pivots) // 8:
            break
    return pivots


def _sum(values: list[int], indices: Iterable[int]) -> int:
    total = 0
    for index in indices:
        total ^= values[index]
    return total


def _bits(value: int) -> Iterator[int]:
    while value:
        yield (bit := value.bit_length() - 1)
        value ^= 1 << bit
