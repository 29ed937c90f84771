"""The errors of a heralded channel, which a model writes as independent although at most one of them happens."""

import numpy as np

from harmony_sinter._model.heralds.finding import heralds_of
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_probability
from harmony_sinter._model.symptoms import Symptoms


class HeraldedChannels:
    """Two errors that exclude each other look, to second order, like independent ones and a third of negative strength
    that undoes their coincidences.

    Attributes:
        coincidences: The detectors of each such third error. It flips no herald.
    """

    def __init__(self, written: WrittenErrors, flipped: Symptoms, is_free: np.ndarray) -> None:
        """`flipped` has the detectors of each written error, and `is_free` marks those that the fit may change."""
        self._errors = self._channel_of = self._heralds = np.zeros(0, dtype=np.int64)
        if heralds := heralds_of(written, written.probabilities > 0):
            errors = np.flatnonzero(is_free & (heralds.outcome_of >= 0))
            herald_of = heralds.herald_of[heralds.outcome_of[errors]]
            exclusive = heralds.exclusive[herald_of]
            self._errors, self._channel_of, self._heralds = errors[exclusive], herald_of[exclusive], heralds.detectors
        self._given = written.probabilities[self._errors]
        self._shares = self._given / self._per_channel(self._given)

        members = Ragged.from_odd_pairs(self._channel_of, np.arange(len(self._errors)), len(self._heralds))
        pairs = members.values[np.column_stack(members.pairs())]
        both = flipped.combined(Ragged.from_lengths(np.full(len(pairs), 2), self._errors[pairs].ravel()))
        seen = np.flatnonzero(both.detectors.lengths)
        distinct, self._coincidence_of = both.take(seen).distinct()
        self._pairs, self.coincidences = pairs[seen], distinct.detectors

    def coincidence_strengths(self, firing_rates: np.ndarray) -> np.ndarray:
        """How far below zero the strength of each of `coincidences` lies, given how often each detector fires."""
        probabilities = self._shares * firing_rates[self._heralds[self._channel_of]]
        return sum_by_group(2 * probabilities[self._pairs].prod(axis=1), self._coincidence_of, len(self.coincidences))

    def restore_ratios(self, probabilities: np.ndarray, strengths: np.ndarray) -> None:
        """Gives each channel its fitted rate, shared out as it was. Decoders recognise a herald by these ratios."""
        rates = to_probability(self._per_channel(strengths[self._errors]))
        probabilities[self._errors] = np.where(self._per_channel(self._given) < 0.5, self._shares * rates, self._given)

    def _per_channel(self, values: np.ndarray) -> np.ndarray:
        """For each error, the sum of `values` over its channel."""
        return sum_by_group(values, self._channel_of, len(self._heralds))[self._channel_of]
