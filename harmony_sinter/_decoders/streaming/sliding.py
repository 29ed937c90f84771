"""Shots on their way through the windows of a model, with the probabilities that they bring."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.conditioning.conditioner import SAME_PROBABILITY
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.streaming.window import Known, Window
from harmony_sinter._model.folding import Copies, FoldedModel


@dataclass(frozen=True, eq=False)
class _Named:
    """Errors by their rising first detectors, with a column of probabilities for each."""

    firsts: np.ndarray
    copies: Copies
    probabilities: np.ndarray


class Sliding:
    """For one thread at a time."""

    def __init__(self, folded: FoldedModel, windows: list[Window], native: _native.Stream, shots: int) -> None:
        self._folded, self._windows, self.native, self._shots = folded, windows, native, shots
        # The probabilities that a window may yet need. Those of errors that flip no detector wait for the last.
        self._named: list[_Named] = []
        self._undetectable: list[_Named] = []

    @property
    def has_probabilities(self) -> bool:
        return bool(self._named or self._undetectable)

    @property
    def predictions(self) -> np.ndarray:
        """Bit-packed, of what is committed."""
        return self.native.results.predictions.reshape(self._shots, (self._folded.num_observables + 7) // 8)

    def push(self, events: np.ndarray, count: int, given: Given | None) -> None:
        """Takes the next `count` detectors, bit-packed. If it refuses the probabilities, nothing changes."""
        if given:
            self._add(given)
        self.native.push(events, count, self._condition if self.has_probabilities else None)

    def decoded(self) -> Decoded:
        """Once all detectors have arrived."""
        results, culprits, predictions = self.native.results, self.native.culprits, self.predictions
        predictions[culprits >= 0] = 0
        if not self.native.with_confidence:
            return Decoded(predictions, culprits=culprits)
        confidence, failure = results.confidence, results.failure_probability
        each = results.observable_confidence.reshape(self._shots, self._folded.num_observables)
        for array, blank in ((confidence, 0), (failure, 1), (each, 0)):
            array[culprits >= 0] = blank
        return Decoded(predictions, confidence, {"observable_confidence": each}, None, failure, culprits)

    def first_detectors(self, copies: Copies) -> np.ndarray:
        """An error that flips none belongs to the last window."""
        firsts = self._folded.firsts[copies.rows]
        return np.where(firsts < 0, self._folded.num_detectors - 1, firsts + copies.shifts)

    def open_errors(self, errors: np.ndarray) -> np.ndarray:
        """Those of the flattened model's errors to which a push could still give probabilities."""
        return errors[self.first_detectors(self._folded.locate(errors)) >= self.native.pushed]

    def _add(self, given: Given) -> None:
        self._folded.require_every_copy("per-shot probabilities")
        copies, theirs = self._folded.locate(given.errors), given.take(slice(None)).probabilities
        own, firsts = self._folded.written.probabilities[copies.rows], self.first_detectors(copies)
        changed = np.flatnonzero((np.abs(theirs - own) > SAME_PROBABILITY * np.minimum(own, 1 - own)).any(axis=0))
        if len(late := changed[firsts[changed] < self.native.pushed]):
            raise ValueError(
                f"Error {given.errors[late[0]]} flips detector D{firsts[late[0]]}, which an earlier push brought. "
                "Give an error's probabilities no later than its first detector."
            )
        changed = changed[np.argsort(firsts[changed], kind="stable")]
        is_seen = self._folded.firsts[copies.rows[changed]] >= 0
        for kept, columns in ((self._named, changed[is_seen]), (self._undetectable, changed[~is_seen])):
            if len(columns):
                kept.append(_Named(firsts[columns], copies.take(columns), theirs[:, columns]))

    def _condition(self, index: int, start: int, frames: np.ndarray) -> Known | None:
        folded, window = self._folded, self._windows[index]
        origin, frame = start - window.frame.margin, window.frame
        is_last = start + frame.size == folded.num_detectors
        self._named = [each for each in self._named if each.firsts[-1] >= origin]
        named = self._named + self._undetectable if is_last else self._named
        parts = [(each, slice(*each.firsts.searchsorted([origin, origin + frame.width]))) for each in named]
        if not any(rows.start < rows.stop for _, rows in parts):
            return None
        copies = Copies.joined([each.copies.take(rows) for each, rows in parts])
        table = np.hstack([each.probabilities[:, rows] for each, rows in parts])
        columns = np.flatnonzero(folded.is_between(copies, origin, origin + frame.width))
        words = folded.placed_shapes(copies.take(columns), origin)
        errors, probabilities = window.errors_like(np.sort(words)), table[:, columns[np.argsort(words)]]
        if is_last:
            rows, merged = folded.undetectable_with(copies, table)
            # They are the last errors of its frame.
            errors = np.append(errors, len(window.conditioner.parts.written.probabilities) + rows)
            probabilities = np.hstack([probabilities, merged])
        given = Given(errors.astype(np.int32), np.ascontiguousarray(probabilities))
        return window.condition(frames.reshape(self._shots, (frame.width + 7) // 8), given)
