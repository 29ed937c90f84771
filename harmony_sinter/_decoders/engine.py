"""What a compiled decoder asks of its engine: the part that turns detection events into predictions.

An engine is built from an `ErrorModel`, or from its `Mechanisms` alone, and may hold other engines. It sees only
possible shots, without the model's fixed flips, and answers without them too. It must be thread-safe.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from harmony_sinter._decoders.results import Decoded, Members
from harmony_sinter._model.ragged import Ragged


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
        starts = self.mechanisms.offsets[shots]
        taken = self.mechanisms.take(shots)
        positions = np.repeat(starts - taken.offsets[:-1], taken.lengths) + np.arange(len(taken.values))
        return Overlay(taken, self.probabilities[positions])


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


class Engine(Protocol):
    method: str
    """How it decodes this model, in words."""

    chunk_shots: int
    """The shots to hand it at once. Ctrl-C is noticed between chunks, so they should take a fraction of a second."""

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        """Decodes one or more shots. With `soft`, the predictions are the same and come with a confidence."""


@runtime_checkable
class FindsErrors(Protocol):
    """An engine behind `decode_to_errors`."""

    def chosen_errors(self, shot: Batch) -> list[int]:
        """The mechanisms behind the prediction for a batch of one shot.

        Indices past the last mechanism are dropped, and real errors are found for whatever is then unexplained.
        """


@runtime_checkable
class HasMembers(Protocol):
    """An engine behind `decode_members`."""

    def members(self, batch: Batch, weigh_unanimous: bool) -> Members:
        """Every member's bit-packed prediction and weight. Shots with no dissent need weights only on request."""
