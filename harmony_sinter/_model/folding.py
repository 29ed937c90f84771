"""A model with its loops left folded, from which any stretch of detectors can be read."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import stim

from harmony_sinter._model import limits
from harmony_sinter._model.parsing import WrittenErrors, parse_errors
from harmony_sinter._model.ragged import Ragged, ranges
from harmony_sinter._model.strength import to_probability, to_strength
from harmony_sinter._model.symptoms import Symptoms, scramble

MAX_FOLDED = 2**60
# Past every detector that a stretch without loops may name.
_FAR = 2**40


@dataclass(frozen=True, eq=False)
class Copies:
    """Errors of the flattened model: each is one of `FoldedModel.written`, with its detectors shifted."""

    rows: np.ndarray
    shifts: np.ndarray

    @staticmethod
    def joined(parts: list["Copies"]) -> "Copies":
        return Copies(np.concatenate([each.rows for each in parts]), np.concatenate([each.shifts for each in parts]))

    def take(self, places: np.ndarray | slice) -> "Copies":
        return Copies(self.rows[places], self.shifts[places])


@dataclass(frozen=True, eq=False)
class _Lines:
    """Lines that are read as they are. `rows` are those that flip a detector, by their rising `firsts`."""

    first_row: int
    rows: np.ndarray
    firsts: np.ndarray


@dataclass(frozen=True, eq=False)
class _Loop:
    body: "_Block"
    repeats: int


@dataclass(frozen=True, eq=False)
class _Part:
    """After `shift` detectors and `first_error` errors. Its errors' first detectors are from `low` up to `high`."""

    content: _Lines | _Loop
    shift: int
    first_error: int
    low: int
    high: int


@dataclass
class _Block:
    parts: list[_Part] = field(default_factory=list)
    shift: int = 0
    num_errors: int = 0
    low: int = 2 * MAX_FOLDED
    high: int = 0

    def add(self, content: _Lines | _Loop, shift: int, num_errors: int, low: int, high: int) -> None:
        low, high = (self.shift + low, self.shift + high) if low < high else (2 * MAX_FOLDED, 0)
        if num_errors:
            self.parts.append(_Part(content, self.shift, self.num_errors, low, high))
        self.shift, self.num_errors = self.shift + shift, self.num_errors + num_errors
        self.low, self.high = min(self.low, low), max(self.high, high)
        limits.require_at_most(self.shift, MAX_FOLDED, "detectors")
        limits.require_at_most(self.num_errors, MAX_FOLDED, "errors")


