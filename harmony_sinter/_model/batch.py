"""Shots of a model, each of which may have probabilities of its own."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.ragged import Ragged, ranges


@dataclass(frozen=True, eq=False)
class Overlay:
    """The probabilities in which each shot differs from the model.

    Attributes:
        mechanisms: One row per shot, of distinct mechanisms.
        probabilities: Parallel to `mechanisms.values`. Each replaces the model's for that shot, and is at most 1/2.
            An error that cannot happen has the tiny probability `NEVER`, so that its weight is finite.
    """

    mechanisms: Ragged
    probabilities: np.ndarray

    def take(self, shots: np.ndarray) -> "Overlay":
        taken = self.mechanisms.take(shots)
        return Overlay(taken, self.probabilities[ranges(self.mechanisms.offsets[shots], taken.lengths)])


@dataclass(frozen=True, eq=False)
class Batch:
    """Shots to decode.

    Attributes:
        events: Contiguous uint8, (shots, bytes), bit-packed.
        overlay: None if every shot has the model's own probabilities.
    """

    events: np.ndarray
    overlay: Overlay | None = None

    def __len__(self) -> int:
        return len(self.events)

    @property
    def is_overlaid(self) -> np.ndarray:
        """Which shots have probabilities of their own."""
        return self.overlay.mechanisms.lengths > 0 if self.overlay else np.zeros(len(self), dtype=bool)

    def take(self, shots: np.ndarray) -> "Batch":
        """The shots at these indices."""
        return Batch(self.events[shots], self.overlay and self.overlay.take(shots))
