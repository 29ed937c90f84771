"""Typical shots of a model, for decoders that size their effort by it."""

import numpy as np

from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.ragged import flip_bits
from harmony_sinter._model.symptoms import scramble


def typical_shots(mechanisms: Mechanisms, shots: int) -> np.ndarray:
    """Bit-packed shots without the fixed flips. Unlike Stim's, they are the same on every machine and version."""
    cumulative = np.cumsum(mechanisms.probabilities)
    total = float(cumulative[-1]) if len(cumulative) else 0.0
    draws = scramble(np.arange(2 * round(shots * total))).reshape(2, -1)
    errors = np.searchsorted(cumulative, draws[0] / 2.0**64 * total)
    events = np.zeros((shots, (mechanisms.num_detectors + 7) // 8), dtype=np.uint8)
    flip_bits(events, (draws[1] % np.uint64(shots)).astype(np.int64), mechanisms.detectors.take(errors))
    return events
