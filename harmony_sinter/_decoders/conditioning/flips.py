"""Applies errors that are known to have happened to bit-packed shots."""

import numpy as np

from harmony_sinter._decoders.events import pack
from harmony_sinter._model.ragged import Ragged, flip_bits
from harmony_sinter._model.symptoms import Symptoms


def packed_sum(bits: Ragged, width: int) -> np.ndarray:
    """The XOR of all rows, as one bit-packed shot."""
    odd = np.zeros(width, dtype=bool)
    np.logical_xor.at(odd, bits.values, True)
    return pack(odd)


class Flips:
    """Our own copy of a batch's detection events, and the observables that were flipped along with them.

    Attributes:
        outcomes: Pairs of arrays: shots, and an outcome of a herald that was applied to each.
    """

    def __init__(self, events: np.ndarray, detector_offset: np.ndarray, observable_offset: np.ndarray) -> None:
        self.events = events ^ detector_offset
        self.observables = observable_offset[None].repeat(len(events), axis=0)
        self.outcomes: list[tuple[np.ndarray, np.ndarray]] = []

    def apply(self, shots: np.ndarray, effects: Symptoms, errors: np.ndarray) -> None:
        """Applies row `errors[k]` of `effects` to shot `shots[k]`."""
        if len(shots):
            flip_bits(self.events, shots, effects.detectors.take(errors))
        if len(shots) and len(effects.observables.values):
            flip_bits(self.observables, shots, effects.observables.take(errors))
