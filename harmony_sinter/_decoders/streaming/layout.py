"""Lays windows along a model. Those with equal errors are listed once, and loops are passed over in one step."""

import itertools
from dataclasses import dataclass

from harmony_sinter._decoders.conditioning.frame import MARGIN_SPANS
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.sizes import Sizer
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.folding import FoldedModel

# Windows that no loop accounts for are read one by one.
MAX_WINDOWS_READ = 100_000
_LONGEST_CYCLE = 10**6
# Redundant detectors are looked for so far around a window's frame: a span to know a detector, and two for its terms.
DEPENDENCY_SPANS = 3


@dataclass(frozen=True)
class Extent:
    """The detectors from `start` up to `stop`. It settles the first `commit`, and the one before has `overlap`."""

    start: int
    stop: int
    commit: int
    overlap: int

    @property
    def buffer(self) -> int:
        return self.stop - self.start - self.commit


@dataclass(frozen=True)
class Layout:
    """Where the windows are.

    Attributes:
        extents: One for each set of windows with equal errors and sizes.
        cycles: Windows, by their place in `extents`, and the number of times that they are passed in turn.
    """

    extents: list[Extent]
    cycles: list[tuple[list[int], int]]

    @property
    def passes(self) -> list[int]:
        """How often a stream passes each window."""
        counts = [0] * len(self.extents)
        for cycle, times in self.cycles:
            for window in cycle:
                counts[window] += times
        return counts

    @property
    def neighbours(self) -> set[tuple[int, int]]:
        """Each window with each that follows it somewhere."""
        return set(itertools.pairwise(each for cycle, times in self.cycles for each in cycle * min(times, 2)))


def lay_out(folded: FoldedModel, settings: Settings) -> Layout | None:
    """None if the model is one window."""
    sizer, total = Sizer(folded, settings), folded.num_detectors
    margin = (MARGIN_SPANS + DEPENDENCY_SPANS) * folded.span
    layout, known = Layout([], []), dict[tuple[object, ...], int]()
    # A window that meets a loop just as an earlier one did: that one's place in the cycles, and its start.
    met: dict[tuple[int, ...], tuple[int, int]] = {}
    start, overlap, commit, furthest = 0, 0, sizer.first_commit(), 0
    for _ in range(MAX_WINDOWS_READ):
        needed = sizer.buffer_at(start + commit) if start + commit < total else 0
        stop = start + max(commit + needed, overlap)
        # A buffer varies a little with the place in a round, and what that leaves is worth no further window.
        if stop + (folded.span if settings.buffer is None else 0) >= total:
            stop = total
        if stop - start == total:
            return None
        extent = Extent(start, stop, stop - start if stop == total else commit, overlap)
        furthest = max(furthest, sizer.furthest, stop + margin)
        for period, limit in folded.periods(start - max(sizer.reach_back, margin), stop + margin):
            place, earlier = met.setdefault(
                (period, limit, start % period, overlap, commit), (len(layout.cycles), start)
            )
            length = sum(len(cycle) * times for cycle, times in layout.cycles[place:])
            if earlier < start and (more := (limit - furthest) // (start - earlier)) > 0 and length <= _LONGEST_CYCLE:
                layout.cycles[place:] = [
                    ([k for cycle, times in layout.cycles[place:] for k in cycle * times], 1 + more)
                ]
                met = {key: seen for key, seen in met.items() if seen[0] <= place}
                start, furthest = start + more * (start - earlier), furthest + more * (start - earlier)
                break
        else:
            signature = folded.signature(folded.between(start - margin, stop + margin), start - margin, stop + margin)
            key = signature, extent.commit, overlap, start == 0, stop == total
            if key not in known:
                known[key] = len(layout.extents)
                layout.extents.append(extent)
            layout.cycles.append(([known[key]], 1))
            if stop == total:
                return layout
            start, overlap, commit = start + commit, stop - start - commit, sizer.commit_after(needed)
    raise UnsupportedModelError(
        f"The model has more than the limit of {MAX_WINDOWS_READ:,} windows that its repeat blocks do not account "
        "for. Raise commit, or write its rounds as one loop."
    )
