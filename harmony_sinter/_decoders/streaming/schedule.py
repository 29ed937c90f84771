"""The windows of a model that has several, compiled, and the order in which a stream passes them."""

import dataclasses

import numpy as np
import stim

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import NETWORK_SETTINGS
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.results import Decoded, Solutions
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.layout import Layout, lay_out
from harmony_sinter._decoders.streaming.sliding import Sliding
from harmony_sinter._decoders.streaming.stretches import Prepared, prepare
from harmony_sinter._decoders.streaming.surveys import Surveys
from harmony_sinter._decoders.streaming.window import Window
from harmony_sinter._model.folding import FoldedModel
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms

# The shots of a chunk take turns at each window, and so find its tables in the cache. They fill the widest vectors.
_LANES, _MOST_SHOTS, _CHUNK_DETECTORS = 16, 256, 1 << 22


class Schedule:
    """Thread-safe. It takes shots as the user gave them, since each window conditions its own part."""

    ignored = NETWORK_SETTINGS

    def __init__(self, folded: FoldedModel, layout: Layout, prepared: list[Prepared], settings: Settings) -> None:
        surveys, self._folded = Surveys(folded, settings), folded
        self.windows = [Window(folded, each, surveys, settings) for each in prepared]
        cycles, repeats = zip(*layout.cycles, strict=True)
        arrays, margin = [each.arrays for each in self.windows], prepared[0].frame.margin
        self._native = _native.Schedule(arrays, Ragged.from_lists(cycles), np.array(repeats, dtype=np.int64), margin)
        self.chunk_shots = min(_MOST_SHOTS, _LANES * (1 + _CHUNK_DETECTORS // (_LANES * folded.num_detectors)))
        self.held_detectors = max(each.frame.width for each in prepared)
        self.num_heralds = sum(
            each.num_heralds * passes for each, passes in zip(self.windows, layout.passes, strict=True)
        )
        commit, buffer = (max(getattr(each, size) for each in layout.extents[:-1]) for size in ("commit", "buffer"))
        self.method = (
            f"{' or '.join(sorted({each.method for each in self.windows}))}, with perturbed members around each close "
            f"call, in windows that commit up to {commit} detectors and have a buffer of up to {buffer}"
        )

    def start(self, shots: int, *, soft: bool, with_errors: bool = False) -> Sliding:
        return Sliding(self._folded, self.windows, _native.Stream(self._native, shots, soft, with_errors), shots)

    def decode(self, events: np.ndarray, given: Given | None, soft: bool) -> Decoded:
        return self._slide(events, given, soft=soft).decoded()

    def solve(self, events: np.ndarray, given: Given | None, mechanisms: Symptoms) -> Solutions:
        """With the committed errors as rows of `mechanisms`, which are the whole model's. It leaves out any others."""
        sliding = self._slide(events, given, soft=False, with_errors=True)
        words = [sliding.native.errors(shot) for shot in range(len(events))]
        found = Ragged.from_lengths(np.array([len(each) for each in words]), mechanisms.find(np.concatenate(words)))
        return Solutions(sliding.predictions, found.where(found.values >= 0))

    def _slide(self, events: np.ndarray, given: Given | None, *, soft: bool, with_errors: bool = False) -> Sliding:
        sliding = self.start(len(events), soft=soft, with_errors=with_errors)
        sliding.push(events, self._folded.num_detectors, given)
        return sliding


def schedule_of(dem: stim.DetectorErrorModel, settings: Settings) -> Schedule | None:
    """None if the model is one window."""
    folded = FoldedModel(dem)
    if not (layout := lay_out(folded, settings)):
        return None
    prepared = prepare(folded, layout, settings)
    # Two errors of a herald together can reach further than any one. A window must see all that it commits.
    if settings.buffer is not None and (needed := max(each.reach for each in prepared)) > settings.buffer:
        return schedule_of(dem, dataclasses.replace(settings, buffer=needed))
    return Schedule(folded, layout, prepared, settings)
