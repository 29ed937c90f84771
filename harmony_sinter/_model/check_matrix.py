"""Reads users' check matrices and their probabilities, and writes them as a model with one error for each column."""

from typing import Any

import numpy as np
import scipy.sparse
import stim
from numpy.typing import ArrayLike

from harmony_sinter._model import limits
from harmony_sinter._model.edge_model import declarations
from harmony_sinter._model.parsing import WrittenErrors, parse_errors
from harmony_sinter._model.ragged import Ragged, run_starts
from harmony_sinter._model.strength import NEVER
from harmony_sinter._model.symptoms import Symptoms, scramble


class CheckMatrix:
    """Our own copies of the matrices, in which every stored entry is 1. `observables` may be None."""

    def __init__(self, checks: Any, observables: Any) -> None:
        self.checks = _binary_matrix(checks, "checks", limits.MAX_DETECTORS)
        self.observables = None
        self.num_columns: int = self.checks.shape[1]
        if observables is not None:
            self.observables = _binary_matrix(observables, "observables", limits.MAX_OBSERVABLES)
            if self.observables.shape[1] != self.num_columns:
                raise ValueError(
                    f"observables has shape {self.observables.shape}, but needs (observables, {self.num_columns}): "
                    "one column for each column of checks."
                )
        # The columns that equal another, group by group. With observables they are one error, as in any model.
        self._repeated: np.ndarray = np.zeros(0, dtype=np.int64)
        if self.observables is None or not self.observables.shape[0]:
            columns = _columns(self.checks)
            fingerprints = columns.xor_rows(scramble(columns.values))
            _, groups, sizes = np.unique(fingerprints, return_inverse=True, return_counts=True)
            repeated = np.flatnonzero(sizes[groups] > 1)
            self._repeated = repeated[np.argsort(groups[repeated], kind="stable")]
            self._groups = groups[self._repeated]
            self._starts = run_starts(self._groups)

    def error_probabilities(self, probabilities: ArrayLike) -> np.ndarray:
        """Checks the user's, and returns the model's.

        Without observables the aim is the lightest correction, and equal columns must not add up their probabilities.
        So all but the least certain of them are held at their likelier value.
        """
        values = _checked_probabilities(probabilities, self.num_columns)
        if len(self._repeated):
            own = values[self._repeated]
            kept = np.lexsort((-np.minimum(own, 1 - own), self._groups))[self._starts]
            held = np.where(own > 0.5, 1, np.minimum(own, NEVER))
            held[kept] = own[kept]
            values[self._repeated] = held
        return values

    def model(self, probabilities: np.ndarray) -> tuple[stim.DetectorErrorModel, WrittenErrors]:
        """A model that only declares the detectors and observables, and its errors. As text they would be slow."""
        observables = self.checks[:0] if self.observables is None else self.observables
        dem = declarations(self.checks.shape[0], observables.shape[0])
        limits.require_memory_to_compile(dem.num_detectors, self.checks.nnz + observables.nnz + self.num_columns)
        symptoms, rows = Symptoms(_columns(self.checks), _columns(observables)).distinct()
        return dem, WrittenErrors(probabilities, Ragged.singletons(rows), symptoms)


def columns_of(dem: stim.DetectorErrorModel) -> tuple[CheckMatrix, np.ndarray]:
    """The matrices with a column for each error of the flattened model, and the columns' probabilities."""
    written = parse_errors(dem)
    written.require_every_copy("a check matrix")
    effects = written.effects()
    checks = effects.detectors.to_matrix(dem.num_detectors).T
    return CheckMatrix(checks, effects.observables.to_matrix(dem.num_observables).T), written.probabilities


def _columns(matrix: scipy.sparse.csc_array) -> Ragged:
    return Ragged.from_lengths(np.diff(matrix.indptr), matrix.sorted_indices().indices)


def _binary_matrix(matrix: Any, name: str, most_rows: int) -> scipy.sparse.csc_array:
    if isinstance(matrix, stim.DetectorErrorModel | stim.Circuit):
        raise TypeError(f"{name} must be a matrix. For a circuit, pass circuit.detector_error_model() alone.")
    if (order := getattr(type(matrix), "order", 2)) != 2:  # The classes of galois say which field they are over.
        raise ValueError(f"{name} is over GF({order}), and only binary codes can be decoded. Pass a matrix over GF(2).")
    is_sparse = scipy.sparse.issparse(matrix)
    if not is_sparse:
        kind, matrix = type(matrix).__name__, _as_array(matrix, name)
        if matrix.ndim == 0:
            raise TypeError(f"{name} must be a matrix, got {kind}. Pass a NumPy array or a SciPy sparse matrix.")
    if matrix.ndim != 2:
        raise ValueError(f"{name} has shape {matrix.shape}, but needs ({name}, columns). For one row, pass [row].")
    _require_real(matrix, name)
    for count, limit, what in zip(matrix.shape, (most_rows, limits.MAX_ERRORS), ("rows", "columns"), strict=True):
        if count > limit:
            raise ValueError(f"{name} has {count:,} {what}, and the limit is {limit:,}. Decode a smaller code.")
    limits.require_memory_to_compile(matrix.shape[0], matrix.shape[1])

    if is_sparse:
        # Repeated entries are summed as numbers. In the matrix's own type, two could make True, or 256 make 0.
        entries = matrix.tocoo()
        entries = scipy.sparse.coo_array(
            (entries.data.astype(np.result_type(entries.dtype, int)), entries.coords), matrix.shape
        )
        entries.sum_duplicates()
        stored = np.flatnonzero(entries.data)
        rows, columns, values = entries.row[stored], entries.col[stored], entries.data[stored]
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    if len(wrong := np.flatnonzero(values != 1)):
        raise ValueError(
            f"{name} must hold 0 or 1, but row {rows[wrong[0]]} has {values[wrong[0]]} in column {columns[wrong[0]]}. "
            "If it is a sum or a product of binary matrices, reduce it modulo 2."
        )
    return scipy.sparse.csc_array((np.ones(len(rows), dtype=np.uint8), (rows, columns)), shape=matrix.shape)


def _checked_probabilities(probabilities: ArrayLike, num_columns: int) -> np.ndarray:
    """A new array, with one for each column."""
    given = _as_array(probabilities, "probabilities")
    _require_real(given, "probabilities")
    if given.shape not in ((), (num_columns,)):
        raise ValueError(
            f"probabilities has shape {given.shape}, but needs ({num_columns},). "
            "Give one for each column of checks, or one number for all."
        )
    values = given.astype(np.float64) if given.ndim else np.full(num_columns, given, dtype=np.float64)
    # Both find the first NaN, and on short arrays they are quicker than min and max.
    if num_columns and not (values[values.argmin()] >= 0 and values[values.argmax()] <= 1):
        column = int(np.argmin((values >= 0) & (values <= 1)))
        raise ValueError(
            f"probabilities must be from 0 to 1, but column {column} has {values[column]}. "
            "For a log-likelihood ratio x, pass 1 / (1 + exp(x))."
        )
    return values


def _as_array(values: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"The rows of {name} differ in length. Give each row one entry for each column.") from None
    # Numbers held as objects, as SymPy and pandas leave them.
    if array.dtype.kind == "O" and all(hasattr(value, "__float__") for value in array.flat):
        return array.astype(np.float64)
    return array


def _require_real(array: Any, name: str) -> None:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} has type {array.dtype}. Convert it to a real number type, such as float.")
