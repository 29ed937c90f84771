"""The normal form of an error model: distinct independent errors, none likelier than one half."""

from dataclasses import dataclass

import numpy as np
import stim

from harmony_sinter._model.parsing import WrittenErrors, parse_errors
from harmony_sinter._model.probability import odd_probability
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms


@dataclass(frozen=True, eq=False)
class Mechanisms:
    """Merged errors, in an order that does not depend on the order of the model's lines.

    An error above one half is a fixed flip, kept in the offsets, and an error of probability 1 - p.

    Attributes:
        sources: For each mechanism, its likeliest error in the flattened model.
        fixed_errors: The errors of the flattened model that make up the offsets.
    """

    num_detectors: int
    num_observables: int
    probabilities: np.ndarray
    detectors: Ragged
    observables: Ragged
    detector_offset: np.ndarray
    observable_offset: np.ndarray
    sources: np.ndarray
    fixed_errors: np.ndarray

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def symptoms(self) -> Symptoms:
        return Symptoms(self.detectors, self.observables)


def read_mechanisms(dem: stim.DetectorErrorModel) -> Mechanisms:
    return merge_errors(parse_errors(dem), dem.num_detectors, dem.num_observables)[0]


def merge_errors(
    written: WrittenErrors, num_detectors: int, num_observables: int
) -> tuple[Mechanisms, WrittenErrors, np.ndarray]:
    """The mechanisms, the errors that went into them as they were written, and the mechanism of each of those."""
    fixed_errors = np.flatnonzero(written.probabilities > 0.5)
    fixed = written.symptoms.take(written.pieces.take(fixed_errors).values)

    probabilities = np.minimum(written.probabilities, 1 - written.probabilities)
    kept = np.flatnonzero((probabilities > 0) & (written.fingerprints != 0))
    symptoms, mechanism_of = written.effects(kept).distinct()

    # Sums taken in this order round alike however the lines were shuffled.
    order = np.lexsort((probabilities[kept], mechanism_of))
    kept, mechanism_of = kept[order], mechanism_of[order]
    mechanisms = Mechanisms(
        num_detectors=num_detectors,
        num_observables=num_observables,
        probabilities=odd_probability(probabilities[kept], mechanism_of, len(symptoms)),
        detectors=symptoms.detectors,
        observables=symptoms.observables,
        detector_offset=np.bincount(fixed.detectors.values, minlength=num_detectors) % 2 == 1,
        observable_offset=np.bincount(fixed.observables.values, minlength=num_observables) % 2 == 1,
        sources=kept[np.cumsum(np.bincount(mechanism_of)) - 1],
        fixed_errors=fixed_errors,
    )
    return mechanisms, WrittenErrors(probabilities[kept], written.pieces.take(kept), written.symptoms), mechanism_of
