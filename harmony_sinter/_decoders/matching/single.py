"""harmony_mwpm and harmony_correlated: one unperturbed matcher."""

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.matching.members import Matchers, Trace, chunk_shots
from harmony_sinter._decoders.results import Decoded, Solutions
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.graph import MatchingGraph


class SingleEngine:
    def __init__(self, graph: MatchingGraph, settings: Settings, *, correlated: bool) -> None:
        self.matchers = Matchers(graph, settings, one_pass=not correlated)
        self._member = _native.CORRELATED if correlated else _native.ONE_PASS
        self.method = "two-pass correlated matching" if correlated else "one matching pass"
        self.chunk_shots = chunk_shots(graph.mechanisms, 1)

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        members = self.matchers.run(batch, self._member, 1, _native.Lift.NEVER)
        return Decoded(members.predictions[:, 0], np.ones(len(batch)) if soft else None)

    def solve(self, batch: Batch) -> Solutions:
        return self.matchers.solve(batch, np.full(len(batch), self._member))

    def trace(self, shot: Batch) -> Trace:
        return self.matchers.trace(shot, self._member)
