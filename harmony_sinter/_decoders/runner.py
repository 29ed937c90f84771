"""Takes bit-packed shots through an engine: impossible shots, conditioning, chunks and threads."""

import contextlib
import dataclasses
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import stim

from harmony_sinter._decoders import registry
from harmony_sinter._decoders.conditioning.conditioner import Conditioned, Conditioner
from harmony_sinter._decoders.conditioning.herald_errors import with_heralds
from harmony_sinter._decoders.conditioning.possibility import Possibility, is_uncertain
from harmony_sinter._decoders.engine import Batch, Engine, FindsErrors, HasMembers
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.explanation import to_model_errors
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.results import Decoded, Members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.threads import map_in_threads
from harmony_sinter._errors import ImpossibleSyndromeError, UnsupportedCallError, UnsupportedModelError
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.mechanisms import merge_errors
from harmony_sinter._model.parsing import parse_errors

_T = TypeVar("_T")
_CHECKED_BITS_AT_ONCE = 1 << 24
# Arrays of this many numbers stay in the cache.
_PROBABILITIES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class _Stage:
    """An engine, and the layer that prepares shots for it."""

    conditioner: Conditioner
    engine: Engine


@dataclass(frozen=True, eq=False)
class _Chunks:
    """A batch's possible shots, as lists of rows that are decoded together."""

    parts: list[tuple[_Stage, np.ndarray]]
    impossible: np.ndarray

    def join(self, arrays: list[np.ndarray], blank: float = 0) -> np.ndarray:
        """One array per part becomes one for the batch, with `blank` for the impossible shots."""
        whole = np.full((len(self.impossible), *arrays[0].shape[1:]), blank, dtype=arrays[0].dtype)
        for (_, shots), array in zip(self.parts, arrays, strict=False):
            whole[shots] = array
        return whole


