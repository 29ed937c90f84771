"""The heralds of a model, and the errors that take the place of theirs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harmony_sinter._model.heralds import channel
from harmony_sinter._model.heralds.misreading import Excess, remainder
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_probability
from harmony_sinter._model.symptoms import Symptoms

_DECIMALS_SHOWN = 9  # Hides the rounding in a difference of equal probabilities.


@dataclass(frozen=True, eq=False)
class Heralds:
    """Herald h has the outcomes from `offsets[h]` up to `offsets[h + 1]`, in the order that `channel` defines.

    Attributes:
        detectors: Per herald, rising.
        exclusive: Per herald, whether at most one of its errors happens.
        idle: Per herald, the probability that its channel happens and does nothing.
        other_readings: Those that were not taken, of heralds about which the model is ambiguous.
        probabilities: Per outcome, of the errors that flip the herald and have that outcome.
        sources: Per outcome, the likeliest of those errors, or -1 if the model has none.
        recipes: Per outcome, errors that together have it.
        outcome_of: Per error of the flattened model, its outcome, or -1 if it flips no herald.
    """

    detectors: np.ndarray
    exclusive: np.ndarray
    idle: np.ndarray
    other_readings: set[Excess]
    offsets: np.ndarray
    probabilities: np.ndarray
    sources: np.ndarray
    recipes: Ragged
    outcome_of: np.ndarray

    def __len__(self) -> int:
        return len(self.detectors)

    @property
    def herald_of(self) -> np.ndarray:
        """Per outcome."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @property
    def assumption(self) -> str:
        """What was taken for granted about them, in words."""
        rates = remainder(self.probabilities[self.offsets[:-1]], self.idle)[self.exclusive]
        if not len(rates):
            return "the errors of a herald are independent"
        least, most = (f"{round(float(rate), _DECIMALS_SHOWN):.3g}" for rate in (rates.min(), rates.max()))
        if most == "0":
            return "heralds are never misread"
        return f"heralds are misread with probability {most if least == most else f'{least} to {most}'}"

    def condition(self, probabilities: np.ndarray, fired: np.ndarray) -> channel.IndependentErrors:
        """`channel.condition` on probabilities (shots, outcomes) and bits (shots, heralds), numbered our way."""
        sizes = np.diff(self.offsets)
        likeliest, exact = np.zeros(fired.shape, dtype=np.int64), np.zeros(fired.shape, dtype=bool)
        strengths = np.zeros(probabilities.shape)
        for size in np.unique(sizes):
            heralds = np.flatnonzero(sizes == size)
            outcomes = self.offsets[heralds, None] + np.arange(size)
            idle = self.idle[heralds]
            part = channel.condition(probabilities[:, outcomes], fired[:, heralds], self.exclusive[heralds], idle)
            likeliest[:, heralds] = self.offsets[heralds] + part.likeliest
            strengths[:, outcomes], exact[:, heralds] = part.strengths, part.exact
        return channel.IndependentErrors(likeliest, strengths, exact)

    @cached_property
    def silent(self) -> channel.IndependentErrors:
        """What happened under each herald, if it is silent."""
        return self._condition_all(fired=False)

    @cached_property
    def fired(self) -> channel.IndependentErrors:
        return self._condition_all(fired=True)

    def _condition_all(self, *, fired: bool) -> channel.IndependentErrors:
        """With the model's own probabilities, and with no axis of shots."""
        result = self.condition(self.probabilities[None], np.full((1, len(self)), fired))
        return channel.IndependentErrors(result.likeliest[0], result.strengths[0], result.exact[0])

    def removed_from(self, written: WrittenErrors) -> WrittenErrors:
        """The errors with the heralds' at probability 0, then one for each outcome while its herald is silent."""
        detectors = written.symptoms.detectors
        stays = ~np.isin(detectors.values, self.detectors)
        detectors = Ragged.from_odd_pairs(detectors.rows[stays], detectors.values[stays], len(detectors))
        symptoms, renumbered = Symptoms(detectors, written.symptoms.observables).distinct()
        parts = written.pieces.take(self.recipes.values)
        outcomes = Ragged.from_odd_pairs(np.repeat(self.recipes.rows, parts.lengths), parts.values, len(self.recipes))
        pieces = written.pieces.followed_by(outcomes)
        probabilities = np.where(self.outcome_of >= 0, 0, written.probabilities)
        return WrittenErrors(
            np.concatenate([probabilities, to_probability(self.silent.strengths)]),
            Ragged(pieces.offsets, renumbered[pieces.values]),
            symptoms,
        )
