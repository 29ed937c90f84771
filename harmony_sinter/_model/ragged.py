"""Lists of integer lists, stored flat so that NumPy can work on millions of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse


@dataclass(frozen=True, eq=False)
class Ragged:
    """Row i is `values[offsets[i]:offsets[i + 1]]`."""

    offsets: np.ndarray
    values: np.ndarray

    @staticmethod
    def from_lengths(lengths: np.ndarray, values: np.ndarray) -> "Ragged":
        offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
        np.cumsum(lengths, out=offsets[1:])
        return Ragged(offsets, values.astype(np.int32, copy=False))

    @staticmethod
    def singletons(values: np.ndarray) -> "Ragged":
        """A row for each value."""
        return Ragged(np.arange(len(values) + 1), values.astype(np.int32, copy=False))

    @staticmethod
    def from_lists(rows: Sequence[Iterable[int]]) -> "Ragged":
        lists = [list(row) for row in rows]
        lengths = np.array([len(row) for row in lists], dtype=np.int64)
        return Ragged.from_lengths(lengths, np.array([value for row in lists for value in row], dtype=np.int32))

    @staticmethod
    def from_odd_pairs(rows: np.ndarray, values: np.ndarray, num_rows: int) -> "Ragged":
        """Sorted rows of the (row, value) pairs that occur an odd number of times."""
        keys = np.sort(rows.astype(np.int64) << 32 | values, kind="stable")
        starts = run_starts(keys)
        if len(starts) < len(keys):
            keys = keys[starts[np.diff(starts, append=len(keys)) % 2 == 1]]
        return Ragged.from_lengths(np.bincount(keys >> 32, minlength=num_rows), keys & 0xFFFFFFFF)

    @staticmethod
    def from_groups(group_of: np.ndarray, num_groups: int) -> "Ragged":
        """Row g lists the places at which `group_of` is g, rising. A place with -1 is in no row."""
        places = np.flatnonzero(group_of >= 0)
        groups = group_of[places]
        return Ragged.from_lengths(np.bincount(groups, minlength=num_groups), places[np.argsort(groups, kind="stable")])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> np.ndarray:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def rows(self) -> np.ndarray:
        """The row of each entry of `values`."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    def take(self, rows: np.ndarray) -> "Ragged":
        starts = self.offsets[rows]
        lengths = self.offsets[rows + 1] - starts
        return Ragged.from_lengths(lengths, self.values[ranges(starts, lengths)])

    def where(self, is_kept: np.ndarray) -> "Ragged":
        """The same rows, with only the entries of `values` that are marked."""
        return Ragged.from_lengths(np.bincount(self.rows[is_kept], minlength=len(self)), self.values[is_kept])

    def followed_by(self, *others: "Ragged") -> "Ragged":
        lengths = np.concatenate([each.lengths for each in (self, *others)])
        return Ragged.from_lengths(lengths, np.concatenate([each.values for each in (self, *others)]))

    def with_rows(self, rows: np.ndarray, replacements: "Ragged") -> "Ragged":
        source = np.arange(len(self))
        source[rows] = len(self) + np.arange(len(rows))
        return self.followed_by(replacements).take(source)

    def transposed(self, num_columns: int) -> "Ragged":
        """For each value below `num_columns`, the rows that hold it."""
        places = Ragged.from_groups(self.values, num_columns)
        return Ragged(places.offsets, self.rows[places.values])

    def column(self, index: int, default: int) -> np.ndarray:
        """Entry `index` of each row, or `default` where the row is too short."""
        result = np.full(len(self), default, dtype=np.int32)
        present = self.lengths > index
        result[present] = self.values[self.offsets[:-1][present] + index]
        return result

    def xor_rows(self, entries: np.ndarray) -> np.ndarray:
        """The XOR over each row of `entries`, an array that runs parallel to `values`."""
        running = np.zeros(len(entries) + 1, dtype=entries.dtype)
        np.bitwise_xor.accumulate(entries, out=running[1:])
        return running[self.offsets[1:]] ^ running[self.offsets[:-1]]

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions i < j in `values` of every two entries that share a row."""
        positions = np.arange(len(self.values))
        later = np.repeat(self.offsets[1:], self.lengths) - positions - 1
        return np.repeat(positions, later), ranges(positions + 1, later)

    def to_matrix(self, num_columns: int) -> scipy.sparse.csr_array:
        """Ones at the columns that each row lists."""
        ones = np.ones(len(self.values), dtype=np.int32)
        return scipy.sparse.csr_array((ones, self.values, self.offsets), shape=(len(self), num_columns))

    def to_lists(self) -> list[list[int]]:
        values, offsets = self.values.tolist(), self.offsets.tolist()
        return [values[offsets[row] : offsets[row + 1]] for row in range(len(self))]


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """So many consecutive numbers from each start, in turn."""
    numbers = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    numbers += np.arange(len(numbers))
    return numbers


def flip_bits(packed: np.ndarray, shots: np.ndarray, bits: Ragged) -> None:
    """Flips, in place, the bits that row k lists in bit-packed shot `shots[k]`."""
    values = bits.values
    np.bitwise_xor.at(packed, (np.repeat(shots, bits.lengths), values >> 3), (1 << (values & 7)).astype(np.uint8))


def run_starts(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal entries begins."""
    begins = np.ones(len(ordered), dtype=bool)
    begins[1:] = ordered[1:] != ordered[:-1]
    return np.flatnonzero(begins)
