"""A NumPy .npy file with a probability for each measurement of each shot, read a batch at a time."""

import contextlib
import dataclasses
import os
import shutil
import tempfile
import tokenize
import warnings
from collections.abc import Iterator

import numpy as np

from harmony_sinter._files.input import input_name, opened_input
from harmony_sinter._files.output import is_stream
from harmony_sinter._files.text import FileError

_VALUES_PER_BATCH = 2**19
_MOST_ABOVE_HALF = 0.1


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
        step = max(1, _VALUES_PER_BATCH // max(1, self.measurements))
        with self._on_disk() as path:
            for start in range(0, len(self._mapped(path)), step):
                # Each batch is mapped afresh, so that the pages of earlier ones are let go.
                batch = self._checked(np.array(self._mapped(path)[start : start + step], np.float64, order="C"), start)
                if not start and batch.size:
                    self._warn_if_mostly_misread(batch)
                yield batch

    @contextlib.contextmanager
    def _on_disk(self) -> Iterator[str]:
        """NumPy cannot map a pipe."""
        if not is_stream(self.path):
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            with opened_input(self.path) as stream, open(path := os.path.join(folder, "piped.npy"), "wb") as copy:
                shutil.copyfileobj(stream, copy)
            yield path

    def _mapped(self, path: str) -> np.ndarray:
        try:
            array = np.lib.format.open_memmap(path, "r")
        except (ValueError, TypeError, SyntaxError, OverflowError, tokenize.TokenError, RecursionError) as error:
            raise FileError(
                f"{self.name} is truncated, or is not a .npy file of numbers ({str(error)[:100]}). Write one array "
                "with numpy.save, not numpy.savez or numpy.savetxt."
            ) from error
        if array.dtype.kind not in "fiub":
            raise FileError(f"{self.name} holds values of type {array.dtype}. Save the probabilities as real numbers.")
        if array.ndim != 2 or array.shape[1] != self.measurements:
            hint = " Transpose it." if array.ndim == 2 and len(array) == self.measurements else ""
            raise FileError(
                f"{self.name} has shape {array.shape}, expected (shots, {self.measurements}): a column for each "
                f"measurement of the circuit, in the order of its record.{hint}"
            )
        if os.path.getsize(path) > array.offset + array.nbytes:
            raise FileError(
                f"{self.name} goes on after its array of {len(array):,} shots. Save all the shots as one array."
            )
        return array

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
