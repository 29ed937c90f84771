"""Lays errors out for the native code, whatever kind of decoder reads them."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms

# Sums of multiples of this are exact, so equal solutions tie exactly whatever the order of their errors.
WEIGHT_STEP = 2.0**-26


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


def lay_out_errors(errors: Symptoms, weights: np.ndarray, num_detectors: int, num_observables: int) -> ErrorTable:
    """`weights` holds ln((1 - p) / p) for each error."""
    return ErrorTable(
        num_detectors=num_detectors,
        num_observables=num_observables,
        detectors=errors.detectors,
        observables=errors.observables,
        weights=np.round(weights / WEIGHT_STEP) * WEIGHT_STEP,
        labels=errors.labels,
        fingerprints=errors.fingerprints,
    )
