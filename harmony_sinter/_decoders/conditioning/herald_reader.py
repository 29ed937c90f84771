"""Reads the heralds of each shot, and takes them out of it."""

import numpy as np
import scipy.sparse

from harmony_sinter._decoders.conditioning.flips import Flips
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._model.heralds.channel import IndependentErrors
from harmony_sinter._model.heralds.heralds import Heralds
from harmony_sinter._model.symptoms import Symptoms


class HeraldReader:
    """The engine's model is that of a shot whose heralds are all silent. This finds how each shot departs from it.

    Attributes:
        silent, fired: What happened under each herald in those two cases.
        effects: What each outcome flips.
        mechanism_of: The engine's mechanism for each outcome, or -1 if it flips nothing.
    """

    def __init__(
        self,
        heralds: Heralds,
        silent: IndependentErrors,
        effects: Symptoms,
        mechanism_of: np.ndarray,
        num_detectors: int,
        num_mechanisms: int,
    ) -> None:
        self.heralds, self.effects, self.mechanism_of = heralds, effects, mechanism_of
        self.silent, self.fired = silent, heralds.condition_all(fired=True)
        self._num_mechanisms = num_mechanisms
        self._herald_at = np.full(num_detectors, -1, dtype=np.int32)
        self._herald_at[heralds.detectors] = np.arange(len(heralds))
        self._mask = pack(self._herald_at >= 0)
        outcomes = np.arange(len(mechanism_of))
        self._gains = self._by_mechanism(heralds.herald_of, outcomes, self.fired.strengths, len(heralds))
        self._moves = self.fired.likeliest != silent.likeliest

    def read(self, flips: Flips) -> scipy.sparse.csr_array:
        """Clears the heralds, applies their likeliest outcomes, and returns gains in strength, (shots, mechanisms)."""
        count, width = len(flips.events), len(self._herald_at)
        positions = np.flatnonzero(unpack(flips.events & self._mask, width))
        flips.events &= ~self._mask
        shots = positions // width
        heralds = self._herald_at[positions - shots * width]
        if self._moves.any():
            moves = self._moves[heralds]
            self._move(flips, shots[moves], heralds[moves], self.fired.likeliest[heralds[moves]])
        offsets = np.searchsorted(positions, np.arange(count + 1) * width).astype(np.int32)
        fired = scipy.sparse.csr_array((np.ones(len(heralds)), heralds, offsets), shape=(count, len(self.heralds)))
        return fired @ self._gains

    def read_with(self, flips: Flips, shots: np.ndarray, probabilities: np.ndarray) -> scipy.sparse.csr_array:
        """Like `read`, for some shots only, whose outcomes have probabilities of their own: (shots, outcomes)."""
        fired = unpack(flips.events[shots], len(self._herald_at))[:, self.heralds.detectors]
        flips.events[shots] &= ~self._mask
        own = self.heralds.condition(probabilities, fired)
        rows, heralds = np.nonzero(own.likeliest != self.silent.likeliest)
        self._move(flips, shots[rows], heralds, own.likeliest[rows, heralds])
        rows, outcomes = np.nonzero(own.strengths != self.silent.strengths)
        return self._by_mechanism(shots[rows], outcomes, own.strengths[rows, outcomes], len(flips.events))

    def _move(self, flips: Flips, shots: np.ndarray, heralds: np.ndarray, outcomes: np.ndarray) -> None:
        for applied in (self.silent.likeliest[heralds], outcomes):
            flips.apply(shots, self.effects, applied)
            flips.outcomes.append((shots, applied))

    def _by_mechanism(
        self, rows: np.ndarray, outcomes: np.ndarray, strengths: np.ndarray, num_rows: int
    ) -> scipy.sparse.csr_array:
        mechanisms, gains = self.mechanism_of[outcomes], strengths - self.silent.strengths[outcomes]
        acts = mechanisms >= 0
        places = rows[acts].astype(np.int32), mechanisms[acts].astype(np.int32)
        return scipy.sparse.csr_array((gains[acts], places), shape=(num_rows, self._num_mechanisms))
