"""A NumPy .npy file with a probability for each measurement of each shot, read a batch at a time.

NumPy's own reader takes the whole array, or maps it, which a pipe does not allow.
"""

import dataclasses
import os
import tokenize
import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from harmony_sinter._files.input import input_name, opened_input
from harmony_sinter._files.text import FileError

_VALUES_PER_BATCH = 2**19
_MOST_ABOVE_HALF = 0.1
_ZIP_MAGIC = b"PK"
_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_HOW_TO_WRITE = "Write it with numpy.save."


@dataclasses.dataclass(frozen=True)
class _Header:
    shots: int
    dtype: np.dtype
    by_columns: bool


@dataclasses.dataclass(frozen=True)
class ProbabilityFile:
    """A file to read. The path "-" is standard input."""

    path: str
    measurements: int
    format = "npy"

    @property
    def name(self) -> str:
        return input_name(self.path)

    def batches(self) -> Iterator[np.ndarray]:
        """Yields non-empty float64 arrays with a row per shot."""
        with opened_input(self.path) as stream:
            header = self._read_header(stream)
            step = max(1, _VALUES_PER_BATCH // max(1, self.measurements))
            read = self._columns if header.by_columns and self.measurements else self._rows
            for index, batch in enumerate(read(stream, header, step)):
                checked = self._checked(batch.astype(np.float64, order="C"), first_shot=index * step)
                if not index and checked.size:
                    self._warn_if_mostly_misread(checked)
                yield checked
            if stream.read(1):
                raise FileError(
                    f"{self.name} goes on after its array of {header.shots:,} shots. Save all the shots as one array."
                )

    def _read_header(self, stream: BinaryIO) -> _Header:
        magic = stream.read(npy.MAGIC_LEN)
        if magic.startswith(_ZIP_MAGIC):
            raise FileError(f"{self.name} is an archive, as numpy.savez writes, not one array. {_HOW_TO_WRITE}")
        version = tuple(magic[len(npy.MAGIC_PREFIX) :])
        if not magic.startswith(npy.MAGIC_PREFIX) or version not in _HEADER_READERS:
            raise FileError(f"{self.name} is not a .npy file of numbers. {_HOW_TO_WRITE}")
        try:
            shape, by_columns, dtype = _HEADER_READERS[version](stream)
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError, RecursionError) as error:
            raise FileError(f"{self.name} has a damaged .npy header. {_HOW_TO_WRITE}") from error
        if dtype.kind not in "fiub":
            raise FileError(f"{self.name} holds values of type {dtype}. Save the probabilities as real numbers.")
        if len(shape) != 2 or shape[0] < 0 or shape[1] != self.measurements:
            hint = " Transpose it." if len(shape) == 2 and shape[0] == self.measurements else ""
            raise FileError(
                f"{self.name} has shape {shape}, expected (shots, {self.measurements}): a column for each "
                f"measurement of the circuit, in the order of its record.{hint}"
            )
        return _Header(shape[0], dtype, by_columns)

    def _rows(self, stream: BinaryIO, header: _Header, step: int) -> Iterator[np.ndarray]:
        for start in range(0, header.shots, step):
            shots = min(step, header.shots - start)
            yield self._values(stream, header, shots * self.measurements).reshape(shots, self.measurements)

    def _columns(self, stream: BinaryIO, header: _Header, step: int) -> Iterator[np.ndarray]:
        """NumPy saves a transposed array in this order, as it does most that come from pandas or MATLAB."""
        if not stream.seekable():
            raise FileError(
                f"{self.name} is stored column by column, which a pipe cannot stream. Give it as a file, or save "
                "numpy.ascontiguousarray(probabilities)."
            )
        origin, size = stream.tell(), header.dtype.itemsize
        if os.fstat(stream.fileno()).st_size < origin + size * header.shots * self.measurements:
            raise self._truncated(header)
        for start in range(0, header.shots, step):
            columns = []
            for measurement in range(self.measurements):
                stream.seek(origin + size * (measurement * header.shots + start))
                columns.append(self._values(stream, header, min(step, header.shots - start)))
            yield np.column_stack(columns)

    def _values(self, stream: BinaryIO, header: _Header, count: int) -> np.ndarray:
        data = stream.read(count * header.dtype.itemsize)
        if len(data) < count * header.dtype.itemsize:
            raise self._truncated(header)
        return np.frombuffer(data, header.dtype)

    def _truncated(self, header: _Header) -> FileError:
        return FileError(f"{self.name} is truncated: it ends before the {header.shots:,} shots that it declares.")

    def _warn_if_mostly_misread(self, batch: np.ndarray) -> None:
        """A measurement is reported as its likelier value, so a misreading is seldom likelier than not."""
        share = np.mean(batch > 0.5)
        if share > _MOST_ABOVE_HALF:
            inverted = np.mean(batch < 0.5) < _MOST_ABOVE_HALF
            likely = "1 - p, the probability of a right reading" if inverted else "the probability of reading 0 or 1"
            warnings.warn(
                f"{share:.0%} of the first values in {self.name} are above one half. It likely holds {likely}. "
                "Give the probability p that each measurement was misread.",
                stacklevel=1,
            )

    def _checked(self, batch: np.ndarray, first_shot: int) -> np.ndarray:
        valid = (batch >= 0) & (batch <= 1)
        if not valid.all():
            shot, measurement = np.argwhere(~valid)[0]
            raise FileError(
                f"{self.name}: shot {first_shot + shot}, measurement {measurement} (counting from 0) has "
                f"{batch[shot, measurement]}. Give the probability that it was misread, from 0 to 1."
            )
        return batch
