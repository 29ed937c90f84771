"""Takes bit-packed shots through an engine: impossible shots, conditioning, chunks and threads."""

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
import stim

from harmony_sinter._decoders import _native, registry
from harmony_sinter._decoders.conditioning.conditioner import Conditioner
from harmony_sinter._decoders.conditioning.corrector import build_corrector
from harmony_sinter._decoders.conditioning.possibility import Possibility, is_uncertain
from harmony_sinter._decoders.engine import Engine, FindsErrors, HasMembers
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.results import Decoded, Members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.threads import map_in_threads
from harmony_sinter._errors import ImpossibleSyndromeError, UnsupportedCallError, UnsupportedModelError
from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.heralds.misreading import Excess
from harmony_sinter._model.mechanisms import Mechanisms, merge_errors
from harmony_sinter._model.parsing import WrittenErrors, parse_errors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.redundancy import redundant_detectors, without_detectors

_T = TypeVar("_T")
_CHECKED_BITS_AT_ONCE = 1 << 24
# Arrays of this many numbers stay in the cache.
_PROBABILITIES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class _Stage:
    """An engine, and the layer that prepares shots for it."""

    conditioner: Conditioner
    engine: Engine

    @functools.cached_property
    def corrector(self) -> _native.Corrector:
        return build_corrector(self.conditioner)


@dataclass(eq=False, slots=True)
class _Chunks:
    """A batch's possible shots, in parts that are decoded together.

    Attributes:
        parts: Each has a stage and its rows, which are slices if the parts are the whole batch in order.
    """

    parts: list[tuple[_Stage, np.ndarray | slice]]
    impossible: np.ndarray

    @property
    def is_in_order(self) -> bool:
        return bool(self.parts) and isinstance(self.parts[0][1], slice)

    def join(self, arrays: list[np.ndarray], blank: float = 0) -> np.ndarray:
        """One array per part becomes one for the batch, with `blank` for the impossible shots."""
        if self.is_in_order:
            return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
        whole = np.full((len(self.impossible), *arrays[0].shape[1:]), blank, dtype=arrays[0].dtype)
        for (_, shots), array in zip(self.parts, arrays, strict=False):
            whole[shots] = array
        return whole

    def join_rows(self, rows: list[Ragged]) -> Ragged:
        """Like `join`, with empty rows for the impossible shots."""
        if len(rows) == 1 and self.is_in_order:
            return rows[0]
        lengths = np.concatenate([*(each.lengths for each in rows), [0]])
        whole = Ragged.from_lengths(lengths, np.concatenate([each.values for each in rows]))
        places = np.split(np.arange(len(whole) - 1), np.cumsum([len(each) for each in rows[:-1]], dtype=int))
        return whole.take(self.join(places, blank=len(whole) - 1))


