"""The errors that an engine's model is made of: the user's own, with the outcomes of heralds in place of theirs."""

import dataclasses

import numpy as np

from harmony_sinter._model.heralds.heralds import Heralds
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.strength import NEVER
from harmony_sinter._model.symptoms import Symptoms


class Parts:
    """A dormant error has probability 0 or 1, and gets a place only so that a shot can give it another.

    Attributes:
        errors: Those of `written`, and then each outcome, at their probabilities while all heralds are silent.
    """

    def __init__(self, written: WrittenErrors, heralds: Heralds | None, dormant: np.ndarray) -> None:
        self.written, self.heralds, self.errors = written, heralds, written
        if len(dormant):
            probabilities = written.probabilities.copy()
            probabilities[dormant] = NEVER
            self.errors = dataclasses.replace(written, probabilities=probabilities)
        if heralds:
            self.errors = heralds.removed_from(self.errors)

    def __len__(self) -> int:
        return len(self.errors.probabilities)

    @property
    def outcomes(self) -> np.ndarray:
        return np.arange(len(self.written.probabilities), len(self))

    def describe(self, parts: np.ndarray) -> tuple[Symptoms, np.ndarray]:
        """What each flips, and the detector of its herald, which is -1 unless it is an outcome. Those come last."""
        count = len(self.written.probabilities)
        effects, heralds = self.written.effects(parts[parts < count]), np.full(len(parts), -1)
        if self.heralds:
            outcomes = parts[parts >= count]
            heralds[len(effects) :] = self.heralds.detectors[self.heralds.herald_of[outcomes - count]]
            effects = effects.followed_by(self.errors.effects(outcomes))
        return effects, heralds