class FoldedModel:
    """An error's place in time is the first detector that it flips.

    Attributes:
        written: Each error that the text holds, once. `effects` and `firsts` have a row for each.
        spans: How far each one's last detector is from its first, or -1 if it flips none.
        counts: The copies of each in the flattened model.
        shapes: A word for each, of all but its place in time.
        loop_period: The detectors in one pass of the loop that has the most passes, or 1.
    """

    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        if not isinstance(dem, stim.DetectorErrorModel):
            limits.check_model_size(dem)
        limits.count_instructions(dem)  # Refuses deep nesting.
        self._leaves: list[tuple[WrittenErrors, int]] = []
        self._num_rows, self._most_passes, self.loop_period = 0, 0, 1
        self._root = self._read(dem, 1)
        self.num_detectors, self.num_observables = dem.num_detectors, dem.num_observables
        self.num_errors = self._root.num_errors
        limits.require_at_most(self.num_detectors, MAX_FOLDED, "detectors")
        limits.require_at_most(self.num_observables, limits.MAX_OBSERVABLES, "observables")

        self.written = joined([leaf for leaf, _ in self._leaves])
        self.counts = np.concatenate([np.full(len(leaf.probabilities), count) for leaf, count in self._leaves])
        self.effects = self.written.effects()
        self.firsts, lasts = ends_of(self.effects.detectors)
        self.spans = np.where(self.firsts >= 0, lasts - self.firsts, -1)
        self.span = int(self.spans.max(initial=0))
        self.shapes = self._hash_shapes()

    def require_every_copy(self, purpose: str) -> None:
        for leaf, _ in self._leaves:
            leaf.require_every_copy(purpose)

    def between(self, start: int, stop: int) -> Copies:
        """The errors that flip some of the detectors from `start` up to `stop`, and no others."""
        limits.require_at_most(stop - start, limits.MAX_DETECTORS, "detectors in one window")
        nothing = np.zeros(0, dtype=np.int64)
        found = Copies.joined([Copies(nothing, nothing), *_starting_in(self._root, np.zeros(1, np.int64), start, stop)])
        return found.take(self.is_between(found, start, stop))

    def is_between(self, copies: Copies, start: int, stop: int) -> np.ndarray:
        firsts, spans = copies.shifts + self.firsts[copies.rows], self.spans[copies.rows]
        return (spans >= 0) & (firsts >= start) & (firsts + spans < stop)

    def placed_shapes(self, copies: Copies, origin: int) -> np.ndarray:
        """A word for each, which is equal for errors that are alike and start equally far from `origin`."""
        return self.shapes[copies.rows] ^ scramble(copies.shifts + self.firsts[copies.rows] - origin)

    def errors(self, copies: Copies, origin: int) -> WrittenErrors:
        """With their detectors counted from `origin`."""
        pieces = self.written.pieces.take(copies.rows)
        size = int((self.firsts[copies.rows] + copies.shifts).max(initial=origin)) - origin + 1
        limits.require_memory_to_compile(size, 3 * len(pieces.values), "A window")
        symptoms = moved(self.written.symptoms.take(pieces.values), (copies.shifts - origin)[pieces.rows])
        symptoms, renumbered = symptoms.distinct()
        return WrittenErrors(self.written.probabilities[copies.rows], Ragged(pieces.offsets, renumbered), symptoms)

    def signatures(self, copies: Copies, start: int, stop: int) -> np.ndarray:
        """A word for each detector, which is equal where the errors that start there are alike."""
        words = np.zeros(stop - start, dtype=np.uint64)
        np.add.at(words, copies.shifts + self.firsts[copies.rows] - start, self.shapes[copies.rows])
        return words

    def signature(self, copies: Copies, start: int, stop: int) -> bytes:
        """Equal for stretches with the same errors."""
        return hashlib.sha256(self.signatures(copies, start, stop).tobytes()).digest()

    def undetectable(self) -> WrittenErrors:
        """The errors that flip no detector, each merged with its copies."""
        rows = np.flatnonzero(self.firsts < 0)
        own, counts = self.written.probabilities[rows], self.counts[rows]
        merged = np.where((own > 0) & (own < 1), to_probability(to_strength(own) * counts), 0)
        merged = np.where((own > 0.5) & (counts % 2 == 1), 1 - merged, merged)
        return WrittenErrors(merged, Ragged.singletons(np.arange(len(rows))), self.effects.take(rows))

    def undetectable_with(self, copies: Copies, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of `undetectable` that have one of these copies, counted from its end, and their merged probabilities.

        `probabilities` has a row for each shot, and a column for each copy.
        """
        undetectable, columns = np.flatnonzero(self.firsts < 0), np.flatnonzero(self.firsts[copies.rows] < 0)
        rows, groups, named = np.unique(copies.rows[columns], return_inverse=True, return_counts=True)
        unnamed = (1 - 2 * self.written.probabilities[rows]) ** (self.counts[rows] - named)
        biases = np.tile(unnamed, (len(probabilities), 1))
        np.multiply.at(biases.T, groups, 1 - 2 * probabilities.T[columns])
        return np.flatnonzero(np.isin(undetectable, rows)) - len(undetectable), (1 - biases) / 2

    def locate(self, errors: np.ndarray) -> Copies:
        """From indices among the errors of the flattened model."""
        rows, shifts = np.zeros(len(errors), dtype=np.int64), np.zeros(len(errors), dtype=np.int64)

        def descend(block: _Block, places: np.ndarray, indices: np.ndarray) -> None:
            owners = np.searchsorted([part.first_error for part in block.parts], indices, side="right") - 1
            for owner in np.unique(owners):
                part, own = block.parts[owner], places[owners == owner]
                inner = indices[owners == owner] - part.first_error
                shifts[own] += part.shift
                if isinstance(part.content, _Lines):
                    rows[own] = part.content.first_row + inner
                else:
                    passes, inner = np.divmod(inner, part.content.body.num_errors)
                    shifts[own] += passes * part.content.body.shift
                    descend(part.content.body, own, inner)

        descend(self._root, np.arange(len(errors)), errors)
        return Copies(rows, shifts)

    def periods(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """The loops that alone write the errors between two detectors, from the outside in.

        Yields each one's period, and the detector up to which the errors keep repeating with it.
        """
        block, shift, limit = self._root, 0, self.num_detectors
        while True:
            later = [part for part in block.parts if shift + part.high > start and part.low < part.high]
            met = [part for part in later if shift + part.low < stop]
            if len(met) != 1 or not isinstance(loop := met[0].content, _Loop):
                return
            limit = min([limit, *(shift + part.low for part in later if part is not met[0])])
            block, shift = loop.body, shift + met[0].shift
            if start >= shift + block.high - block.shift:
                yield block.shift, min(limit, shift + loop.repeats * block.shift + block.low)
            earliest = max((start - shift - block.high) // block.shift + 1, 0)
            shift += earliest * block.shift
            if earliest + 1 < loop.repeats:
                limit = min(limit, shift + block.shift + block.low)
            if limit < stop:
                return

    def _read(self, dem: stim.DetectorErrorModel, copies: int) -> _Block:
        block, begin = _Block(), 0
        for place, item in enumerate(dem):
            # A loop that shifts no detectors only copies its errors, and is left to the lines around it.
            if isinstance(item, stim.DemRepeatBlock) and item.repeat_count and _shift(text := item.body_copy()):
                self._add_lines(block, dem[begin:place], copies)
                repeats, begin = item.repeat_count, place + 1
                limits.require_at_most(copies * repeats, MAX_FOLDED, "passes through a loop")
                body = self._read(text, copies * repeats)
                high = body.high + (repeats - 1) * body.shift if body.low < body.high else 0
                block.add(_Loop(body, repeats), repeats * body.shift, repeats * body.num_errors, body.low, high)
                if copies * repeats > self._most_passes:
                    self._most_passes, self.loop_period = copies * repeats, body.shift
        self._add_lines(block, dem[begin:], copies)
        return block

    def _add_lines(self, block: _Block, dem: stim.DetectorErrorModel, copies: int) -> None:
        written = parse_errors(dem)
        firsts = written.effects().detectors.column(0, -1).astype(np.int64)
        rows = np.flatnonzero(firsts >= 0)
        rows = rows[np.argsort(firsts[rows], kind="stable")]
        low, high = (int(firsts[rows[0]]), int(firsts[rows[-1]]) + 1) if len(rows) else (0, 0)
        block.add(_Lines(self._num_rows, self._num_rows + rows, firsts[rows]), _shift(dem), dem.num_errors, low, high)
        self._leaves.append((written, copies))
        self._num_rows += len(firsts)

    def _hash_shapes(self) -> np.ndarray:
        pieces = self.written.pieces
        symptoms = self.written.symptoms.take(pieces.values)
        detectors = symptoms.detectors
        relative = detectors.values.astype(np.int64) - self.firsts[pieces.rows][detectors.rows]
        of_piece = scramble(detectors.xor_rows(scramble(2 * relative)) ^ symptoms.labels)
        return scramble(pieces.xor_rows(of_piece) ^ self.written.probabilities.view(np.uint64))


def ends_of(detectors: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last of each row, or -1."""
    lasts = np.where(detectors.lengths > 0, np.append(detectors.values, -1)[detectors.offsets[1:] - 1], -1)
    return detectors.column(0, -1).astype(np.int64), lasts


def moved(symptoms: Symptoms, shifts: np.ndarray | int, stop: int = 2**31) -> Symptoms:
    """With each row's detectors shifted, and less those that are then negative, or `stop` or more."""
    detectors = symptoms.detectors
    rows = detectors.rows
    values = detectors.values + np.broadcast_to(np.asarray(shifts, dtype=np.int64), len(detectors))[rows]
    kept = (values >= 0) & (values < stop)
    lengths = np.bincount(rows[kept], minlength=len(detectors))
    return Symptoms(Ragged.from_lengths(lengths, values[kept]), symptoms.observables)


def joined(parts: list[WrittenErrors]) -> WrittenErrors:
    """The errors of each in turn."""
    starts = np.cumsum([0, *(len(part.symptoms) for part in parts)])
    first, *later = (Ragged(part.pieces.offsets, part.pieces.values + starts[k]) for k, part in enumerate(parts))
    pieces = first.followed_by(*later)
    symptoms, renumbered = parts[0].symptoms.followed_by(*(part.symptoms for part in parts[1:])).distinct()
    probabilities = np.concatenate([part.probabilities for part in parts])
    return WrittenErrors(probabilities, Ragged(pieces.offsets, renumbered[pieces.values]), symptoms)


def _shift(dem: stim.DetectorErrorModel) -> int:
    """The sum of its shifts, which Stim adds to a detector that follows them."""
    return max((dem + stim.DetectorErrorModel(f"detector D{_FAR}")).num_detectors - _FAR - 1, 0)


def _starting_in(block: _Block, shifts: np.ndarray, start: int, stop: int) -> Iterator[Copies]:
    """The errors of copies of a block, one at each shift, whose first detector is from `start` up to `stop`."""
    if not len(shifts):
        return
    least, most = int(shifts.min()), int(shifts.max())
    for part in block.parts:
        if most + part.high <= start or least + part.low >= stop:
            continue
        own, content = shifts + part.shift, part.content
        if isinstance(content, _Lines):
            owners, places = _ranges(*(np.searchsorted(content.firsts, end - own) for end in (start, stop)))
            yield Copies(content.rows[places], own[owners])
        else:
            body = content.body
            ends = (start - own - body.high) // body.shift + 1, (stop - 1 - own - body.low) // body.shift + 1
            owners, passes = _ranges(*(np.clip(end, 0, content.repeats) for end in ends))
            yield from _starting_in(body, own[owners] + passes * body.shift, start, stop)


def _ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each number in each range, after the index of its range."""
    lengths = np.maximum(stops - starts, 0)
    limits.require_at_most(int(lengths.sum()), limits.MAX_ERRORS, "errors in one window")
    return np.repeat(np.arange(len(starts)), lengths), ranges(starts, lengths)
