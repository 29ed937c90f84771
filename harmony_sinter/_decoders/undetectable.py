"""Errors that flip observables and no detector. No decoder can see them, so they cap its confidence."""

import numpy as np

from harmony_sinter._decoders.engine import Batch
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.probability import sum_by_group


class Undetectable:
    def __init__(self, mechanisms: Mechanisms) -> None:
        self._is_undetectable = mechanisms.detectors.lengths == 0
        self._probabilities = mechanisms.probabilities
        self._log_chance = np.log1p(-self._probabilities[self._is_undetectable]).sum()

    def chance_of_none(self, batch: Batch) -> np.ndarray:
        """For each shot, with its own probabilities."""
        log_chance = np.full(len(batch), self._log_chance)
        if overlay := batch.overlay:
            own = self._is_undetectable[overlay.mechanisms.values]
            before, after = self._probabilities[overlay.mechanisms.values[own]], overlay.probabilities[own]
            log_chance += sum_by_group(np.log1p(-after) - np.log1p(-before), overlay.mechanisms.rows[own], len(batch))
        return np.minimum(np.exp(log_chance), 1)