class Runner:
    """A decoder without the checks on users' arrays. `events` is always bit-packed, (shots, bytes), with clear padding.

    Attributes:
        model: What `engine` decodes: the user's model, less any heralds and redundant detectors.
    """

    def __init__(
        self, name: str, settings: Settings, dem: stim.DetectorErrorModel, columns: WrittenErrors | None = None
    ) -> None:
        """`columns` are a check matrix's, in place of the model's errors. They are independent, and have no heralds."""
        self.name, self.settings = name, settings
        self._entry = registry.look_up(name)
        self._with_heralds = columns is None and self._entry.family.is_conditioned
        self._written = columns or parse_errors(dem)
        self.num_detectors, self.num_observables = dem.num_detectors, dem.num_observables
        self.num_errors = len(columns.probabilities) if columns else dem.num_errors
        # A dormant error has probability 0 or 1. Shots that wake one go to a second engine, built when first needed.
        self._dormant = np.flatnonzero(~is_uncertain(self._written.probabilities))
        merged = merge_errors(self._written, self.num_detectors, self.num_observables)
        constraints = Constraints(merged[0])
        self._possibility = Possibility(merged[0], self._written, constraints)
        self._kept: np.ndarray | None = None
        if self._entry.family.searches and len(dropped := self._redundant_detectors(merged[0], constraints)):
            self._kept = pack(np.isin(np.arange(self.num_detectors), dropped, invert=True))
            self._written = without_detectors(self._written, dropped)
            merged = merge_errors(self._written, self.num_detectors, self.num_observables)
        self._as_written = ErrorModel(dem.copy(), *merged)
        self._stage = self._build(None)
        self.model, self.engine = self._stage.conditioner.model, self._stage.engine
        self._finds_errors = isinstance(self.engine, FindsErrors)
        self._wider: tuple[np.ndarray, _Stage] | None = None
        self._widening = threading.Lock()

    @property
    def method(self) -> str:
        reader = self._stage.conditioner.reader
        if not reader:
            return self.engine.method
        heralds = reader.heralds
        return f"{self.engine.method}, assuming that {heralds.assumption}, conditioned on {len(heralds):,} heralds"

    @property
    def other_readings(self) -> set[Excess]:
        """As those of its heralds."""
        reader = self._stage.conditioner.reader
        return reader.heralds.other_readings if reader else set()

    def with_settings(self, settings: Settings) -> "Runner":
        return Runner(self.name, settings, self._as_written.dem)

    def decode(self, events: np.ndarray, *, soft: bool, given: Given | None = None) -> tuple[Decoded, np.ndarray]:
        """The results, and which shots the settings discard. Only a soft decode judges confidence."""

        def work(stage: _Stage, events: np.ndarray, given: Given | None) -> Decoded:
            shots = stage.conditioner.condition(events, given)
            decoded = stage.engine.decode(shots.batch, soft)
            decoded.predictions = decoded.predictions ^ shots.observable_flips
            return decoded

        chunks = self._plan(events, given, discard=self.settings.discard_impossible)
        results = self._map(work, chunks, events, given)
        if not soft and len(results) == 1 and chunks.is_in_order:
            return Decoded(results[0].predictions, members_run=results[0].members_run), chunks.impossible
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
        failure = chunks.join([each.failure for each in results], blank=1)
        return Decoded(predictions, confidence, extras, members_run, failure), discarded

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
            return chunks.join_rows(self._map(_correct, chunks, events, given))

        found = None
        if given and not len(self._dormant):
            # A correction proves its shot possible, which is slow to tell beforehand under probabilities of 0 or 1.
            with contextlib.suppress(ValueError):
                found = correct(checks_given=False)
        found = correct(checks_given=True) if found is None else found
        flat_indices = self._written.flat_indices
        return found if flat_indices is None else Ragged(found.offsets, flat_indices[found.values])

    def _redundant_detectors(self, mechanisms: Mechanisms, constraints: Constraints) -> np.ndarray:
        if not len(self._dormant) or not len(constraints.checks):
            return redundant_detectors(mechanisms, constraints.checks)
        # A dependency must hold when a shot wakes a dormant error, too.
        awake = dataclasses.replace(self._written, probabilities=np.full(len(self._written.probabilities), 0.1))
        mechanisms = merge_errors(awake, self.num_detectors, self.num_observables)[0]
        return redundant_detectors(mechanisms, Constraints(mechanisms).checks)

    def _build(self, dormant: np.ndarray | None) -> _Stage:
        conditioner = Conditioner(
            self._as_written,
            self._written,
            with_heralds=self._with_heralds,
            misreading=self.settings.herald_misreading,
            dormant=dormant,
        )
        return _Stage(conditioner, self._entry.build(conditioner.model, self.settings))

    def _wider_stage(self, named: np.ndarray) -> _Stage:
        """With a place for every dormant error, or for the named ones alone if the engine cannot take them all."""
        dormant, needed = self._dormant, np.intersect1d(self._dormant, named)
        with self._widening:
            if self._wider is None:
                with contextlib.suppress(UnsupportedModelError):
                    self._wider = dormant, self._build(dormant)
            if self._wider is None or not any(np.array_equal(self._wider[0], each) for each in (dormant, needed)):
                self._wider = needed, self._build(needed)
            return self._wider[1]

    def _plan(self, events: np.ndarray, given: Given | None, *, discard: bool, checks_given: bool = True) -> _Chunks:
        """Raises at the first impossible shot, unless told to discard them.

        Without `checks_given`, shots are judged under the model's own probabilities.
        """
        if given:
            self._require_conditioning()
        count, checked = len(events), given if checks_given else None
        if count == 1 and not checked and self._possibility.culprits(events, None) is None:
            return _Chunks([(self._stage, slice(1))], np.zeros(1, dtype=bool))
        step, most_shots = 1 + _CHECKED_BITS_AT_ONCE // (1 + self.num_detectors), count
        if given:
            reader = self._stage.conditioner.reader
            numbers_per_shot = len(given.errors) + (len(reader.mechanism_of) if reader else 0)
            step = most_shots = min(step, 1 + _PROBABILITIES_AT_ONCE // (1 + numbers_per_shot))
        impossible, wakes, is_mixed = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool), False
        for start in range(0, count, step):
            rows = slice(start, start + step)
            part = checked and checked.take(rows)
            culprits = self._possibility.culprits(events[rows], part)
            if culprits is not None and len(shots := np.flatnonzero(culprits >= 0)):
                if not discard:
                    raise ImpossibleSyndromeError(start + int(shots[0]), int(culprits[shots[0]]))
                impossible[start + shots] = is_mixed = True
            if part and len(self._dormant):
                dormant = ~is_uncertain(self._written.probabilities[part.errors])
                wakes[rows] = is_uncertain(part.probabilities[:, dormant]).any(axis=1) & ~impossible[rows]
                is_mixed |= bool(wakes[rows].any())

        def part_size(stage: _Stage, shots: int) -> int:
            return min(stage.engine.chunk_shots, most_shots, -(-shots // self.settings.threads)) or 1

        if not is_mixed:
            size = part_size(self._stage, count)
            return _Chunks([(self._stage, slice(start, start + size)) for start in range(0, count, size)], impossible)
        routes = [(self._stage, np.flatnonzero(~(impossible | wakes)))]
        if given and wakes.any():
            routes.append((self._wider_stage(given.errors), np.flatnonzero(wakes)))
        parts: list[tuple[_Stage, np.ndarray | slice]] = []
        for stage, shots in routes:
            size = part_size(stage, len(shots))
            parts += [(stage, shots[start : start + size]) for start in range(0, len(shots), size)]
        return _Chunks(parts, impossible)

    def _require_conditioning(self) -> None:
        if not self._entry.family.is_conditioned:
            raise UnsupportedCallError(
                f"{self.name} takes no per-shot probabilities. Use harmony_best, or compile a model for each shot."
            )
        self._written.require_every_copy("per-shot probabilities")

    def _map(
        self,
        work: Callable[[_Stage, np.ndarray, Given | None], _T],
        chunks: _Chunks,
        events: np.ndarray,
        given: Given | None,
    ) -> list[_T]:
        """Runs `work` on each chunk. With none, it runs one shot without errors, so that results have their shapes."""
        if not chunks.parts:
            return [work(self._stage, pack(self._as_written.mechanisms.detector_offset[None]), None)]

        def run(part: tuple[_Stage, np.ndarray | slice]) -> _T:
            stage, shots = part
            own = events[shots] if self._kept is None else events[shots] & self._kept
            return work(stage, np.ascontiguousarray(own), given and given.take(shots))

        return map_in_threads(run, chunks.parts, self.settings.threads)


def _correct(stage: _Stage, events: np.ndarray, given: Given | None) -> Ragged:
    shots = stage.conditioner.condition(events, given)
    solutions = cast("FindsErrors", stage.engine).solve(shots.batch)
    predictions = solutions.predictions ^ shots.observable_flips
    return Ragged(*stage.corrector.correct(events, predictions, solutions.mechanisms, shots.outcomes, given))
