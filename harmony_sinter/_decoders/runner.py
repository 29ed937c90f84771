"""Takes bit-packed shots through an engine: fixed flips, impossible shots, chunks and threads."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import stim

from harmony_sinter._decoders import registry
from harmony_sinter._decoders.engine import Batch, FindsErrors, HasMembers
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.explanation import to_model_errors
from harmony_sinter._decoders.results import Decoded, Members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.threads import map_in_threads
from harmony_sinter._errors import ImpossibleSyndromeError, UnsupportedCallError
from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.error_model import ErrorModel

_T = TypeVar("_T")
_CHECKED_BITS_AT_ONCE = 1 << 24


class Runner:
    """The inside of a `CompiledDecoder`. `events` is always bit-packed, (shots, bytes), with clear padding."""

    def __init__(self, name: str, settings: Settings, dem: stim.DetectorErrorModel) -> None:
        self.name = name
        self.settings = settings
        self.model = ErrorModel.read(dem)
        self.engine = registry.look_up(name).build(self.model, settings)
        mechanisms = self.model.mechanisms
        self.num_detectors = mechanisms.num_detectors
        self.num_observables = mechanisms.num_observables
        self._detector_offset = pack(mechanisms.detector_offset)
        self._observable_offset = pack(mechanisms.observable_offset)
        self._constraints = Constraints(mechanisms)

    def decode(self, events: np.ndarray, *, soft: bool) -> tuple[Decoded, np.ndarray]:
        """The results, and which shots the settings discard. Only a soft decode judges confidence."""
        events, impossible = self._screen(events, discard=self.settings.discard_impossible)
        chunks = self._map_chunks(lambda batch: self.engine.decode(batch, soft), events)

        def join(parts: list[np.ndarray]) -> np.ndarray:
            whole = np.concatenate(parts)[: len(events)]
            whole[impossible] = 0
            return whole

        predictions = join([chunk.predictions ^ self._observable_offset for chunk in chunks])
        counts = [chunk.members_run for chunk in chunks if chunk.members_run is not None]
        members_run = join(counts) if counts else None
        if not soft:
            return Decoded(predictions, members_run=members_run), impossible
        confidence = join([chunk.confidence for chunk in chunks if chunk.confidence is not None])
        extras = {key: join([chunk.extras[key] for chunk in chunks]) for key in chunks[0].extras}
        if (table := extras.get("class_probabilities")) is not None:
            offset = int.from_bytes(self._observable_offset.tobytes(), "little")
            extras["class_probabilities"] = table[:, np.arange(table.shape[1]) ^ offset]
        discarded = impossible | (confidence < self.settings.min_confidence)
        return Decoded(predictions, confidence, extras, members_run), discarded

    def members(self, events: np.ndarray, *, weigh_unanimous: bool = True) -> Members:
        """Unpacked. Without `weigh_unanimous`, only shots with dissent get weights, which is all that pooling needs."""
        engine = self.engine
        if not isinstance(engine, HasMembers):
            raise UnsupportedCallError(
                f"{self.name} has no fixed members to report. Use an ensemble, such as harmony_mle_10."
            )
        events, impossible = self._screen(events, discard=self.settings.discard_impossible)
        chunks = self._map_chunks(lambda batch: engine.members(batch, weigh_unanimous), events)
        predictions = np.concatenate([chunk.predictions for chunk in chunks])[: len(events)] ^ self._observable_offset
        weights = np.concatenate([chunk.weights for chunk in chunks])[: len(events)]
        predictions[impossible], weights[impossible] = 0, np.inf
        return Members(unpack(predictions, self.num_observables), weights)

    def errors(self, events: np.ndarray) -> np.ndarray:
        """The errors of the flattened model behind the prediction for a batch of one shot."""
        if not isinstance(self.engine, FindsErrors):
            raise UnsupportedCallError(
                f"{self.name} sums over all sets of errors and chooses none. Use another decoder, such as harmony_best."
            )
        shot = Batch(self._screen(events, discard=False)[0])
        detectors = np.flatnonzero(unpack(shot.events[0], self.num_detectors))
        observables = np.flatnonzero(unpack(self.engine.decode(shot, False).predictions[0], self.num_observables))
        return to_model_errors(self.model.mechanisms, self.engine.chosen_errors(shot), detectors, observables)

    def _screen(self, events: np.ndarray, *, discard: bool) -> tuple[np.ndarray, np.ndarray]:
        """A copy of the shots without the fixed flips, with the impossible ones blanked, and a mask of those."""
        events = events ^ self._detector_offset
        impossible = np.zeros(len(events), dtype=bool)
        step = 1 + _CHECKED_BITS_AT_ONCE // (1 + self.num_detectors)
        for start in range(0, len(events), step):
            culprits = self._constraints.first_violations(events[start : start + step])
            shots = np.flatnonzero(culprits >= 0)
            if len(shots) and not discard:
                raise ImpossibleSyndromeError(start + int(shots[0]), int(culprits[shots[0]]))
            impossible[start + shots] = True
        events[impossible] = 0
        return events, impossible

    def _map_chunks(self, work: Callable[[Batch], _T], events: np.ndarray) -> list[_T]:
        """Runs `work` over the shots. An empty batch runs as one blank shot, so that results have their shapes."""
        if len(events) == 0:
            events = np.zeros((1, events.shape[1]), dtype=np.uint8)
        threads = self.settings.threads
        step = max(1, min(self.engine.chunk_shots, -(-len(events) // threads)))
        chunks = [Batch(events[start : start + step]) for start in range(0, len(events), step)]
        return map_in_threads(work, chunks, threads)
