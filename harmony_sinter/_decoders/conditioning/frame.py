"""Where a window lies among the detectors around it. A whole shot is one window, with none around it."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.folding import moved
from harmony_sinter._model.symptoms import Symptoms

# A span is the most detectors from an error's first to its last. Heralds up to a span outside a window flag its errors.
# Each may share an error with a look-alike a span further, which is known by errors that reach another.
MARGIN_SPANS = 3


@dataclass(frozen=True)
class Frame:
    """A window of `size` detectors, with a margin on each side. Detectors are counted from the margin's first.

    Attributes:
        commit: How many it settles.
        overlap: How many it shares with the window before it.
    """

    size: int
    num_observables: int
    commit: int
    overlap: int = 0
    span: int = 0

    @property
    def margin(self) -> int:
        return MARGIN_SPANS * self.span

    @property
    def width(self) -> int:
        return self.size + 2 * self.margin

    def in_window(self, effects: Symptoms) -> Symptoms:
        """Less the detectors of the margins, and counted from the window's first."""
        return moved(effects, -self.margin, self.size) if self.margin else effects

    def is_between(self, detectors: np.ndarray, start: int, stop: int) -> np.ndarray:
        """`start` and `stop` are counted from the window's first detector."""
        return (detectors >= self.margin + start) & (detectors < self.margin + stop)

    def holds(self, effects: Symptoms, heralds: np.ndarray) -> np.ndarray:
        """Which errors are the window's. `heralds` has the detector of each outcome's herald, and -1 for the others.

        An outcome that flips no detector goes with its herald. Any other such error is in the last frame alone.
        """
        firsts = effects.detectors.column(0, -1)
        is_committed = (heralds < 0) | self.is_between(heralds, 0, self.commit)
        return np.where(firsts < 0, is_committed, self.is_between(firsts, 0, self.size))

    def applied(self, effects: Symptoms, heralds: np.ndarray) -> Symptoms:
        """What this window flips if it knows that one of these errors happened. Each flip is left to one window.

        An error's detectors are flipped by the first that sees it, and its observables by the one that commits it.
        An outcome is left to the first that comes within a span of its herald.
        """
        firsts = effects.detectors.column(0, -1)
        is_read = self.is_between(heralds, self.overlap and self.overlap + self.span, self.size + self.span)
        is_new, is_committed = (
            np.where(heralds < 0, (firsts < 0) | self.is_between(firsts, *ends), is_read)
            for ends in ((self.overlap, self.size), (0, self.commit))
        )
        detectors, observables = effects.detectors, effects.observables
        return Symptoms(detectors.where(is_new[detectors.rows]), observables.where(is_committed[observables.rows]))
