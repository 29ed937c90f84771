"""The base of every compiled decoder."""

import abc
from collections.abc import Callable
from typing import Any, SupportsIndex, TypeVar

import numpy as np
import sinter
from numpy.typing import ArrayLike

from harmony_sinter._decoders.events import clean_packed_events, pack, pack_events, unpack
from harmony_sinter._decoders.results import Decoded, SoftResult
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.threads import map_in_threads
from harmony_sinter._errors import ImpossibleSyndromeError
from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.mechanisms import Mechanisms

_T = TypeVar("_T")
_CHECKED_BITS_AT_ONCE = 1 << 24


class CompiledDecoder(sinter.CompiledDecoder):
    """A decoder for one error model. It can be pickled, and shared between threads."""

    # Ctrl-C is noticed between chunks, so subclasses size them to take a fraction of a second.
    _chunk_shots: int = 1024
    # A call that compiles this decoder again. Pickles hold only this, so they outlive any change to the internals.
    _recipe: tuple[Callable[..., "CompiledDecoder"], tuple[Any, ...]] | None = None

    def __init__(self, mechanisms: Mechanisms, settings: Settings) -> None:
        self._settings = settings
        self._num_detectors = mechanisms.num_detectors
        self._num_observables = mechanisms.num_observables
        self._detector_offset = pack(mechanisms.detector_offset)
        self._observable_offset = pack(mechanisms.observable_offset)
        self._constraints = Constraints(mechanisms)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return self._recipe or super().__reduce_ex__(protocol)

    @property
    def num_detectors(self) -> int:
        return self._num_detectors

    @property
    def num_observables(self) -> int:
        return self._num_observables

    def decode_batch(self, events: ArrayLike) -> np.ndarray:
        """Predicts bool (shots, observables) from (shots, detectors) zeros and ones.

        Every shot gets a row. `decode_batch_soft` tells which of them the settings discard.
        """
        decoded, _ = self._run(pack_events(events, self._num_detectors), soft=False)
        return unpack(decoded.predictions, self._num_observables)

    def decode_batch_soft(self, events: ArrayLike) -> SoftResult:
        """The predictions of `decode_batch`, with a confidence for each."""
        decoded, discarded = self._run(pack_events(events, self._num_detectors), soft=True)
        extras = dict(decoded.extras)
        if "class_probabilities" in extras:
            table = extras["class_probabilities"]
            offset = int.from_bytes(self._observable_offset.tobytes(), "little")
            extras["class_probabilities"] = table[:, np.arange(table.shape[1]) ^ offset]
        assert decoded.confidence is not None
        return SoftResult(unpack(decoded.predictions, self._num_observables), decoded.confidence, discarded, **extras)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        """Sinter's protocol. If the settings can discard shots, each row ends in an extra byte that is 1 for those."""
        events = clean_packed_events(bit_packed_detection_event_data, self._num_detectors)
        post_selects = self._settings.min_confidence > 0
        decoded, discarded = self._run(events, soft=post_selects)
        if post_selects or self._settings.discard_impossible:
            return np.column_stack([decoded.predictions, discarded.astype(np.uint8)])
        return decoded.predictions

    @abc.abstractmethod
    def _decode(self, events: np.ndarray, soft: bool) -> Decoded:
        """Decodes one or more possible, bit-packed shots from which the fixed flips are removed. Thread-safe."""

    def _run(self, events: np.ndarray, *, soft: bool) -> tuple[Decoded, np.ndarray]:
        events, impossible = self._screen(events, discard=self._settings.discard_impossible)
        chunks = self._map_chunks(lambda chunk: self._decode(chunk, soft), events)

        def join(parts: list[np.ndarray]) -> np.ndarray:
            whole = np.concatenate(parts)[: len(events)]
            whole[impossible] = 0
            return whole

        predictions = join([chunk.predictions ^ self._observable_offset for chunk in chunks])
        if not soft:
            return Decoded(predictions), impossible
        confidence = join([chunk.confidence for chunk in chunks if chunk.confidence is not None])
        extras = {key: join([chunk.extras[key] for chunk in chunks]) for key in chunks[0].extras}
        return Decoded(predictions, confidence, extras), impossible | (confidence < self._settings.min_confidence)

    def _screen(self, events: np.ndarray, *, discard: bool) -> tuple[np.ndarray, np.ndarray]:
        """Removes the fixed flips from our own copy of the shots, and blanks and marks the impossible ones."""
        events ^= self._detector_offset
        impossible = np.zeros(len(events), dtype=bool)
        step = 1 + _CHECKED_BITS_AT_ONCE // (1 + self._num_detectors)
        for start in range(0, len(events), step):
            culprits = self._constraints.first_violations(events[start : start + step])
            shots = np.flatnonzero(culprits >= 0)
            if len(shots) and not discard:
                raise ImpossibleSyndromeError(start + int(shots[0]), int(culprits[shots[0]]))
            impossible[start + shots] = True
        events[impossible] = 0
        return events, impossible

    def _map_chunks(self, work: Callable[[np.ndarray], _T], events: np.ndarray) -> list[_T]:
        """Runs `work` over the shots. An empty batch runs as one blank shot, so that results have their shapes."""
        if len(events) == 0:
            events = np.zeros((1, events.shape[1]), dtype=np.uint8)
        threads = self._settings.threads
        step = max(1, min(self._chunk_shots, -(-len(events) // threads)))
        chunks = [events[start : start + step] for start in range(0, len(events), step)]
        return map_in_threads(work, chunks, threads)
