"""Reads the heralds of each shot, and takes them out of it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.conditioning.flips import Flips
from harmony_sinter._decoders.conditioning.frame import Frame
from harmony_sinter._decoders.engine import Overlay
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._model.heralds.heralds import Heralds
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms


@dataclass(frozen=True, eq=False)
class HeraldTable:
    """The fields of `HeraldTable` in src/harmony/core/herald_reader.h."""

    num_detectors: int
    num_observables: int
    detectors: np.ndarray
    errors: Ragged
    gains: np.ndarray
    flips: Symptoms
    strengths: np.ndarray


class HeraldReader:
    """The engine's model is that of a shot whose heralds are all silent. This finds how each shot departs from it.

    Attributes:
        effects: What is flipped for each outcome.
        mechanism_of: The engine's mechanism for each outcome, or -1 if it has none.
    """

    def __init__(
        self, heralds: Heralds, frame: Frame, effects: Symptoms, mechanism_of: np.ndarray, strengths: np.ndarray
    ) -> None:
        """`strengths` are those of the engine's mechanisms."""
        self.heralds, self.effects, self.mechanism_of = heralds, effects, mechanism_of
        self._width, self._num_mechanisms = frame.width, len(strengths)
        self._others = pack(np.isin(np.arange(frame.width), heralds.detectors, invert=True))
        outcomes = np.arange(len(mechanism_of))
        gains = self._by_mechanism(heralds.herald_of, outcomes, heralds.fired.strengths, len(heralds))
        moves = np.column_stack([heralds.silent.likeliest, heralds.fired.likeliest]).ravel()
        flips = effects.combined(Ragged.from_lengths(np.full(len(heralds), 2), moves))
        errors = Ragged(gains.indptr, gains.indices)
        self.native = _native.HeraldReader(
            HeraldTable(frame.width, frame.num_observables, heralds.detectors, errors, gains.data, flips, strengths)
        )

    def read(self, flips: Flips) -> tuple[Overlay, np.ndarray]:
        """Clears the heralds and applies their likeliest outcomes. Returns the overlay, and its gains in strength."""
        offsets, mechanisms, probabilities, gains, *flippers = self.native.read(flips.events, flips.observables)
        flips.events &= self._others
        if len((moved := Ragged(*flippers)).values):
            for state in (self.heralds.silent, self.heralds.fired):
                flips.outcomes.append((moved.rows, state.likeliest[moved.values]))
        return Overlay(Ragged(offsets, mechanisms), probabilities), gains

    def read_with(self, flips: Flips, shots: np.ndarray, probabilities: np.ndarray) -> scipy.sparse.csr_array:
        """Like `read`, where the outcomes of `shots` have probabilities of their own. Returns gains by mechanism."""
        count, silent = len(flips.events), self.heralds.silent
        own_gains = None
        if len(shots):
            own = self.heralds.condition(
                probabilities, unpack(flips.events[shots], self._width)[:, self.heralds.detectors]
            )
            flips.events[shots] &= self._others
            rows, heralds = np.nonzero(own.likeliest != silent.likeliest)
            for outcomes in (silent.likeliest[heralds], own.likeliest[rows, heralds]):
                flips.apply(shots[rows], self.effects, outcomes)
                flips.outcomes.append((shots[rows], outcomes))
            rows, outcomes = np.nonzero(own.strengths != silent.strengths)
            own_gains = self._by_mechanism(shots[rows], outcomes, own.strengths[rows, outcomes], count)
        overlay, values = self.read(flips)
        places = overlay.mechanisms.values, overlay.mechanisms.offsets
        gains = scipy.sparse.csr_array((values, *places), shape=(count, self._num_mechanisms))
        return gains if own_gains is None else own_gains + gains

    def _by_mechanism(
        self, rows: np.ndarray, outcomes: np.ndarray, strengths: np.ndarray, num_rows: int
    ) -> scipy.sparse.csr_array:
        mechanisms, gains = self.mechanism_of[outcomes], strengths - self.heralds.silent.strengths[outcomes]
        acts = mechanisms >= 0
        places = rows[acts].astype(np.int32), mechanisms[acts].astype(np.int32)
        return scipy.sparse.csr_array((gains[acts], places), shape=(num_rows, self._num_mechanisms))
