"""Turns a model into flat arrays. Loops are read once and unrolled by NumPy, which is far quicker than Python."""

import re
from dataclasses import dataclass, field

import numpy as np
import stim

from harmony_sinter._model import limits
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms

_DETECTOR, _OBSERVABLE, _END_OF_PIECE, _END_OF_ERROR = range(4)
_STRUCTURE = re.compile(r"\n *(repeat \d+|\}|shift_detectors[^\n]*)")
_ERROR = re.compile(r"error\(([^)]*)\)([^\n]*)")


@dataclass(frozen=True, eq=False)
class WrittenErrors:
    """The errors of the flattened model, in its order. `pieces[i]` lists the rows of `symptoms` that error i joins."""

    probabilities: np.ndarray
    pieces: Ragged
    symptoms: Symptoms

    @property
    def fingerprints(self) -> np.ndarray:
        """Of what each error flips as a whole."""
        return self.pieces.xor_rows(self.symptoms.fingerprints[self.pieces.values])


@dataclass
class _Block:
    """A stretch of the model as a stream of (kind, index) tokens."""

    repetitions: int = 1
    shift: int = 0
    num_tokens: int = 0
    probabilities: list[np.ndarray] = field(default_factory=lambda: [np.zeros(0)])
    kinds: list[np.ndarray] = field(default_factory=lambda: [np.zeros(0, dtype=np.int8)])
    indices: list[np.ndarray] = field(default_factory=lambda: [np.zeros(0, dtype=np.int32)])

    def add_lines(self, text: str) -> None:
        errors = _ERROR.findall(text)
        if not errors:
            return
        targets = "".join([f"{error[1]} {_END_OF_ERROR} 0" for error in errors])
        targets = targets.replace("D", f"{_DETECTOR} ").replace("L", f"{_OBSERVABLE} ")
        tokens = np.fromstring(targets.replace("^", f"{_END_OF_PIECE} 0"), dtype=np.int64, sep=" ")
        probabilities = np.array([float(error[0]) for error in errors])
        self._add(probabilities, tokens[::2].astype(np.int8), tokens[1::2], 1, 0)

    def add_loop(self, body: "_Block") -> None:
        if body.num_tokens and body.repetitions:
            self._add(*body.joined(), body.repetitions, body.shift)
        self.shift += body.repetitions * body.shift

    def joined(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.concatenate(self.probabilities), np.concatenate(self.kinds), np.concatenate(self.indices)

    def _add(self, probabilities: np.ndarray, kinds: np.ndarray, indices: np.ndarray, times: int, step: int) -> None:
        self.num_tokens += times * len(kinds)
        limits.require_at_most(self.num_tokens, limits.MAX_TARGETS, "error targets or more")
        moves = kinds == _DETECTOR
        shifts: np.ndarray = np.zeros(times, dtype=np.int32)
        if moves.any():
            last_shift = self.shift + (times - 1) * step
            limits.require_at_most(last_shift + int(indices[moves].max()) + 1, limits.MAX_DETECTORS, "detectors")
            shifts = np.linspace(self.shift, last_shift, times).round().astype(np.int32)
        self.probabilities.append(np.tile(probabilities, times))
        self.kinds.append(np.tile(kinds, times))
        self.indices.append((indices.astype(np.int32) + shifts[:, None] * moves).ravel())


def parse_errors(dem: stim.DetectorErrorModel) -> WrittenErrors:
    limits.check_model_size(dem)
    open_blocks = [_Block()]
    for position, text in enumerate(_STRUCTURE.split(f"\n{dem.without_tags()}")):
        if position % 2 == 0:
            open_blocks[-1].add_lines(text)
        elif text == "}":
            body = open_blocks.pop()
            open_blocks[-1].add_loop(body)
        elif text.startswith("repeat"):
            open_blocks.append(_Block(repetitions=int(text.split()[-1])))
        else:
            open_blocks[-1].shift += int(text.split()[-1])
    probabilities, kinds, indices = open_blocks.pop().joined()

    ends_piece = kinds >= _END_OF_PIECE
    piece_of_token = np.cumsum(ends_piece, dtype=np.int32)
    num_pieces = int(np.count_nonzero(ends_piece))
    detectors, observables = (
        Ragged.from_odd_pairs(piece_of_token[kinds == kind], indices[kinds == kind], num_pieces)
        for kind in (_DETECTOR, _OBSERVABLE)
    )
    symptoms, piece_ids = Symptoms(detectors, observables).distinct()
    lengths = np.diff(np.flatnonzero(kinds[ends_piece] == _END_OF_ERROR), prepend=-1)
    return WrittenErrors(probabilities, Ragged.from_lengths(lengths, piece_ids), symptoms)
