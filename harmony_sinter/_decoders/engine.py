"""What a compiled decoder asks of its engine: the part that turns detection events into predictions.

An engine is built from an `ErrorModel`, or from its `Mechanisms` alone, and may hold other engines. It sees only
possible shots, without heralds and without the flips that are known to have happened, and answers without them too.
It must be thread-safe.
"""

from typing import Protocol, runtime_checkable

from harmony_sinter._decoders.results import Decoded, Members, Solutions
from harmony_sinter._model.batch import Batch, Overlay

__all__ = ["Batch", "Overlay"]

NETWORK_SETTINGS = frozenset({"gauge", "max_memory_bytes"})


class Engine(Protocol):
    method: str
    """How it decodes this model, in words."""

    chunk_shots: int
    """The shots to hand it at once. Ctrl-C is noticed between chunks, so they should take a fraction of a second."""

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        """Decodes one or more shots. With `soft`, the predictions are the same and come with a confidence."""


@runtime_checkable
class IgnoresSettings(Protocol):
    """An engine that was chosen for its model, and has no use for some settings of its decoder."""

    ignored: frozenset[str]


@runtime_checkable
class FindsErrors(Protocol):
    """An engine behind `decode_to_errors`."""

    def solve(self, batch: Batch) -> Solutions:
        """The predictions of `decode` for one or more shots, with the mechanisms behind them."""


@runtime_checkable
class HasMembers(Protocol):
    """An engine behind `decode_members`."""

    def members(self, batch: Batch, weigh_unanimous: bool) -> Members:
        """Every member's bit-packed prediction and weight. Shots with no dissent need weights only on request."""
