"""Lays windows along a model. Those with equal errors are compiled once, and loops are passed over in one step."""

import itertools
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming import native
from harmony_sinter._decoders.streaming.heralds import MARGIN_SPANS, Reading
from harmony_sinter._decoders.streaming.sizes import Sizer
from harmony_sinter._decoders.streaming.surveys import Surveys
from harmony_sinter._decoders.streaming.window import Extent, Window, compile_window
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.folding import FoldedModel
from harmony_sinter._model.ragged import Ragged

# Windows that no loop accounts for are read one by one.
MAX_WINDOWS_READ = 100_000
_LONGEST_CYCLE = 10**6


@dataclass(frozen=True)
class Layout:
    """Where the windows are.

    Attributes:
        extents: One for each set of windows with equal errors and sizes.
        cycles: Windows, by their place in `extents`, and the number of times that they are passed in turn.
    """

    extents: list[Extent]
    cycles: list[tuple[list[int], int]]


def lay_out(folded: FoldedModel, settings: Settings) -> Layout | None:
    """None if the model is one window."""
    sizer, total, margin = Sizer(folded, settings), folded.num_detectors, MARGIN_SPANS * folded.span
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
        for period, limit in folded.periods(start - sizer.reach_back, stop + margin):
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


def compile_schedule(folded: FoldedModel, layout: Layout, settings: Settings) -> tuple[list[Window], native.Schedule]:
    """The distinct windows, and their order."""
    surveys = Surveys(folded, settings)
    order = [each for cycle, times in layout.cycles for each in cycle * min(times, 2)]
    # Each window finds its own heralds, and in an unusual model two can differ on a look-alike.
    for reading in Reading:
        windows = [
            compile_window(folded, extent, surveys.around((extent.start + extent.stop) // 2), settings, reading)
            for extent in layout.extents
        ]
        neighbours = itertools.pairwise(windows[each] for each in order)
        if all(a.overlaps[1] == b.overlaps[0] and not a.cuts_committed for a, b in neighbours):
            break
    cycles, repeats = zip(*layout.cycles, strict=True)
    return windows, native.new_schedule(windows, Ragged.from_lists(cycles), np.array(repeats, dtype=np.int64))
