"""Chooses a window's kind of member, and the effort of its search, from a stretch in its middle."""

import math
from dataclasses import dataclass

import stim

from harmony_sinter._decoders.conditioning.frame import Frame
from harmony_sinter._decoders.search.choice import suits_matching
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.members import belief_members, matching_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.whole_shot import WholeShot
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.folding import FoldedModel
from harmony_sinter._model.heralds.finding import heralds_of
from harmony_sinter._model.heralds.misreading import counted_from

_SAMPLE_SPANS = 8


@dataclass(frozen=True, eq=False)
class Surveyed:
    """`sample` is the stretch, less its heralds and redundant detectors."""

    sample: ErrorModel
    by_matching: bool
    effort: Effort


class Surveys:
    """A survey takes longer than compiling a small window, so stretches of about one size and noise share one."""

    def __init__(self, folded: FoldedModel, settings: Settings) -> None:
        self._folded, self._settings = folded, settings
        self._known: dict[tuple[int, ...], Surveyed] = {}

    def around(self, place: int) -> Surveyed:
        folded, settings = self._folded, self._settings
        size = min(_SAMPLE_SPANS * (folded.span + 1), folded.num_detectors)
        start = min(max(place - size // 2, 0), folded.num_detectors - size)
        copies = folded.between(start, start + size)
        amounts = len(copies.rows), folded.written.probabilities[copies.rows].sum()
        if (key := tuple(round(2 * math.log2(amount)) if amount else 0 for amount in amounts)) not in self._known:
            frame = Frame(size, folded.num_observables, commit=size)
            whole = WholeShot(folded.errors(copies, start), frame, stim.DetectorErrorModel(), drops=True)
            misreading = counted_from(settings.herald_misreading, start)
            # Near its ends, a detector lacks some of its errors and could pass for a herald.
            inner = heralds_of(
                whole.written, whole.written.is_uncertain, misreading, range(folded.span, size - folded.span)
            )
            sample, _ = whole.condition(whole.dormant[:0], misreading, with_heralds=bool(inner))
            by_matching = suits_matching(sample)
            members = (matching_members if by_matching else belief_members)(sample, settings)
            self._known[key] = Surveyed(sample, by_matching, members.effort(sample))
        return self._known[key]
