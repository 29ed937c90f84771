"""Puts the heralds back into an engine's solution."""

import itertools

import numpy as np

from harmony_sinter._decoders.conditioning.conditioner import Conditioner
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.strength import to_strength

# A fired herald is one of its errors, and a silent one none or two. Anything rarer is left unexplained here.
_MOST_ERRORS_PER_HERALD = 3


def with_heralds(conditioner: Conditioner, as_written: Mechanisms, shot: np.ndarray, chosen: list[int]) -> list[int]:
    """Mechanisms of the model as it is written, for those that the engine chose.

    Args:
        shot: Bool detection events, heralds included.
    """
    reader, written = conditioner.reader, conditioner.written
    assert reader
    heralds, herald_of = reader.heralds, reader.heralds.herald_of
    certain = written.symptoms.detectors.take(written.pieces.take(np.flatnonzero(written.probabilities == 1)).values)
    fired = (shot ^ (np.bincount(certain.values, minlength=len(shot)) % 2 == 1))[heralds.detectors]
    strengths = np.where(fired[herald_of], reader.fired.strengths, reader.silent.strengths)
    # Within each herald, outcomes are numbered so that they combine by XOR.
    numbers = np.where(fired, reader.fired.likeliest, reader.silent.likeliest) - heralds.offsets[:-1]
    unheralded = conditioner.mechanism_of[: len(written.probabilities)]

    errors = np.flatnonzero((heralds.outcome_of >= 0) & (written.probabilities > 0.5)).tolist()  # Undoes fixed flips.
    for mechanism in chosen:
        outcomes = np.flatnonzero(reader.mechanism_of == mechanism)
        plain = np.flatnonzero(unheralded == mechanism)
        best = outcomes[np.argmax(strengths[outcomes])] if len(outcomes) else None
        if best is not None and (not len(plain) or strengths[best] > to_strength(written.probabilities[plain]).sum()):
            numbers[herald_of[best]] ^= best - heralds.offsets[herald_of[best]]
        elif len(plain):
            errors.append(plain[0])
    for herald in np.flatnonzero(fired | (numbers > 0)):
        sources = heralds.sources[heralds.offsets[herald] : heralds.offsets[herald + 1]]
        errors += _errors_with_outcome(sources, numbers[herald], fired[herald])

    mechanisms, counts = np.unique(as_written.symptoms.find(written.fingerprints[errors]), return_counts=True)
    return mechanisms[(mechanisms >= 0) & (counts % 2 == 1)].tolist()


def _errors_with_outcome(sources: np.ndarray, outcome: int, fired: bool) -> list[int]:
    for count in range(1 if fired else 2, _MOST_ERRORS_PER_HERALD + 1, 2):
        for subset in itertools.combinations(np.flatnonzero(sources >= 0), count):
            if np.bitwise_xor.reduce(subset) == outcome:
                return sources[list(subset)].tolist()
    return []
