"""What a fit may change in a model, and how to write the result back."""

import re

import numpy as np
import stim

from harmony_sinter._model import limits
from harmony_sinter._model.fitting.exclusion import HeraldedChannels
from harmony_sinter._model.memory import require_memory
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_probability, to_strength
from harmony_sinter._model.symptoms import Symptoms

# Rarer errors are left alone, like those of probability 0. Their squares would underflow.
_RAREST = 1e-50
# The arrays of a fit, and the unrolled model as Stim holds it and as text.
_BYTES_PER_INSTRUCTION = 1200
_PROBABILITY = re.compile(r"^(error(?:\[[^\]]*\])?\()[^)]*", re.MULTILINE)


class Unknowns:
    """One strength for each set of detectors that errors flip. Events cannot tell apart the errors that share a set,
    so those keep the ratios of their strengths.

    Attributes:
        detectors: The detectors of each unknown.
        strengths: Their values in the given model.
        offset: bool, the detectors that flip if every error above one half happens. The unknown of such an error is
            its failing to happen.
        is_random: bool, the detectors of errors of probability one half, which say nothing about the others.
    """

    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        written = parse_errors(dem)
        written.require_every_copy("fitting")
        needed = _BYTES_PER_INSTRUCTION * limits.count_instructions(dem)
        require_memory(needed, "Fitting this model", "Fit a shorter experiment.")
        flipped = written.effects().detectors
        self._dem = dem
        self._given = written.probabilities
        folded = np.minimum(self._given, 1 - self._given)

        def count_flips(errors: np.ndarray) -> np.ndarray:
            return np.bincount(flipped.take(np.flatnonzero(errors)).values, minlength=dem.num_detectors)

        self.offset = count_flips(self._given > 0.5) % 2 == 1
        self.is_random = count_flips(folded == 0.5) > 0

        is_free = (folded > _RAREST) & (folded < 0.5) & (flipped.lengths > 0)
        self._free = np.flatnonzero(is_free)
        no_observables = Ragged.from_lengths(np.zeros(len(flipped), dtype=np.int64), np.zeros(0))
        self.channels = HeraldedChannels(written, Symptoms(flipped, no_observables), is_free & (self._given < 0.5))
        distinct, self._unknown_of = Symptoms(flipped, no_observables).take(self._free).distinct()
        self.detectors = distinct.detectors
        self._own_strengths = to_strength(folded[self._free])
        self.strengths = sum_by_group(self._own_strengths, self._unknown_of, len(distinct))

    def by_detector(self, strengths: np.ndarray) -> np.ndarray:
        """The summed strength of the errors that flip each detector."""
        sums = sum_by_group(strengths[self.detectors.rows], self.detectors.values, len(self.offset))
        return np.where(self.is_random, np.inf, sums)

    def as_recorded(self, rates: np.ndarray) -> np.ndarray:
        """Detectors' firing rates with the offset put back."""
        return np.where(self.offset, 1 - rates, rates)

    def model_with(self, strengths: np.ndarray) -> stim.DetectorErrorModel:
        """The given model with new probabilities. Loops are unrolled, since each round gets its own."""
        probabilities = self._given.copy()
        if not np.array_equal(strengths, self.strengths):
            own = np.zeros(len(probabilities))
            own[self._free] = self._own_strengths * (strengths / self.strengths)[self._unknown_of]
            folded = to_probability(own[self._free])
            probabilities[self._free] = np.where(self._given[self._free] > 0.5, 1 - folded, folded)
            self.channels.restore_ratios(probabilities, own)
        has_loops = any(isinstance(item, stim.DemRepeatBlock) for item in self._dem)
        values = iter(probabilities.tolist())
        text = str(self._dem.flattened() if has_loops else self._dem)
        return stim.DetectorErrorModel(_PROBABILITY.sub(lambda match: f"{match[1]}{next(values)!r}", text))
