"""Takes bit-packed shots through the windows of a model: impossible shots, conditioning, chunks and threads."""

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
import stim

from harmony_sinter._decoders import _native, registry
from harmony_sinter._decoders.chunks import Chunks
from harmony_sinter._decoders.conditioning.conditioner import Conditioner
from harmony_sinter._decoders.conditioning.corrector import build_corrector
from harmony_sinter._decoders.conditioning.frame import Frame
from harmony_sinter._decoders.engine import Engine, FindsErrors, HasMembers, IgnoresSettings
from harmony_sinter._decoders.events import unpack
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.results import Decoded, Members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.schedule import Schedule, schedule_of
from harmony_sinter._decoders.threads import map_in_threads
from harmony_sinter._decoders.whole_shot import WholeShot
from harmony_sinter._errors import ImpossibleSyndromeError, UnsupportedCallError, UnsupportedModelError
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.heralds.heralds import Heralds
from harmony_sinter._model.parsing import WrittenErrors, is_uncertain, parse_errors
from harmony_sinter._model.ragged import Ragged

_T = TypeVar("_T")
_CHECKED_BITS_AT_ONCE = 1 << 24
# Arrays of this many numbers stay in the cache.
_PROBABILITIES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class _Stage:
    """A whole shot's model, and the layer that prepares shots for it. Windows use only its corrector."""

    model: ErrorModel
    conditioner: Conditioner
    build: Callable[[ErrorModel], Engine]

    @functools.cached_property
    def engine(self) -> Engine:
        return self.build(self.model)

    @functools.cached_property
    def corrector(self) -> _native.Corrector:
        return build_corrector(self.conditioner)

    def decode(self, events: np.ndarray, given: Given | None, soft: bool) -> Decoded:
        shots = self.conditioner.condition(events, given)
        decoded = self.engine.decode(shots.batch, soft)
        decoded.predictions = decoded.predictions ^ shots.observable_flips
        if not soft:
            return Decoded(decoded.predictions, members_run=decoded.members_run)
        decoded.failure_probability = decoded.failure
        if (table := decoded.extras.get("class_probabilities")) is not None:
            offset = int.from_bytes(self.conditioner.observable_offset.tobytes(), "little")
            decoded.extras["class_probabilities"] = table[:, np.arange(table.shape[1]) ^ offset]
        return decoded

    def correct(self, events: np.ndarray, given: Given | None, schedule: Schedule | None) -> Ragged:
        shots = self.conditioner.condition(events, given)
        if schedule:
            found = schedule.solve(events, given, self.conditioner.symptoms)
        else:
            found = cast("FindsErrors", self.engine).solve(shots.batch)
            found.predictions = found.predictions ^ shots.observable_flips
        seen = self.conditioner.without_redundant(events)
        return Ragged(*self.corrector.correct(seen, found.predictions, found.mechanisms, shots.outcomes, given))


