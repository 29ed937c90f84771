"""How hard the search looks, and how that is chosen for a model."""

import math
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.sampling import typical_shots

# A survey takes at most this many shots, and about this many nanoseconds.
_SURVEY_SHOTS, _SURVEY_WORK = 4000, 10**8
_SURVEY_GATE = 10
# This quantile of the lengths of light logical cycles is close to the code's distance.
_SHORT_CYCLES = 0.1
# A rule is not followed much past the lengths, densities and efforts that it was tuned on.
LENGTHS, DENSITIES = (3, 10), (1e-3, 1)
GATES, MEMBERS = (2.5, 10), (1, 128)


@dataclass(frozen=True)
class Effort:
    """`Effort` in src/harmony/search/effort.h describes the fields."""

    gate: float
    members: float
    close_call: float
    steps: int
    max_work: int = 2**63 - 1


@dataclass(frozen=True)
class Survey:
    """What a first member meets in a model's typical shots. Neither number grows with the rounds.

    Attributes:
        length: The errors in a light logical cycle. The gap of a longer one says less, and a search gains more on it.
        density: The ambiguities for each detection event. The rarer they are, the more each can be given.
    """

    length: float
    density: float

    @property
    def features(self) -> np.ndarray:
        return np.array([1, self.length**2 / 10, self.density**-0.5])


@dataclass(frozen=True)
class Rule:
    """The effort for one kind of member. `gate` and `log_members` are coefficients of `Survey.features`."""

    gate: tuple[float, ...]
    log_members: tuple[float, ...]
    close_call: float
    steps_per_length: float

    def effort(self, found: Survey) -> Effort:
        return Effort(
            gate=float(np.clip(found.features @ self.gate, *GATES)),
            members=float(np.clip(np.exp(found.features @ self.log_members), *MEMBERS)),
            close_call=self.close_call,
            steps=round(self.steps_per_length * found.length),
        )


# From scripts/tune.py, on its circuits. A test checks that they follow from results/tuning.json.
MATCHING = Rule(gate=(3.03, 0.3, 0.14), log_members=(1.12, 0.24, 0.06), close_call=2, steps_per_length=0.6)
BELIEFS = Rule(gate=(5.82, 0.0, 0.13), log_members=(3.65, 0.0, 0.0), close_call=2, steps_per_length=0)
# For harmony_best, and the reference of that tuning. Belief members need no steps, having a radius of their own.
THOROUGH_MATCHING = Effort(gate=9.5, members=70, close_call=5, steps=4)
THOROUGH_BELIEFS = Effort(gate=11, members=96, close_call=4, steps=0)


def survey(model: ErrorModel, native: _native.Decoder, shot_work: int) -> Survey:
    """On a fixed sample, so that the result does not depend on the machine."""
    shots = min(_SURVEY_SHOTS, 1 + _SURVEY_WORK // shot_work)
    sample = model.heralded_shots(shots) if model.heralded_shots else Batch(typical_shots(model.mechanisms, shots))
    found = native.survey(sample.events, sample.overlay, _SURVEY_GATE)
    lengths = found.lengths[found.lengths > 0]
    length = np.quantile(lengths, _SHORT_CYCLES) if len(lengths) else math.inf
    density = (found.counts.sum() + 1) / (np.bitwise_count(sample.events).sum() + 1)
    return Survey(float(np.clip(length, *LENGTHS)), float(np.clip(density, *DENSITIES)))
