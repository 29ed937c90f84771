"""The errors around each window, with its redundant detectors and its heralds, on which all windows must agree."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders.conditioning.frame import Frame
from harmony_sinter._decoders.conditioning.parts import Parts
from harmony_sinter._decoders.conditioning.possibility import Possibility
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.layout import DEPENDENCY_SPANS, Extent, Layout
from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.folding import FoldedModel, ends_of, joined
from harmony_sinter._model.heralds.finding import Stretch, find_heralds
from harmony_sinter._model.heralds.misreading import counted_from
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.redundancy import redundant_in, without_detectors


@dataclass(frozen=True, eq=False)
class Prepared:
    """What a window is compiled from. Its errors are those within its frame, and in the last the undetectable ones.

    Attributes:
        possibility: For the window's own detectors, as they arrive.
        is_redundant: For each detector of the frame.
    """

    extent: Extent
    frame: Frame
    possibility: Possibility
    is_redundant: np.ndarray
    parts: Parts

    @property
    def reach(self) -> int:
        """The furthest that the outcome of a herald flips past its first detector."""
        firsts, lasts = ends_of(self.parts.describe(self.parts.outcomes)[0].detectors)
        return int((lasts - firsts).max(initial=0))


def prepare(folded: FoldedModel, layout: Layout, settings: Settings) -> list[Prepared]:
    extents, span = layout.extents, folded.span
    frames = [
        Frame(each.stop - each.start, folded.num_observables, each.commit, each.overlap, span) for each in extents
    ]
    written = [_errors(folded, each, frames[0].margin) for each in extents]
    possibilities = [_possibility(errors, frame) for errors, frame in zip(written, frames, strict=True)]
    redundant = [np.zeros(frame.width, dtype=bool) for frame in frames]
    if any(each.has_checks for each in possibilities):
        redundant = _redundant(folded, layout, frames[0].margin)
        written = [
            without_detectors(errors, np.flatnonzero(each)) for errors, each in zip(written, redundant, strict=True)
        ]

    stretches = []
    for errors, extent, frame, passes in zip(written, extents, frames, layout.passes, strict=True):
        misreading = counted_from(settings.herald_misreading, extent.start - frame.margin)
        copies = np.pad(np.zeros(frame.width - 2 * span), span, constant_values=-1)
        copies[frame.margin : frame.margin + frame.commit] = passes
        stretches.append(Stretch(errors, np.ones(len(errors.probabilities), dtype=bool), misreading, copies))
    # A push may wake any dormant error, as soft readout does, so each keeps a place.
    parts = [
        Parts(errors, heralds, np.flatnonzero(~errors.is_uncertain))
        for errors, heralds in zip(written, find_heralds(stretches), strict=True)
    ]
    return list(map(Prepared, extents, frames, possibilities, redundant, parts))


def _errors(folded: FoldedModel, extent: Extent, margin: int) -> WrittenErrors:
    errors = folded.errors(folded.between(extent.start - margin, extent.stop + margin), extent.start - margin)
    return joined([errors, folded.undetectable()]) if extent.stop == folded.num_detectors else errors


def _possibility(errors: WrittenErrors, frame: Frame) -> Possibility:
    """Every error that flips a detector of the window counts, so what they leave alone holds in the whole model."""
    cut = WrittenErrors(errors.probabilities, errors.pieces, frame.in_window(errors.symptoms))
    return Possibility(cut, Constraints(cut.effects(np.flatnonzero(cut.is_uncertain)).detectors, frame.size))


def _redundant(folded: FoldedModel, layout: Layout, margin: int) -> list[np.ndarray]:
    """For each frame. It is always right to keep a detector, so one on which two frames differ is kept by both."""
    more, found = DEPENDENCY_SPANS * folded.span, []
    for extent in layout.extents:
        errors, size = _errors(folded, extent, margin + more), extent.stop - extent.start + 2 * (margin + more)
        lacking = np.r_[: folded.span, size - folded.span : size]
        redundant = redundant_in(without_detectors(errors, lacking), size, wakes=not folded.written.is_uncertain.all())
        found.append(np.isin(np.arange(more, size - more), redundant))
    while True:
        count = sum(map(np.count_nonzero, found))
        for first, second in layout.neighbours:
            mine = found[first][layout.extents[first].commit :]
            mine &= found[second][: len(mine)]
            found[second][: len(mine)] &= mine
        if count == sum(map(np.count_nonzero, found)):
            return found