class Runner:
    """A decoder without the checks on users' arrays. `events` is always bit-packed, (shots, bytes), with clear padding.

    Attributes:
        schedule: None if the model is one window. With several, it is unrolled only for corrections.
    """

    def __init__(
        self, name: str, settings: Settings, dem: stim.DetectorErrorModel, columns: WrittenErrors | None = None
    ) -> None:
        """`columns` are a check matrix's, in place of the model's errors. They are independent, and have no heralds."""
        self.name, self.settings, self._entry, self._columns = name, settings, registry.look_up(name), columns
        self.schedule = schedule_of(dem, settings) if self._entry.family.streams and not columns else None
        self._written = None if self.schedule else columns or parse_errors(dem)
        self.dem, self.num_detectors, self.num_observables = dem.copy(), dem.num_detectors, dem.num_observables
        self.num_errors = len(columns.probabilities) if columns else dem.num_errors
        self.engine = self.schedule or self._stage.engine
        self._finds_errors = isinstance(self.engine, FindsErrors | Schedule)
        # Shots that wake a dormant error go to a second stage, built when first needed.
        self._wider: tuple[np.ndarray, _Stage] | None = None
        self._widening = threading.Lock()

    @property
    def model(self) -> ErrorModel:
        """What `engine` decodes: the user's model, less any heralds and redundant detectors."""
        return self._stage.model

    @property
    def heralds(self) -> list[Heralds]:
        """Of each window that has any."""
        windows = self.schedule.windows if self.schedule else [self._stage]
        return [heralds for each in windows if (heralds := each.conditioner.parts.heralds)]

    @property
    def method(self) -> str:
        if not self.heralds:
            return self.engine.method
        assumptions = " or ".join(sorted({each.assumption for each in self.heralds}))
        count = self.schedule.num_heralds if self.schedule else len(self.heralds[0])
        return f"{self.engine.method}, assuming that {assumptions}, conditioned on {count:,} heralds"

    @property
    def ignored(self) -> set[str]:
        """The settings for which the method chosen for this model has no use."""
        own = self.engine.ignored if isinstance(self.engine, IgnoresSettings) else ()
        return {*own} if self.heralds else {*own, "herald_misreading"}

    @functools.cached_property
    def other_readings(self) -> list["Runner"]:
        """Where the model does not show how often heralds are misread, a confidence must hold either way."""
        if self.settings.herald_misreading is not None or not self._entry.family.searches:
            return []
        readings = {reading for each in self.heralds for reading in each.other_readings}
        return [
            Runner(self.name, dataclasses.replace(self.settings, herald_misreading=each), self.dem) for each in readings
        ]

    def decode(self, events: np.ndarray, *, soft: bool, given: Given | None = None) -> tuple[Decoded, np.ndarray]:
        """The results, and which shots the settings discard. Only a soft decode judges confidence."""
        chunks: Chunks
        if self.schedule:  # Windows find the impossible shots as they go.
            parts = self._slices(self.schedule, max(len(events), 1), self.schedule.chunk_shots)
            chunks = Chunks(parts, np.zeros(len(events), dtype=bool))
        else:
            chunks = self._plan(events, given, discard=self.settings.discard_impossible)
        decoded = chunks.join_decoded(
            self._map((Schedule if self.schedule else _Stage).decode, chunks, events, given, soft)
        )
        others = [each.decode(events, soft=True, given=given)[0] for each in self.other_readings] if soft else ()
        return self.judge(decoded, chunks.impossible, others)

    def judge(self, decoded: Decoded, impossible: np.ndarray, others: Iterable[Decoded]) -> tuple[Decoded, np.ndarray]:
        """What `decode` returns. `others` are the same shots under `other_readings`."""
        if decoded.culprits is not None:
            impossible = _found(decoded.culprits, 0, discard=self.settings.discard_impossible)
        for other in others:
            decoded.allow_for(other)
        if decoded.confidence is None:
            return decoded, impossible
        return decoded, impossible | (decoded.confidence < self.settings.min_confidence)

    def members(self, events: np.ndarray, *, weigh_unanimous: bool = True) -> Members:
        """Unpacked. Without `weigh_unanimous`, only shots with dissent get weights, which is all that pooling needs."""
        engine = self.engine
        if not isinstance(engine, HasMembers):
            raise UnsupportedCallError(
                f"{self.name} has no fixed members to report. Use an ensemble, such as harmony_mle_10."
            )

        def work(stage: _Stage, events: np.ndarray, given: Given | None) -> Members:
            shots = stage.conditioner.condition(events, given)
            members = engine.members(shots.batch, weigh_unanimous)
            return Members(members.predictions ^ shots.observable_flips[:, None], members.weights)

        chunks = self._plan(events, None, discard=self.settings.discard_impossible)
        results = self._map(work, chunks, events, None)
        predictions = unpack(chunks.join([each.predictions for each in results]), self.num_observables)
        return Members(predictions, chunks.join([each.weights for each in results], blank=np.inf))

    def corrections(self, events: np.ndarray, given: Given | None = None, *, discard: bool = False) -> Ragged:
        """For each shot, the rising errors of the flattened model behind its prediction.

        With `discard`, an impossible shot gets none, and does not raise.
        """
        if not self._finds_errors:
            raise UnsupportedCallError(
                f"{self.name} sums over all sets of errors and chooses none. Use another decoder, such as harmony_best."
            )

        def correct(*, checks_given: bool) -> Ragged:
            chunks = self._plan(events, given, discard=discard, checks_given=checks_given)
            return chunks.join_rows(self._map(_Stage.correct, chunks, events, given, self.schedule))

        found = None
        if given and not len(self._whole.dormant):
            # A correction proves its shot possible, which is slow to tell beforehand under probabilities of 0 or 1.
            with contextlib.suppress(ValueError):
                found = correct(checks_given=False)
        found = correct(checks_given=True) if found is None else found
        flat_indices = self._whole.written.flat_indices
        return found if flat_indices is None else Ragged(found.offsets, flat_indices[found.values])

    @functools.cached_property
    def _whole(self) -> WholeShot:
        frame = Frame(self.num_detectors, self.num_observables, commit=self.num_detectors)
        return WholeShot(self._written or parse_errors(self.dem), frame, self.dem, drops=self._entry.family.searches)

    @functools.cached_property
    def _stage(self) -> _Stage:
        return self._build(self._whole.dormant[:0])

    def _build(self, dormant: np.ndarray) -> _Stage:
        with_heralds = self._columns is None and self._entry.family.is_conditioned
        model, conditioner = self._whole.condition(dormant, self.settings.herald_misreading, with_heralds=with_heralds)
        stage = _Stage(model, conditioner, functools.partial(self._entry.build, settings=self.settings))
        self._chunk_shots(stage)  # This builds the engine, if it needs one, and that may refuse the model.
        return stage

    def _chunk_shots(self, stage: _Stage) -> int:
        return (self.schedule or stage.engine).chunk_shots

    def _wider_stage(self, named: np.ndarray) -> _Stage:
        """With a place for every dormant error, or for the named ones alone if the engine cannot take them all."""
        dormant, needed = self._whole.dormant, np.intersect1d(self._whole.dormant, named)
        with self._widening:
            if self._wider is None:
                with contextlib.suppress(UnsupportedModelError):
                    self._wider = dormant, self._build(dormant)
            if self._wider is None or not any(np.array_equal(self._wider[0], each) for each in (dormant, needed)):
                self._wider = needed, self._build(needed)
            return self._wider[1]

    def _plan(
        self, events: np.ndarray, given: Given | None, *, discard: bool, checks_given: bool = True
    ) -> Chunks[_Stage]:
        """For whole shots. Raises at the first impossible one, unless told to discard them.

        Without `checks_given`, shots are judged under the model's own probabilities.
        """
        whole, count, checked = self._whole, len(events), given if checks_given else None
        if given:
            self._require_conditioning()
        if count == 1 and not checked and whole.possibility.culprits(events, None) is None:
            return Chunks([(self._stage, slice(1))], np.zeros(1, dtype=bool))
        step, most_shots = 1 + _CHECKED_BITS_AT_ONCE // (1 + self.num_detectors), count
        if given:
            numbers_per_shot = len(given.errors) + len(self._stage.conditioner.parts.outcomes)
            step = most_shots = min(step, 1 + _PROBABILITIES_AT_ONCE // (1 + numbers_per_shot))
        impossible, wakes, is_mixed = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool), False
        for start in range(0, count, step):
            rows = slice(start, start + step)
            part = checked and checked.take(rows)
            if (culprits := whole.possibility.culprits(events[rows], part)) is not None:
                impossible[rows] = _found(culprits, start, discard=discard)
                is_mixed |= bool(impossible[rows].any())
            if part and len(whole.dormant):
                dormant = ~is_uncertain(whole.written.probabilities[part.errors])
                wakes[rows] = is_uncertain(part.probabilities[:, dormant]).any(axis=1) & ~impossible[rows]
                is_mixed |= bool(wakes[rows].any())

        if not is_mixed:
            return Chunks(self._slices(self._stage, count, min(self.engine.chunk_shots, most_shots)), impossible)
        routes = [(self._stage, np.flatnonzero(~(impossible | wakes)))]
        if given and wakes.any():
            routes.append((self._wider_stage(given.errors), np.flatnonzero(wakes)))
        parts: list[tuple[_Stage, np.ndarray | slice]] = [
            (stage, shots[rows])
            for stage, shots in routes
            for _, rows in self._slices(stage, len(shots), min(self._chunk_shots(stage), most_shots))
        ]
        return Chunks(parts, impossible)

    def _slices(self, stage: _T, count: int, most: int) -> list[tuple[_T, np.ndarray | slice]]:
        size = min(most, -(-count // self.settings.threads)) or 1
        return [(stage, slice(start, start + size)) for start in range(0, count, size)]

    def _require_conditioning(self) -> None:
        if not self._entry.family.is_conditioned:
            raise UnsupportedCallError(
                f"{self.name} takes no per-shot probabilities. Use harmony_best, or compile a model for each shot."
            )
        self._whole.written.require_every_copy("per-shot probabilities")

    def _map(
        self, work: Callable[..., _T], chunks: Chunks, events: np.ndarray, given: Given | None, *more: object
    ) -> list[_T]:
        """Runs `work` on each chunk. With none, it runs one shot without errors, so that results have their shapes."""
        if not chunks.parts:
            return [work(self._stage, self._whole.without_errors, None, *more)]

        def run(part: tuple[object, np.ndarray | slice]) -> _T:
            stage, shots = part
            return work(stage, np.ascontiguousarray(events[shots]), given and given.take(shots), *more)

        return map_in_threads(run, chunks.parts, self.settings.threads)


def _found(culprits: np.ndarray, first_shot: int, *, discard: bool) -> np.ndarray:
    """Which shots are impossible."""
    if not discard and len(shots := np.flatnonzero(culprits >= 0)):
        raise ImpossibleSyndromeError(first_shot + int(shots[0]), int(culprits[shots[0]]))
    return culprits >= 0
