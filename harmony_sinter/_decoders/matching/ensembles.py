"""The paper's ensembles: pooled, and layered."""

import numpy as np

from harmony_sinter._decoders._native import Lift
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.matching.members import Matchers, chunk_shots
from harmony_sinter._decoders.matching.pooling import agreement, pool, unanimous
from harmony_sinter._decoders.results import Decoded, Members, Solutions
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.graph import MatchingGraph

# A first layer spares most shots the second, so its chunks can be up to this many times longer.
_MAX_LAYERED_SPEEDUP = 8


class EnsembleEngine:
    """Pools `size` members. With a `first_size`, it does so only on shots where that many members disagree."""

    def __init__(
        self, graph: MatchingGraph, settings: Settings, pooling: str, size: int, first_size: int | None = None
    ) -> None:
        self.matchers = Matchers(graph, settings)
        self._pooling, self._size, self._first_size = pooling, size, first_size
        self._num_members = max(size, first_size or 0)
        self.chunk_shots = chunk_shots(graph.mechanisms, self._num_members)
        self.method = f"an ensemble of {size} perturbed correlated matchers, pooled by {pooling}"
        if first_size:
            self.chunk_shots *= min(_MAX_LAYERED_SPEEDUP, self._num_members // first_size)
            self.method += f", on shots where the first {first_size} disagree"

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        # Where all members agree, it does not matter which one wins.
        _, decoded = self._elect(batch, soft, Lift.ON_DISSENT)
        return decoded

    def solve(self, batch: Batch) -> Solutions:
        winners, _ = self._elect(batch, False, Lift.ALWAYS)
        return self.matchers.solve(batch, winners)

    def members(self, batch: Batch, weigh_unanimous: bool) -> Members:
        return self.matchers.run(batch, 0, self._num_members, Lift.ALWAYS if weigh_unanimous else Lift.ON_DISSENT)

    def _elect(self, batch: Batch, soft: bool, lift: Lift) -> tuple[np.ndarray, Decoded]:
        """The winning member of each shot, and the result."""
        if not self._first_size:
            return self._pool(batch, soft, lift)
        first = self.matchers.run(batch, 0, self._first_size, Lift.NEVER).predictions
        winners, predictions, confidence = np.zeros(len(batch), dtype=int), first[:, 0], np.ones(len(batch))
        dissent = np.flatnonzero(~unanimous(first))
        if len(dissent):
            winners[dissent], second = self._pool(batch.take(dissent), True, lift)
            predictions[dissent], confidence[dissent] = second.predictions, second.confidence
        return winners, Decoded(predictions, confidence)

    def _pool(self, batch: Batch, soft: bool, lift: Lift) -> tuple[np.ndarray, Decoded]:
        members = self.matchers.run(batch, 0, self._size, Lift.NEVER if self._pooling == "vote" else lift)
        winners = pool(self._pooling, members.predictions, members.weights)
        pooled = members.predictions[np.arange(len(batch)), winners]
        return winners, Decoded(pooled, agreement(members.predictions, pooled) if soft else None)