class Runner:
    """A decoder without the checks on users' arrays. `events` is always bit-packed, (shots, bytes), with clear padding.

    Attributes:
        model: What `engine` decodes: the user's model, less any heralds.
    """

    def __init__(self, name: str, settings: Settings, dem: stim.DetectorErrorModel) -> None:
        self.name, self.settings = name, settings
        self._entry = registry.look_up(name)
        self._written = parse_errors(dem)
        self.num_detectors, self.num_observables = dem.num_detectors, dem.num_observables
        self.num_errors = dem.num_errors
        self._as_written = ErrorModel(
            dem.copy(), *merge_errors(self._written, self.num_detectors, self.num_observables)
        )
        self._stage = self._build(None)
        self.model, self.engine = self._stage.conditioner.model, self._stage.engine
        self._possibility = Possibility(self._as_written.mechanisms, self._written)
        # A dormant error has probability 0 or 1. Shots that wake one go to a second engine, built when first needed.
        self._wider: tuple[np.ndarray, _Stage] | None = None
        self._widening = threading.Lock()

    @property
    def method(self) -> str:
        reader = self._stage.conditioner.reader
        if not reader:
            return self.engine.method
        heralds = reader.heralds
        return f"{self.engine.method}, assuming that {heralds.assumption}, conditioned on {len(heralds):,} heralds"

    def decode(self, events: np.ndarray, *, soft: bool, given: Given | None = None) -> tuple[Decoded, np.ndarray]:
        """The results, and which shots the settings discard. Only a soft decode judges confidence."""
        if given and not self._entry.family.is_conditioned:
            raise UnsupportedCallError(
                f"{self.name} takes no per-shot probabilities. Use harmony_best, or compile a model for each shot."
            )
        if given:
            self._written.require_every_copy("per-shot probabilities")

        def work(engine: Engine, shots: Conditioned) -> Decoded:
            decoded = engine.decode(shots.batch, soft)
            return dataclasses.replace(decoded, predictions=decoded.predictions ^ shots.observable_flips)

        chunks = self._plan(events, given, discard=self.settings.discard_impossible)
        results = self._map(work, chunks, events, given)
        predictions = chunks.join([each.predictions for each in results])
        counts = [each.members_run for each in results if each.members_run is not None]
        members_run = chunks.join(counts) if len(counts) == len(results) else None
        if not soft:
            return Decoded(predictions, members_run=members_run), chunks.impossible
        confidence = chunks.join([each.confidence for each in results if each.confidence is not None])
        shared = set.intersection(*(set(each.extras) for each in results))
        extras = {key: chunks.join([each.extras[key] for each in results]) for key in shared}
        if (table := extras.get("class_probabilities")) is not None:
            offset = int.from_bytes(pack(self.model.mechanisms.observable_offset).tobytes(), "little")
            extras["class_probabilities"] = table[:, np.arange(table.shape[1]) ^ offset]
        discarded = chunks.impossible | (confidence < self.settings.min_confidence)
        return Decoded(predictions, confidence, extras, members_run), discarded

    def members(self, events: np.ndarray, *, weigh_unanimous: bool = True) -> Members:
        """Unpacked. Without `weigh_unanimous`, only shots with dissent get weights, which is all that pooling needs."""
        engine = self.engine
        if not isinstance(engine, HasMembers):
            raise UnsupportedCallError(
                f"{self.name} has no fixed members to report. Use an ensemble, such as harmony_mle_10."
            )

        def work(_: Engine, shots: Conditioned) -> Members:
            members = engine.members(shots.batch, weigh_unanimous)
            return Members(members.predictions ^ shots.observable_flips[:, None], members.weights)

        chunks = self._plan(events, None, discard=self.settings.discard_impossible)
        results = self._map(work, chunks, events, None)
        predictions = unpack(chunks.join([each.predictions for each in results]), self.num_observables)
        return Members(predictions, chunks.join([each.weights for each in results], blank=np.inf))

    def errors(self, events: np.ndarray) -> np.ndarray:
        """The errors of the flattened model behind the prediction for a batch of one shot."""
        if not isinstance(self.engine, FindsErrors):
            raise UnsupportedCallError(
                f"{self.name} sums over all sets of errors and chooses none. Use another decoder, such as harmony_best."
            )
        self._plan(events, None, discard=False)
        conditioner, mechanisms = self._stage.conditioner, self._as_written.mechanisms
        shot, fired = conditioner.condition(events, None), unpack(events[0], self.num_detectors)
        prediction = self.engine.decode(shot.batch, False).predictions ^ shot.observable_flips
        chosen = self.engine.chosen_errors(shot.batch)
        errors = to_model_errors(
            mechanisms,
            with_heralds(conditioner, mechanisms, fired, chosen) if conditioner.reader else chosen,
            np.flatnonzero(fired ^ mechanisms.detector_offset),
            np.flatnonzero(unpack(prediction[0], self.num_observables) ^ mechanisms.observable_offset),
        )
        return errors if self._written.flat_indices is None else self._written.flat_indices[errors].astype(errors.dtype)

    def _build(self, dormant: np.ndarray | None) -> _Stage:
        with_heralds = self._entry.family.is_conditioned
        conditioner = Conditioner(
            self._as_written,
            self._written,
            with_heralds=with_heralds,
            misreading=self.settings.herald_misreading,
            dormant=dormant,
        )
        return _Stage(conditioner, self._entry.build(conditioner.model, self.settings))

    def _wider_stage(self, named: np.ndarray) -> _Stage:
        """With a place for every dormant error, or for the named ones alone if the engine cannot take them all."""
        dormant = np.flatnonzero(~is_uncertain(self._written.probabilities))
        needed = np.intersect1d(dormant, named)
        with self._widening:
            if self._wider is None:
                with contextlib.suppress(UnsupportedModelError):
                    self._wider = dormant, self._build(dormant)
            if self._wider is None or not any(np.array_equal(self._wider[0], each) for each in (dormant, needed)):
                self._wider = needed, self._build(needed)
            return self._wider[1]

    def _plan(self, events: np.ndarray, given: Given | None, *, discard: bool) -> _Chunks:
        """Raises at the first impossible shot, unless told to discard them."""
        impossible, wakes = np.zeros(len(events), dtype=bool), np.zeros(len(events), dtype=bool)
        step, most_shots = 1 + _CHECKED_BITS_AT_ONCE // (1 + self.num_detectors), len(events)
        if given:
            dormant = np.flatnonzero(~is_uncertain(self._written.probabilities[given.errors]))
            reader = self._stage.conditioner.reader
            numbers_per_shot = len(given.errors) + (len(reader.mechanism_of) if reader else 0)
            step = most_shots = min(step, 1 + _PROBABILITIES_AT_ONCE // (1 + numbers_per_shot))
        for start in range(0, len(events), step):
            rows = slice(start, start + step)
            part = given and given.take(rows)
            culprits = self._possibility.culprits(events[rows], part)
            impossible[rows] = culprits >= 0
            if not discard and len(shots := np.flatnonzero(impossible[rows])):
                raise ImpossibleSyndromeError(start + int(shots[0]), int(culprits[shots[0]]))
            if part:
                wakes[rows] = is_uncertain(part.probabilities[:, dormant]).any(axis=1) & ~impossible[rows]

        routes = [(self._stage, np.flatnonzero(~(impossible | wakes)))]
        if given and wakes.any():
            routes.append((self._wider_stage(given.errors), np.flatnonzero(wakes)))
        parts = []
        for stage, shots in routes:
            size = max(1, min(stage.engine.chunk_shots, most_shots, -(-len(shots) // self.settings.threads)))
            parts += [(stage, shots[start : start + size]) for start in range(0, len(shots), size)]
        return _Chunks(parts, impossible)

    def _map(
        self, work: Callable[[Engine, Conditioned], _T], chunks: _Chunks, events: np.ndarray, given: Given | None
    ) -> list[_T]:
        """Runs `work` on each chunk. With none, it runs one blank shot, so that results have their shapes."""

        def run(part: tuple[_Stage, np.ndarray]) -> _T:
            stage, shots = part
            return work(
                stage.engine, stage.conditioner.condition(events.take(shots, axis=0), given and given.take(shots))
            )

        if not chunks.parts:
            events, flips = (
                pack(np.zeros((1, width), dtype=bool)) for width in (self.num_detectors, self.num_observables)
            )
            return [work(self.engine, Conditioned(Batch(events), flips))]
        return map_in_threads(run, chunks.parts, self.settings.threads)
