"""Translates a lifted solution into errors of the user's own model."""

import numpy as np

from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.ragged import Ragged


def to_model_errors(
    mechanisms: Mechanisms, lifted: list[int], detectors: np.ndarray, observables: np.ndarray
) -> np.ndarray:
    """Keeps the real errors of `lifted`, and finds others for what they leave unexplained, such as a stand-in."""
    chosen = {error for error in lifted if error < len(mechanisms)}
    effect = mechanisms.symptoms.combined(Ragged.from_lists([chosen]))
    chosen ^= _errors_with_effect(
        mechanisms, np.setxor1d(detectors, effect.detectors[0]), np.setxor1d(observables, effect.observables[0])
    )
    return np.setxor1d(mechanisms.sources[sorted(chosen)], mechanisms.fixed_errors)


def _errors_with_effect(mechanisms: Mechanisms, detectors: np.ndarray, observables: np.ndarray) -> set[int]:
    """Mechanisms that flip these detectors, and these observables too if the model allows it.

    Eliminates over GF(2), taking in nearby and likely mechanisms first. Observable k is the symbol ~k, so that
    detectors are cleared first.
    """
    echelon = Echelon[set[int]]()  # A row's payload is the mechanisms that it sums.
    left = Row({*detectors.tolist(), *(~observables).tolist()}, set[int]())
    if not left.symbols:
        return left.payload
    reached = np.zeros(mechanisms.num_detectors, dtype=bool)
    reached[detectors] = True
    waiting = np.ones(len(mechanisms), dtype=bool)
    rows = mechanisms.detectors.rows
    while left.symbols and waiting.any():
        layer = np.unique(rows[reached[mechanisms.detectors.values] & waiting[rows]])
        layer = layer if len(layer) else np.flatnonzero(waiting)
        waiting[layer] = False
        reached[mechanisms.detectors.take(layer).values] = True
        for index in layer[np.argsort(-mechanisms.probabilities[layer], kind="stable")].tolist():
            symbols = {*mechanisms.detectors[index].tolist(), *(~mechanisms.observables[index]).tolist()}
            echelon.insert(Row(symbols, {index}))
        echelon.reduce(left)
    return left.payload
