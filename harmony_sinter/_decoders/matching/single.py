"""The two decoders that run one unperturbed matcher."""

import numpy as np
from numpy.typing import ArrayLike

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.matching.base import MemberDecoder
from harmony_sinter._decoders.matching.priors import Priors, one_pass_priors
from harmony_sinter._decoders.results import Decoded


class _SingleDecoder(MemberDecoder):
    _member: int

    def _decode(self, events: np.ndarray, soft: bool) -> Decoded:
        predictions, _ = self._run_members(events, self._member, 1, _native.Lift.NEVER)
        return Decoded(predictions[:, 0], np.ones(len(events)) if soft else None)

    def _chosen_errors(self, events: np.ndarray) -> list[int]:
        return self._engine.trace(events[0], self._member)[2]

    def _trace(self, shot: ArrayLike) -> tuple[list[int], list[int]]:
        """The edges of the first pass, if there are two, and of the last."""
        return self._engine.trace(self._one_shot(shot)[0], self._member)[:2]


class PlainDecoder(_SingleDecoder):
    _member = _native.ONE_PASS

    def _priors(self) -> Priors:
        return one_pass_priors(self._graph, self._settings)


class CorrelatedDecoder(_SingleDecoder):
    _member = _native.CORRELATED
