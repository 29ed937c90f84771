"""Typical shots of a model, for decoders that size their effort by it."""

import numpy as np

from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.symptoms import scramble


def typical_shots(mechanisms: Mechanisms, shots: int) -> np.ndarray:
    """Bit-packed shots without the fixed flips. Unlike Stim's, they are the same on every machine and version."""
    cumulative = np.cumsum(mechanisms.probabilities)
    total = float(cumulative[-1]) if len(cumulative) else 0.0
    draws = scramble(np.arange(2 * round(shots * total))).reshape(2, -1)
    errors = np.searchsorted(cumulative, draws[0] / 2.0**64 * total)
    flipped = mechanisms.detectors.take(errors)
    events = np.zeros((shots, (mechanisms.num_detectors + 7) // 8), dtype=np.uint8)
    shot_of = (draws[1] % np.uint64(shots)).astype(np.int64)[flipped.rows]
    np.bitwise_xor.at(events, (shot_of, flipped.values >> 3), (1 << (flipped.values & 7)).astype(np.uint8))
    return events
