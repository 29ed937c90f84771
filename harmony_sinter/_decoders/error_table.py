"""Lays errors out for the native code, whatever kind of decoder reads them."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.probability import log_odds
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms

# Sums of multiples of this are exact, so equal solutions tie exactly whatever the order of their errors.
WEIGHT_STEP = 2.0**-26
_STAND_IN_MARGIN = 5.0


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """The fields of `ErrorTable` in native/error_table.h."""

    num_detectors: int
    num_observables: int
    detectors: Ragged
    observables: Ragged
    weights: np.ndarray
    labels: np.ndarray
    fingerprints: np.ndarray


def with_stand_ins(mechanisms: Mechanisms, pieces: Symptoms, alone: np.ndarray) -> tuple[Symptoms, np.ndarray]:
    """The mechanisms, then a stand-in for each piece that never occurs alone; and the error that each piece is.

    `alone` holds the mechanism that each piece is, or -1.
    """
    never_alone = np.flatnonzero(alone < 0)
    piece_errors = alone.astype(np.int32)
    piece_errors[never_alone] = len(mechanisms) + np.arange(len(never_alone))
    return mechanisms.symptoms.followed_by(pieces.take(never_alone)), piece_errors


def lay_out_errors(mechanisms: Mechanisms, errors: Symptoms) -> ErrorTable:
    """`errors` is from `with_stand_ins`."""
    weights = log_odds(mechanisms.probabilities)
    # Making such a piece from real errors takes two or more. A lighter stand-in would let invalid solutions win.
    stand_in_weight = 2 * weights.max(initial=0) + _STAND_IN_MARGIN
    weights = np.concatenate([weights, np.full(len(errors) - len(weights), stand_in_weight)])
    return ErrorTable(
        num_detectors=mechanisms.num_detectors,
        num_observables=mechanisms.num_observables,
        detectors=errors.detectors,
        observables=errors.observables,
        weights=np.round(weights / WEIGHT_STEP) * WEIGHT_STEP,
        labels=errors.labels,
        fingerprints=errors.fingerprints,
    )
