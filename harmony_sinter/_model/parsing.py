"""Turns a model into flat arrays. Loops are read once and unrolled by NumPy, which is far quicker than Python."""

import dataclasses
import math
import re
from dataclasses import dataclass, field

import numpy as np
import stim

from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model import limits
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_strength
from harmony_sinter._model.symptoms import Symptoms

_DETECTOR, _OBSERVABLE, _END_OF_PIECE, _END_OF_ERROR = range(4)
_STRUCTURE = re.compile(r"\n *(repeat \d+|\}|shift_detectors[^\n]*)")
_ERROR = re.compile(r"error\(([^)]*)\)([^\n]*)")


def is_uncertain(probabilities: np.ndarray) -> np.ndarray:
    return (probabilities > 0) & (probabilities < 1)


@dataclass(frozen=True, eq=False)
class WrittenErrors:
    """The errors of the flattened model, in its order. `pieces[i]` lists the rows of `symptoms` that error i joins.

    Attributes:
        flat_indices: None, unless copies were merged. Then the index of each error's first copy in the flattened model.
    """

    probabilities: np.ndarray
    pieces: Ragged
    symptoms: Symptoms
    flat_indices: np.ndarray | None = None

    def require_every_copy(self, purpose: str) -> None:
        if self.flat_indices is not None:
            raise UnsupportedModelError(
                f"The model's loops copy errors {limits.COPIES_MERGED:,} times or more without shifting detectors, "
                f"which is past the limit for {purpose}. Write each such error once, with its total probability."
            )

    @property
    def is_uncertain(self) -> np.ndarray:
        return is_uncertain(self.probabilities)

    def effects(self, errors: np.ndarray | None = None) -> Symptoms:
        """What each error flips as a whole, or each of these."""
        return self.symptoms.combined(self.pieces if errors is None else self.pieces.take(errors))

    @property
    def fingerprints(self) -> np.ndarray:
        """Of what each error flips as a whole."""
        return self.pieces.xor_rows(self.symptoms.fingerprints[self.pieces.values])


@dataclass(frozen=True, eq=False)
class _Tokens:
    """Errors as a stream of (kind, index) tokens. `probabilities` and `flat_indices` have an entry for each error."""

    probabilities: np.ndarray
    flat_indices: np.ndarray
    kinds: np.ndarray
    indices: np.ndarray


