"""Files of shots, read and written a batch at a time."""

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from harmony_sinter._files import shot_formats
from harmony_sinter._files.input import input_name, opened_input
from harmony_sinter._files.output import is_stream
from harmony_sinter._files.probabilities import ProbabilityFile
from harmony_sinter._files.shot_formats import PTB64_GROUP, Layout
from harmony_sinter._files.text import FileError

_RARE_ENDING = 0.1


@dataclasses.dataclass(frozen=True)
class ShotFile:
    """A file to read. The path "-" is standard input."""

    path: str
    format: str
    layout: Layout

    @property
    def name(self) -> str:
        return input_name(self.path)

    def batches(self) -> Iterator[np.ndarray]:
        """Yields non-empty boolean arrays with a row per shot."""
        with opened_input(self.path) as stream:
            yield from filter(len, shot_formats.parse(stream, self.name, self.format, self.layout))


def side_by_side(files: Sequence[ShotFile | ProbabilityFile]) -> Iterator[list[np.ndarray]]:
    """Yields the same shots of every file together, and fails if the files differ in length."""
    streams = [file.batches() for file in files]
    if all(file.format == "hits" for file in files):
        streams[0] = _minding_blank_end(streams[0], files[0].name)
    pending: list[np.ndarray] = [np.zeros((0, 0), bool) for _ in files]
    done = 0
    while True:
        pending = [rest if len(rest) else next(stream, rest) for rest, stream in zip(pending, streams, strict=True)]
        count = min(map(len, pending))
        if not count:
            break
        yield [batch[:count] for batch in pending]
        pending = [batch[count:] for batch in pending]
        done += count

    formats = {file.format for file in files}
    shortest = files[[len(rest) for rest in pending].index(0)]
    for file, rest, stream in zip(files, pending, streams, strict=True):
        surplus, blank = len(rest), not rest.any()
        for batch in stream:
            surplus, blank = surplus + len(batch), blank and not batch.any()
        # In hits a blank line is a shot, so only another file can show that some are just blank lines.
        if surplus and blank and file.format == "hits":
            message = f"Ignoring {surplus:,} blank lines that end {file.name}: {shortest.name} has {done:,} shots."
            warnings.warn(message, stacklevel=1)
        elif surplus:
            raise FileError(
                f"{shortest.name} has {done:,} shots, but {file.name} has {done + surplus:,}. "
                "One is truncated, in another format or from another experiment."
                + (" In hits, every blank line is a shot, even at the end." if "hits" in formats else "")
            )


def _minding_blank_end(batches: Iterator[np.ndarray], name: str) -> Iterator[np.ndarray]:
    """Warns if a hits file ends in more blank lines than its share of shots with no hits accounts for."""
    shots = with_hits = ending = 0
    for batch in batches:
        rows = np.flatnonzero(batch.any(axis=1))
        shots, with_hits = shots + len(batch), with_hits + len(rows)
        ending = len(batch) - 1 - int(rows[-1]) if len(rows) else ending + len(batch)
        yield batch
    if ending and with_hits and (1 - with_hits / (shots - ending)) ** ending < _RARE_ENDING:
        warnings.warn(
            f"{name} ends in {ending:,} blank line{'s' * (ending > 1)}. In hits each is a shot, so it holds {shots:,} "
            f"shots, not {shots - ending:,}. Delete any that an editor or a script added.",
            stacklevel=1,
        )


def count_shots(files: Sequence[ShotFile | ProbabilityFile]) -> int | None:
    """Checks whole files before time is spent decoding them. Returns None if one can be read only once."""
    if any(is_stream(file.path) for file in files):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The reading that follows gives them.
        return sum(len(batches[0]) for batches in side_by_side(files))


class ShotWriter:
    """Encodes batches of any size, holding back what does not yet fill a group of ptb64.

    `prefix` marks bits in the dets format. Call `check_complete` before keeping the stream's bytes.
    """

    def __init__(self, stream: IO[bytes], path: str, format: str, prefix: str) -> None:
        self._stream = stream
        self._path = path
        self._format = format
        self._prefix = prefix
        self._group = PTB64_GROUP if format == "ptb64" else 1
        self._held: list[np.ndarray] = []
        self._count = 0

    def write(self, shots: np.ndarray) -> None:
        self._count += len(shots)
        shots = np.concatenate([*self._held, shots])
        whole = len(shots) - len(shots) % self._group
        self._stream.write(shot_formats.encode(shots[:whole], self._format, self._prefix))
        self._held = [shots[whole:]]

    def check_complete(self) -> None:
        check_count_fits(self._path, self._format, self._count)


def check_count_fits(path: str, format: str, count: int) -> None:
    if format == "ptb64" and count % PTB64_GROUP:
        raise FileError(f"Cannot write {count:,} shots to {path}: ptb64 needs a multiple of 64. Use b8 or 01.")
