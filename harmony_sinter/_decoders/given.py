"""Checks the probabilities that users give for single shots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(eq=False, slots=True)
class Given:
    """Per-shot probabilities of some errors, which we call named.

    Attributes:
        errors: Distinct indices of errors in the flattened model.
        probabilities: (shots, errors), from 0 to 1.
    """

    errors: np.ndarray
    probabilities: np.ndarray

    def names(self, errors: np.ndarray) -> bool:
        """Whether these are its errors, in its order."""
        return errors is self.errors or np.array_equal(errors, self.errors)

    def take(self, shots: np.ndarray | slice) -> "Given":
        """As float64. The user's own array may be narrower, or a mapped file, so it is converted a part at a time."""
        return Given(self.errors, np.ascontiguousarray(self.probabilities[shots], dtype=np.float64))


def check_given(errors: ArrayLike | None, probabilities: ArrayLike | None, shots: int, num_errors: int) -> Given | None:
    if errors is None and probabilities is None:
        return None
    if errors is None or probabilities is None:
        raise ValueError("Give both errors and probabilities: k indices of errors, and an array of shape (shots, k).")
    indices = _checked_errors(np.asarray(errors), num_errors)
    table = np.asarray(probabilities)
    if table.shape == (0,) and shots == 0:
        table = table.reshape(0, len(indices))
    if table.shape != (shots, len(indices)):
        raise ValueError(
            f"probabilities has shape {table.shape}, but needs {(shots, len(indices))}: "
            "one row per shot, and one column per entry of errors."
        )
    if table.dtype.kind not in "biuf":
        raise ValueError(f"probabilities has type {table.dtype}. Convert it to a real number type, such as float.")
    if table.size and not (table.min() >= 0 and table.max() <= 1):
        shot = int(np.argmin((table.min(axis=1) >= 0) & (table.max(axis=1) <= 1)))
        column = int(np.argmin((table[shot] >= 0) & (table[shot] <= 1)))
        raise ValueError(
            f"probabilities must be from 0 to 1, but shot {shot} has {table[shot, column]} in column {column}, "
            f"for error {indices[column]}."
            + " Replace each NaN with a probability."
            * bool(np.isnan(table[shot, column]))
        )
    return Given(indices, table)


def _checked_errors(errors: np.ndarray, num_errors: int) -> np.ndarray:
    if errors.ndim != 1:
        raise ValueError(f"errors has shape {errors.shape}, but must be one list of indices, shared by all shots.")
    if errors.size and errors.dtype.kind not in "iu":
        hint = " For a mask, pass numpy.flatnonzero(mask)." if errors.dtype.kind == "b" else ""
        raise ValueError(f"errors has type {errors.dtype}, but must hold integer indices.{hint}")
    if len(outside := errors[(errors < 0) | (errors >= num_errors)]):
        raise ValueError(
            f"errors holds {outside[0]}, but the model has {num_errors:,} errors. "
            "Count the error instructions of dem.flattened(), from 0."
        )
    ordered = np.sort(errors)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        raise ValueError(f"errors holds {repeated[0]} more than once. Remove the repeated index and its column.")
    return errors.astype(np.int32)