@dataclass
class _Block:
    """A stretch of the model. `num_errors` and `num_targets` count every copy, and `num_tokens` what is unrolled."""

    num_detectors: int
    repetitions: int = 1
    shift: int = 0
    num_errors: int = 0
    num_targets: int = 0
    num_tokens: int = 0
    parts: list[_Tokens] = field(default_factory=list)

    def add_lines(self, text: str) -> None:
        errors = _ERROR.findall(text)
        if not errors:
            return
        targets = "".join([f"{error[1]} {_END_OF_ERROR} 0" for error in errors])
        targets = targets.replace("D", f"{_DETECTOR} ").replace("L", f"{_OBSERVABLE} ")
        tokens = np.fromstring(targets.replace("^", f"{_END_OF_PIECE} 0"), dtype=np.int64, sep=" ")
        self._count_targets(len(tokens) // 2)
        probabilities = np.array([float(error[0]) for error in errors])
        self._add(_Tokens(probabilities, np.arange(len(errors)), tokens[::2].astype(np.int8), tokens[1::2]), 1, 0, 0)
        self.num_errors += len(errors)

    def add_loop(self, body: "_Block", outer_repetitions: int) -> None:
        self._count_targets(body.repetitions * body.num_targets)
        if body.num_tokens and body.repetitions:
            tokens, times = body.joined(), body.repetitions
            if not body.shift and outer_repetitions * (times - 1) * body.num_errors >= limits.COPIES_MERGED:
                merged = _odd_of_copies(tokens.probabilities, times)
                tokens, times = dataclasses.replace(tokens, probabilities=merged), 1
            self._add(tokens, times, body.shift, body.num_errors)
        self.shift += body.repetitions * body.shift
        self.num_errors += body.repetitions * body.num_errors

    def joined(self) -> _Tokens:
        return _Tokens(
            np.concatenate([np.zeros(0), *(part.probabilities for part in self.parts)]),
            np.concatenate([np.zeros(0, dtype=np.int32), *(part.flat_indices for part in self.parts)]),
            np.concatenate([np.zeros(0, dtype=np.int8), *(part.kinds for part in self.parts)]),
            np.concatenate([np.zeros(0, dtype=np.int32), *(part.indices for part in self.parts)]),
        )

    def _count_targets(self, count: int) -> None:
        self.num_targets += count
        limits.require_at_most(self.num_targets, limits.MAX_TARGETS, "error targets or more")

    def _add(self, tokens: _Tokens, times: int, detector_step: int, error_step: int) -> None:
        self.num_tokens += times * len(tokens.kinds)
        moves = tokens.kinds == _DETECTOR
        last_shift = self.shift + (times - 1) * detector_step
        if moves.any():
            limits.require_at_most(last_shift + int(tokens.indices[moves].max()) + 1, limits.MAX_DETECTORS, "detectors")
        limits.require_memory_to_compile(self.num_detectors, self.num_tokens)
        shifts = np.linspace(self.shift, last_shift, times).round() if moves.any() else np.zeros(times)
        first_errors = self.num_errors + error_step * np.arange(times)
        unrolled = _Tokens(
            np.tile(tokens.probabilities, times),
            (tokens.flat_indices + first_errors[:, None]).ravel().astype(np.int32),
            np.tile(tokens.kinds, times),
            (tokens.indices.astype(np.int32) + shifts.astype(np.int32)[:, None] * moves).ravel(),
        )
        self.parts.append(unrolled)


def _odd_of_copies(probabilities: np.ndarray, copies: int) -> np.ndarray:
    folded = -np.expm1(-copies * to_strength(probabilities)) / 2
    return np.where((probabilities > 0.5) & (copies % 2 == 1), 1 - folded, folded)


def parse_errors(dem: stim.DetectorErrorModel) -> WrittenErrors:
    limits.check_model_size(dem)
    num_detectors = dem.num_detectors
    # Each written instruction is taken for an error of two detectors, until the text shows better.
    limits.require_memory_to_compile(num_detectors, 3 * len(dem))
    open_blocks = [_Block(num_detectors)]
    for position, text in enumerate(_STRUCTURE.split(f"\n{dem.without_tags()}")):
        if position % 2 == 0:
            open_blocks[-1].add_lines(text)
        elif text == "}":
            body = open_blocks.pop()
            open_blocks[-1].add_loop(body, math.prod(block.repetitions for block in open_blocks))
        elif text.startswith("repeat"):
            open_blocks.append(_Block(num_detectors, repetitions=int(text.split()[-1])))
        else:
            open_blocks[-1].shift += int(text.split()[-1])
    num_errors, tokens = open_blocks[0].num_errors, open_blocks.pop().joined()
    kinds, indices = tokens.kinds, tokens.indices

    ends_piece = kinds >= _END_OF_PIECE
    piece_of_token = np.cumsum(ends_piece, dtype=np.int32)
    num_pieces = int(np.count_nonzero(ends_piece))
    detectors, observables = (
        Ragged.from_odd_pairs(piece_of_token[kinds == kind], indices[kinds == kind], num_pieces)
        for kind in (_DETECTOR, _OBSERVABLE)
    )
    symptoms, piece_ids = Symptoms(detectors, observables).distinct()
    lengths = np.diff(np.flatnonzero(kinds[ends_piece] == _END_OF_ERROR), prepend=-1)
    flat_indices = tokens.flat_indices if len(lengths) < num_errors else None
    return WrittenErrors(tokens.probabilities, Ragged.from_lengths(lengths, piece_ids), symptoms, flat_indices)
