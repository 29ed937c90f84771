"""The paper's ensembles: pooled, and layered."""

import abc

import numpy as np
import stim
from numpy.typing import ArrayLike

from harmony_sinter._decoders._native import Lift
from harmony_sinter._decoders.events import pack_events, unpack
from harmony_sinter._decoders.matching import pooling
from harmony_sinter._decoders.matching.base import MemberDecoder
from harmony_sinter._decoders.results import Decoded, Members
from harmony_sinter._decoders.settings import Settings


class _PooledDecoder(MemberDecoder):
    def __init__(self, dem: stim.DetectorErrorModel, settings: Settings, size: int) -> None:
        self._size = size
        super().__init__(dem, settings, size)

    def decode_members(self, events: ArrayLike) -> Members:
        """What every member finds on every shot. A discarded impossible shot has no flips and infinite weights."""
        return self._members(events, Lift.ALWAYS)

    def _members(self, events: ArrayLike, lift: Lift) -> Members:
        packed = pack_events(events, self.num_detectors)
        packed, impossible = self._screen(packed, discard=self._settings.discard_impossible)
        chunks = self._map_chunks(lambda chunk: self._run_members(chunk, 0, self._size, lift), packed)
        predictions, weights = (np.concatenate(parts)[: len(packed)] for parts in zip(*chunks, strict=True))
        predictions ^= self._observable_offset
        predictions[impossible], weights[impossible] = 0, np.inf
        return Members(unpack(predictions, self.num_observables), weights)

    @abc.abstractmethod
    def _elect(self, events: np.ndarray, soft: bool, lift: Lift) -> tuple[np.ndarray, Decoded]:
        """The winning member of each shot, and the result."""

    def _decode(self, events: np.ndarray, soft: bool) -> Decoded:
        # Where all members agree, it does not matter which one wins.
        return self._elect(events, soft, Lift.ON_DISSENT)[1]

    def _chosen_errors(self, events: np.ndarray) -> list[int]:
        return self._engine.trace(events[0], int(self._elect(events, False, Lift.ALWAYS)[0][0]))[2]

    def _pool(self, events: np.ndarray, method: str, size: int, soft: bool, lift: Lift) -> tuple[np.ndarray, Decoded]:
        predictions, weights = self._run_members(events, 0, size, Lift.NEVER if method == "vote" else lift)
        winners = pooling.pool(method, predictions, weights)
        pooled = predictions[np.arange(len(events)), winners]
        return winners, Decoded(pooled, pooling.agreement(predictions, pooled) if soft else None)


class EnsembleDecoder(_PooledDecoder):
    def __init__(self, dem: stim.DetectorErrorModel, settings: Settings, size: int, method: str) -> None:
        self._method = method
        super().__init__(dem, settings, size)

    def _elect(self, events: np.ndarray, soft: bool, lift: Lift) -> tuple[np.ndarray, Decoded]:
        return self._pool(events, self._method, self._size, soft, lift)


class LayeredDecoder(_PooledDecoder):
    def __init__(self, dem: stim.DetectorErrorModel, settings: Settings, first_size: int, second_size: int) -> None:
        self._first_size, self._second_size = first_size, second_size
        super().__init__(dem, settings, max(first_size, second_size))
        self._chunk_shots *= min(8, self._size // first_size)

    def _elect(self, events: np.ndarray, soft: bool, lift: Lift) -> tuple[np.ndarray, Decoded]:
        sentinels, _ = self._run_members(events, 0, self._first_size, Lift.NEVER)
        winners, predictions, confidence = np.zeros(len(events), dtype=int), sentinels[:, 0], np.ones(len(events))
        dissent = np.flatnonzero(~pooling.unanimous(sentinels))
        if len(dissent):
            winners[dissent], second = self._pool(events[dissent], "mle", self._second_size, True, lift)
            predictions[dissent], confidence[dissent] = second.predictions, second.confidence
        return winners, Decoded(predictions, confidence)
