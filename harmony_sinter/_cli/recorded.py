"""Decoding a stream of recorded shots."""

import dataclasses
import time
from collections.abc import Iterable, Iterator

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.streaming.compiled import StreamingDecoder
from harmony_sinter._errors import ImpossibleSyndromeError
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.batch_size import BatchSizer

_MOST_SHOTS_PER_CALL = 2**16


@dataclasses.dataclass(frozen=True)
class Recorded:
    """Consecutive shots, a row each: their events, and if known their true flips and their own probabilities."""

    events: np.ndarray
    flips: np.ndarray | None = None
    probabilities: np.ndarray | None = None

    def __getitem__(self, rows: slice) -> "Recorded":
        flips, probabilities = (None if part is None else part[rows] for part in (self.flips, self.probabilities))
        return Recorded(self.events[rows], flips, probabilities)


@dataclasses.dataclass(frozen=True)
class Predicted:
    """A run of consecutive shots. Rows of discarded shots hold nothing of meaning."""

    predictions: np.ndarray
    confidence: np.ndarray
    discarded: np.ndarray


class ModelDecoder:
    """A decoder compiled for one model file. `errors` are those of its errors whose probabilities each shot brings.

    With `errors`, only a `soft` decoder reports the shots that its settings discard.
    """

    def __init__(
        self,
        path: str,
        model: stim.DetectorErrorModel,
        decoder: sinter.Decoder,
        *,
        soft: bool,
        postselect: bool,
        errors: np.ndarray | None = None,
    ) -> None:
        self.path = path
        self._observables = model.num_observables
        self._adapter = Adapter(decoder, model)
        self._soft = soft
        compiled = self._adapter.compiled
        self.streaming = compiled if isinstance(compiled, StreamingDecoder) and compiled.has_windows else None
        self._errors = errors
        self._mask = sinter.post_selection_mask_from_4th_coord(model) if postselect else None
        if errors is not None and not isinstance(self._adapter.compiled, CompiledDecoder):
            raise ValueError("only harmony decoders take --readout_probabilities.")
        if soft and not isinstance(self._adapter.compiled, CompiledDecoder):
            raise ValueError("only harmony decoders give the confidences that --confidence_out asks for.")

    def fill(self, out: Predicted, shots: Recorded, rows: np.ndarray, first_shot: int) -> None:
        """Decodes the given rows of `shots` into the same rows of `out`."""
        packed = pack(shots.events[rows])
        if self._mask is not None:
            fired = (packed & self._mask).any(axis=1)
            out.discarded[rows[fired]] = True
            rows, packed = rows[~fired], packed[~fired]
        if not len(rows):
            return
        given = (
            {"errors": self._errors, "probabilities": shots.probabilities[rows]}
            if shots.probabilities is not None
            else {}
        )
        try:
            if self._soft:
                soft = self._adapter.compiled.decode_batch_soft(shots.events[rows], **given)
                out.predictions[rows], out.discarded[rows] = soft.predictions, soft.discarded
                out.confidence[rows] = soft.confidence
            elif given:
                out.predictions[rows] = self._adapter.compiled.decode_batch(shots.events[rows], **given)
            else:
                answer = self._adapter.decode(packed)
                out.discarded[rows] = answer.discarded
                out.predictions[rows] = unpack(answer.predictions, self._observables)
        except ImpossibleSyndromeError as error:
            raise self._impossible(first_shot + rows[error.shot], error.detector) from error

    def decode_parts(self, parts: Iterable[np.ndarray], width: int) -> Iterator[tuple[Predicted, np.ndarray]]:
        """Decodes each shot of `width` bits while it is read. Yields its result, and the bits after its detectors."""
        assert self.streaming
        shot, stream, appended = 0, self.streaming.stream(confidence=self._soft), list[bool]()
        for (bits,) in parts:
            left = self.streaming.num_detectors - stream.pushed
            stream.push(bits[None, :left])
            appended += bits[left:].tolist()
            if stream.pushed + len(appended) < width:
                continue
            try:
                soft = stream.finish()
            except ImpossibleSyndromeError as error:
                raise self._impossible(shot, error.detector) from error
            yield Predicted(soft.predictions, soft.confidence, soft.discarded), np.array([appended], dtype=bool)
            shot, stream, appended = shot + 1, self.streaming.stream(confidence=self._soft), []

    def _impossible(self, shot: int, detector: int) -> ValueError:
        return ValueError(
            f"No set of errors in {self.path} explains shot {shot} (counting from 0) at detector D{detector}. Check "
            "that the model belongs to these shots, or discard such shots with --discard_impossible."
        )


def predict(
    decoders: list[ModelDecoder], batches: Iterable[Recorded], observables: int
) -> Iterator[tuple[Predicted, np.ndarray | None]]:
    """Decodes batches in runs short enough to show progress, and yields each run with its true flips.

    Shot k goes to decoder k modulo their number.
    """
    sizer = BatchSizer(_MOST_SHOTS_PER_CALL)
    done = 0
    for batch in batches:
        start = 0
        while start < len(batch.events):
            began = time.monotonic()
            run = batch[start : start + sizer.shots]
            count = len(run.events)
            out = Predicted(np.zeros((count, observables), bool), np.zeros(count), np.zeros(count, bool))
            for index, decoder in enumerate(decoders):
                decoder.fill(out, run, np.arange((index - done) % len(decoders), count, len(decoders)), done)
            sizer.record(count, time.monotonic() - began)
            yield out, run.flips
            start += count
            done += count
