"""Runs matchers on whole batches. A member is one matcher, with its own perturbation of the weights or with none."""

from typing import NamedTuple

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.model_arrays import by_edges
from harmony_sinter._decoders.results import Members, Solutions
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.graph import MatchingGraph
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.ragged import Ragged

# Per chunk, in shots times members times bits of a shot.
_CHUNK_WORK = 1 << 22
_OVERHEAD_BITS = 16


class Trace(NamedTuple):
    """One member's steps on one shot: the edges of its first pass if it has two, of its last, and its errors."""

    first_edges: list[int]
    edges: list[int]
    errors: list[int]


class Matchers:
    def __init__(self, graph: MatchingGraph, settings: Settings, *, one_pass: bool = False) -> None:
        self._native = _native.Ensemble(by_edges(graph), settings, one_pass)
        self._prediction_bytes = (graph.mechanisms.num_observables + 7) // 8

    def run(self, batch: Batch, first: int, count: int, lift: _native.Lift) -> Members:
        """Predictions are bit-packed. Weights are zero unless lifted."""
        predictions = np.zeros((len(batch), count, self._prediction_bytes), dtype=np.uint8)
        weights = np.zeros((len(batch), count))
        self._native.decode(batch.events, first, lift, predictions, weights, batch.overlay)
        return Members(predictions, weights)

    def solve(self, batch: Batch, members: np.ndarray) -> Solutions:
        """What member `members[k]` finds on shot k."""
        predictions, offsets, errors = self._native.solve(batch.events, members.astype(np.int32), batch.overlay)
        return Solutions(predictions.reshape(len(batch), self._prediction_bytes), Ragged(offsets, errors))

    def trace(self, shot: Batch, member: int) -> Trace:
        return Trace(*self._native.trace(shot.events[0], member, shot.overlay))


def chunk_shots(mechanisms: Mechanisms, members_per_shot: int) -> int:
    bits = _OVERHEAD_BITS + mechanisms.num_detectors + mechanisms.num_observables
    return 1 + _CHUNK_WORK // (members_per_shot * bits)
