"""The heralds in a stretch of a model, and the table by which a window reads them."""

import enum
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders.conditioning.possibility import is_uncertain
from harmony_sinter._model.folding import joined, moved
from harmony_sinter._model.heralds.finding import MAX_RANK, find_heralds
from harmony_sinter._model.heralds.heralds import Heralds
from harmony_sinter._model.heralds.misreading import Misreading
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import NEVER, to_probability
from harmony_sinter._model.symptoms import Symptoms

# A window is compiled from a stretch that is this many spans wider on each side. Heralds up to a span outside it flag
# its errors, and are known by their own errors, which reach a span further.
MARGIN_SPANS = 2


@dataclass(frozen=True, eq=False)
class HeraldTable:
    """The fields on heralds of `Window` in src/harmony/stream/window.h."""

    detectors: np.ndarray
    errors: Ragged
    gains: np.ndarray
    flips: Symptoms


_NO_ROWS = Ragged.from_lists([])
NO_HERALDS = HeraldTable(np.zeros(0, dtype=np.int32), _NO_ROWS, np.zeros(0), Symptoms(_NO_ROWS, _NO_ROWS))


class Reading(enum.Enum):
    """Which heralds are read as such. The others are detectors like any other, which is slower and less accurate."""

    ALL = enum.auto()
    EXCLUSIVE = enum.auto()
    NONE = enum.auto()


def find_inner_heralds(
    written: WrittenErrors, size: int, span: int, misreading: Misreading, reading: Reading = Reading.ALL
) -> tuple[WrittenErrors, Heralds | None]:
    """The heralds that are at least a span from both ends of a stretch, and the errors that they refer to.

    Nearer the ends, a detector lacks some of its errors and could pass for a herald.
    """
    if reading is Reading.NONE:
        return written, None
    near = np.setdiff1d(np.arange(size), np.arange(span, size - span))
    errors, heralds = _find_except(near, written, size, misreading)
    if heralds and reading is Reading.EXCLUSIVE and not heralds.exclusive.all():
        return _find_except(np.append(near, heralds.detectors[~heralds.exclusive]), written, size, misreading)
    return errors, heralds


def _find_except(
    barred: np.ndarray, written: WrittenErrors, size: int, misreading: Misreading
) -> tuple[WrittenErrors, Heralds | None]:
    """Each barred detector gets more errors than a herald can have. They come last, and reach past the stretch."""
    past = size + np.arange(2**MAX_RANK + 1)
    pairs = np.column_stack([np.repeat(barred, len(past)), np.tile(past, len(barred))])
    count = len(pairs)
    symptoms = Symptoms(
        Ragged.from_lengths(np.full(count, 2), pairs.ravel()), Ragged.from_lengths(np.zeros(count, int), np.zeros(0))
    )
    padded = joined([written, WrittenErrors(np.full(count, NEVER), Ragged.singletons(np.arange(count)), symptoms)])
    heralds = find_heralds(padded, is_uncertain(padded.probabilities), misreading)
    return (padded, heralds) if heralds else (written, None)


class WindowHeralds:
    """Heralds of a stretch in which the window starts at detector `origin`. `own` marks those whose flips it applies.

    Attributes:
        errors: The stretch's errors while all heralds are silent, without the heralds.
        silent_flips: What is then known to have happened.
    """

    def __init__(self, heralds: Heralds, written: WrittenErrors, origin: int, own: np.ndarray) -> None:
        self._heralds, self._origin, self._own = heralds, origin, own
        self._silent, self._fired = heralds.condition_all(fired=False), heralds.condition_all(fired=True)
        self.errors = heralds.removed_from(written, self._silent.strengths)
        outcomes = len(written.probabilities) + np.arange(len(heralds.probabilities))
        self._effects = self.errors.symptoms.combined(self.errors.pieces.take(outcomes))
        self.silent_flips = self._effects.take(self._silent.likeliest[own])

    def account(self, start: int, stop: int, span: int) -> bytes:
        """What it takes the heralds between two detectors of the window to be. Windows that overlap must agree."""
        places = self._heralds.detectors - self._origin - start
        within = (places >= 0) & (places < stop - start)
        outcomes = np.append(self._silent.likeliest[within], self._fired.likeliest[within])
        flips = moved(self._effects.take(outcomes), span - self._origin - start)
        return places[within].astype(np.int64).tobytes() + flips.fingerprints.tobytes()

    def undetectable(self, commit: int) -> WrittenErrors:
        """The outcomes that flip no detector. They count in the window that commits their herald."""
        rows = np.flatnonzero(self._is_undetectable(commit))
        probabilities = to_probability(self._silent.strengths[rows])
        return WrittenErrors(probabilities, Ragged.singletons(np.arange(len(rows))), self._effects.take(rows))

    def _is_undetectable(self, commit: int) -> np.ndarray:
        places = (self._heralds.detectors - self._origin)[self._heralds.herald_of]
        return (self._effects.detectors.lengths == 0) & (places >= 0) & (places < commit)

    def table(self, mechanisms: Symptoms, size: int, commit: int) -> HeraldTable:
        """For a window of `size` detectors with these errors."""
        heralds, silent, fired = self._heralds, self._silent, self._fired
        firsts = self._effects.detectors.column(0, -1) - self._origin
        errors = mechanisms.find(moved(self._effects, -self._origin, size).fingerprints)
        acts = (errors >= 0) & ((firsts >= 0) & (firsts < size) | self._is_undetectable(commit))
        changes = np.column_stack([silent.likeliest, fired.likeliest])[self._own].ravel()
        return HeraldTable(
            (heralds.detectors - self._origin).astype(np.int32),
            Ragged.from_lengths(np.bincount(heralds.herald_of[acts], minlength=len(heralds)), errors[acts]),
            (fired.strengths - silent.strengths)[acts],
            moved(self._effects.combined(Ragged.from_lengths(2 * self._own, changes)), -self._origin),
        )
