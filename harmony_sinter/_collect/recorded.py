"""Decoding a stream of recorded shots."""

import dataclasses
import time
from collections.abc import Iterable, Iterator

import numpy as np
import sinter
import stim

from harmony_sinter._collect.adapter import Adapter
from harmony_sinter._collect.batch_size import BatchSizer
from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._errors import ImpossibleSyndromeError

_MOST_SHOTS_PER_CALL = 2**16


@dataclasses.dataclass(frozen=True)
class Predicted:
    """A run of consecutive shots. Rows of discarded shots hold nothing of meaning."""

    predictions: np.ndarray
    confidence: np.ndarray
    discarded: np.ndarray


class ModelDecoder:
    """A decoder compiled for one model file."""

    def __init__(
        self, path: str, model: stim.DetectorErrorModel, decoder: sinter.Decoder, *, soft: bool, postselect: bool
    ) -> None:
        self.path = path
        self._observables = model.num_observables
        self._adapter = Adapter(decoder, model)
        self._soft = soft
        self._mask = sinter.post_selection_mask_from_4th_coord(model) if postselect else None
        if soft and not isinstance(self._adapter.compiled, CompiledDecoder):
            raise ValueError("only harmony decoders give the confidences that --confidence_out asks for.")

    def fill(self, out: Predicted, events: np.ndarray, rows: np.ndarray, first_shot: int) -> None:
        """Decodes the given rows of `events` into the same rows of `out`."""
        packed = pack(events[rows])
        if self._mask is not None:
            fired = (packed & self._mask).any(axis=1)
            out.discarded[rows[fired]] = True
            rows, packed = rows[~fired], packed[~fired]
        if not len(rows):
            return
        try:
            if self._soft:
                soft = self._adapter.compiled.decode_batch_soft(events[rows])
                out.predictions[rows], out.discarded[rows] = soft.predictions, soft.discarded
                out.confidence[rows] = soft.confidence
            else:
                answer = self._adapter.decode(packed)
                out.discarded[rows] = answer.discarded
                out.predictions[rows] = unpack(answer.predictions, self._observables)
        except ImpossibleSyndromeError as error:
            raise ValueError(
                f"No set of errors in {self.path} explains shot {first_shot + rows[error.shot]} (counting from 0) at "
                f"detector D{error.detector}. Check that the model belongs to these shots, or discard such shots "
                "with --discard_impossible."
            ) from error


def predict(
    decoders: list[ModelDecoder], batches: Iterable[tuple[np.ndarray, np.ndarray | None]], observables: int
) -> Iterator[tuple[Predicted, np.ndarray | None]]:
    """Decodes batches of detection events and true flips, in runs short enough to show progress.

    Shot k goes to decoder k modulo their number.
    """
    sizer = BatchSizer(_MOST_SHOTS_PER_CALL)
    done = 0
    for events, flips in batches:
        start = 0
        while start < len(events):
            began = time.monotonic()
            run = slice(start, start + sizer.shots)
            count = len(events[run])
            out = Predicted(np.zeros((count, observables), bool), np.zeros(count), np.zeros(count, bool))
            for index, decoder in enumerate(decoders):
                decoder.fill(out, events[run], np.arange((index - done) % len(decoders), count, len(decoders)), done)
            sizer.record(count, time.monotonic() - began)
            yield out, None if flips is None else flips[run]
            start += count
            done += count
