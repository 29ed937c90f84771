"""The way back: from an engine's solutions to errors of the user's own model, heralds included."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.conditioning.conditioner import Conditioner
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms


@dataclass(frozen=True, eq=False)
class HeraldArrays:
    """The fields of `HeraldArrays` in src/harmony/core/corrector.h."""

    detectors: np.ndarray
    offsets: np.ndarray
    errors: Ragged
    outcomes: Ragged
    silent_strengths: np.ndarray
    fired_strengths: np.ndarray
    fixed_outcomes: np.ndarray


@dataclass(frozen=True, eq=False)
class WrittenArrays:
    """The fields of `WrittenArrays` in src/harmony/core/corrector.h."""

    num_detectors: int
    num_observables: int
    errors: Symptoms
    probabilities: np.ndarray
    of_mechanism: Ragged
    heralds: HeraldArrays | None


def build_corrector(conditioner: Conditioner) -> _native.Corrector:
    """For the solutions of a whole shot's engine."""
    written, mechanisms, heralds = conditioner.parts.written, conditioner.symptoms, None
    if reader := conditioner.reader:
        own, likeliest = reader.heralds, reader.heralds.silent.likeliest
        heralds = HeraldArrays(
            own.detectors,
            own.offsets,
            Ragged.from_groups(own.outcome_of, int(own.offsets[-1])),
            Ragged.from_groups(reader.mechanism_of, len(mechanisms)),
            own.silent.strengths,
            own.fired.strengths,
            likeliest[likeliest != own.offsets[:-1]],
        )
    arrays = WrittenArrays(
        conditioner.frame.size,
        conditioner.frame.num_observables,
        written.effects(),
        written.probabilities,
        Ragged.from_groups(conditioner.mechanism_of[: len(written.probabilities)], len(mechanisms)),
        heralds,
    )
    return _native.Corrector(arrays)
