"""A model as one window, which holds all of its errors and commits them all."""

import functools

import numpy as np
import stim

from harmony_sinter._decoders.conditioning.conditioner import Conditioner
from harmony_sinter._decoders.conditioning.frame import Frame
from harmony_sinter._decoders.conditioning.parts import Parts
from harmony_sinter._decoders.conditioning.possibility import Possibility
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.events import pack
from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.heralds.finding import heralds_of
from harmony_sinter._model.heralds.misreading import Misreading
from harmony_sinter._model.mechanisms import merge_errors
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.redundancy import redundant_detectors, redundant_in, without_detectors
from harmony_sinter._model.sampling import typical_shots


class WholeShot:
    """With `drops`, engines do not see redundant detectors.

    Attributes:
        written: The errors, less those detectors.
        dormant: The errors of probability 0 or 1.
    """

    def __init__(self, written: WrittenErrors, frame: Frame, dem: stim.DetectorErrorModel, *, drops: bool) -> None:
        self._frame, self._dem, self._sizes = frame, dem, (frame.size, frame.num_observables)
        self.dormant = np.flatnonzero(~written.is_uncertain)
        merged = merge_errors(written, *self._sizes)
        constraints = Constraints(merged[0].detectors, frame.size)
        self.possibility = Possibility(written, constraints)
        self._kept: np.ndarray | None = None
        dropped = self.dormant[:0]
        if drops and len(constraints.checks) and len(self.dormant):
            dropped = redundant_in(written, frame.size, wakes=True)
        elif drops:
            dropped = redundant_detectors(merged[0], constraints.checks)
        if len(dropped):
            self._kept = pack(np.isin(np.arange(frame.size), dropped, invert=True))
            written = without_detectors(written, dropped)
            merged = merge_errors(written, *self._sizes)
        self.written, self._merged = written, merged

    @property
    def without_errors(self) -> np.ndarray:
        """The bit-packed events of a shot in which every error is in its likelier state."""
        return pack(self._merged[0].detector_offset[None])

    def condition(
        self, dormant: np.ndarray, misreading: Misreading, *, with_heralds: bool = True
    ) -> tuple[ErrorModel, Conditioner]:
        """An engine's model, with a place for these dormant errors, and what prepares shots for it."""
        possible = self.written.is_uncertain
        possible[dormant] = True
        parts = Parts(self.written, heralds_of(self.written, possible, misreading) if with_heralds else None, dormant)
        merged = self._merged if parts.errors is self.written else merge_errors(parts.errors, *self._sizes)
        conditioner = Conditioner(self._frame, parts, merged[0].symptoms, merged[0].probabilities, self._kept)
        typical = functools.partial(self._typical_shots, conditioner) if parts.heralds else None
        return ErrorModel(self._dem, *merged, heralded_shots=typical), conditioner

    def _typical_shots(self, conditioner: Conditioner, shots: int) -> Batch:
        return conditioner.condition(typical_shots(self._merged[0], shots) ^ self.without_errors, None).batch
