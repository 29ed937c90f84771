"""Lays windows along a model. Those with equal errors are compiled once, and loops are passed over in one step."""

import itertools
import math

import numpy as np

from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming import native
from harmony_sinter._decoders.streaming.heralds import Reading
from harmony_sinter._decoders.streaming.sizes import Sizes
from harmony_sinter._decoders.streaming.window import MARGIN_SPANS, Window, compile_window
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.folding import FoldedModel
from harmony_sinter._model.ragged import Ragged

# Windows that no loop accounts for are read one by one.
MAX_WINDOWS_READ = 100_000
_LONGEST_CYCLE = 10**6

# Windows, by their index, and the number of times that they are passed in turn.
_Cycle = tuple[list[int], int]


class Schedule:
    """The first window takes up the remainder, so that the last push has the same work left at any length.

    Attributes:
        windows: The distinct ones.
    """

    def __init__(self, folded: FoldedModel, sizes: Sizes, settings: Settings) -> None:
        self._folded, self._sizes, self._settings = folded, sizes, settings
        self._size, self._margin = sizes.commit + sizes.buffer, MARGIN_SPANS * folded.span
        # Each window finds its own heralds, and in an unusual model two can differ on a look-alike.
        for reading in Reading:
            if self._agree(cycles := self._lay_out(reading)):
                break
        repeats = np.array([times for _, times in cycles], dtype=np.int64)
        self.native = native.new_schedule(self.windows, Ragged.from_lists([cycle for cycle, _ in cycles]), repeats)

    def _lay_out(self, reading: Reading) -> list[_Cycle]:
        folded, sizes = self._folded, self._sizes
        self.windows: list[Window] = []
        self._known: dict[tuple[bytes, bool, bool], int] = {}
        self._reading, self._read = reading, 0
        later, first = divmod(folded.num_detectors - sizes.buffer - 1, sizes.commit)
        return [
            ([self._window(0, first + 1 + sizes.buffer)], 1),
            *self._cycles(first + 1, later - 1),
            ([self._window(folded.num_detectors - self._size, folded.num_detectors)], 1),
        ]

    def _agree(self, cycles: list[_Cycle]) -> bool:
        order = [self.windows[each] for cycle, times in cycles for each in cycle * min(times, 2)]
        return all(a.overlaps[1] == b.overlaps[0] and not a.cuts_committed for a, b in itertools.pairwise(order))

    def _cycles(self, start: int, count: int) -> list[_Cycle]:
        """For `count` windows from detector `start` on."""
        cycles: list[_Cycle] = []
        while count:
            cycle, times = self._longest_cycle(start, count)
            cycles.append((cycle, times))
            start, count = start + len(cycle) * times * self._sizes.commit, count - len(cycle) * times
        return cycles

    def _longest_cycle(self, start: int, count: int) -> _Cycle:
        commit, stop = self._sizes.commit, start + self._size + self._margin
        for period, limit in self._folded.periods(start - self._margin, stop):
            length = period // math.gcd(period, commit)
            times = min(count, (limit - stop) // commit + 1) // length
            if times > 1 and length <= _LONGEST_CYCLE:
                return [each for cycle, inner in self._cycles(start, length) for each in cycle * inner], times
        return [self._window(start, start + self._size)], 1

    def _window(self, start: int, stop: int) -> int:
        self._read += 1
        if self._read > MAX_WINDOWS_READ:
            raise UnsupportedModelError(
                f"The model has more than the limit of {MAX_WINDOWS_READ:,} windows that its repeat blocks do not "
                "account for. Raise commit, or write its rounds as one loop."
            )
        folded, low, high = self._folded, start - self._margin, stop + self._margin
        stretch = folded.between(low, high)
        key = folded.signatures(stretch, low, high).tobytes(), start == 0, stop == folded.num_detectors
        if key not in self._known:
            self._known[key] = len(self.windows)
            self.windows.append(
                compile_window(folded, stretch, start, stop, self._sizes, self._settings, self._reading)
            )
        return self._known[key]
