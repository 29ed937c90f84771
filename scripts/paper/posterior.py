"""A decoder's error rate from exact posteriors, for rates too near one half to be told from it by counting.

A shot's *margin* is the probability, given its syndrome, that the decoder is right, less the probability that it is
wrong. The mean margin is 1 - 2 * rate. Counting finds that mean from a +1 or a -1 for each shot, but far above
threshold every margin is tiny, and so is their scatter.
"""

import dataclasses
import math
import re
from collections.abc import Mapping

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._sampling.adapter import Adapter, Answer, processor_seconds
from harmony_sinter._statistics.intervals import Z_95, Estimate

_KEY = re.compile(r"margin (?:0|([+-])2\^(0|-\d{1,3}))")


class PosteriorDecoders:
    """A decoder, whose answers carry the counts of its margins, and then an exact tensor network. One observable."""

    def __init__(self, model: stim.DetectorErrorModel, decoders: Mapping[str, sinter.Decoder]) -> None:
        self._labels = tuple(decoders)
        self._measured, self._exact = (Adapter(decoder, model) for decoder in decoders.values())
        self._rng = np.random.default_rng()

    def decode(self, events: np.ndarray) -> dict[str, Answer]:
        measured = self._measured.decode(events)
        start = processor_seconds()
        soft = self._exact.compiled.decode_batch_soft(unpack(events, self._exact.compiled.num_detectors))
        exact = Answer(pack(soft.predictions), soft.discarded, processor_seconds() - start)
        unflipped, flipped = soft.class_probabilities.T
        margins = np.where(measured.predictions[:, 0], flipped - unflipped, unflipped - flipped)
        measured = dataclasses.replace(measured, counts=count_margins(margins, self._rng))
        return dict(zip(self._labels, (measured, exact), strict=True))


def count_margins(margins: np.ndarray, rng: "np.random.Generator") -> dict[str, int]:
    """Returns custom counts of shots by margin. Each is rounded to a power of two at random, which keeps its mean."""
    fractions, exponents = np.frexp(np.clip(margins, -1, 1))
    exponents -= rng.random(len(margins)) >= 2 * np.abs(fractions) - 1
    counts = {"margin 0": int(np.count_nonzero(margins == 0))}
    for sign, shots in (("+", margins > 0), ("-", margins < 0)):
        for exponent, count in zip(*np.unique(exponents[shots], return_counts=True), strict=True):
            counts[f"margin {sign}2^{exponent}"] = int(count)
    return {key: count for key, count in counts.items() if count}


@dataclasses.dataclass(frozen=True)
class PosteriorRate:
    """An error rate per shot."""

    value: float
    standard_error: float

    @classmethod
    def read(cls, counts: Mapping[str, int]) -> "PosteriorRate | None":
        found = {match: count for key, count in counts.items() if (match := _KEY.fullmatch(key))}
        shots = sum(found.values())
        if shots < 2:
            return None
        margins = np.array([math.ldexp(int(match[1] + "1"), int(match[2])) if match[1] else 0 for match in found])
        mean = np.average(margins, weights=list(found.values()))
        variance = np.average((margins - mean) ** 2, weights=list(found.values())) / (shots - 1)
        return cls(float(1 - mean) / 2, math.sqrt(variance) / 2)

    def per_shot(self) -> Estimate:
        reach = Z_95 * self.standard_error
        return Estimate(self.value, max(0, self.value - reach), self.value + reach, weighted=True)
