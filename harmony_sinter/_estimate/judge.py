"""Asks a decoder on which lists of faults it fails."""

import base64
import copy
import dataclasses
import functools
import math
import time
import zlib
from collections.abc import Callable

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.compiled import members_run
from harmony_sinter._estimate.faults import Faults, Region
from harmony_sinter._estimate.noise import Noise, has_channels, noise_of_circuit
from harmony_sinter._estimate.scaling import scaled_circuit, scaled_model
from harmony_sinter._model.channels import UNDECOMPOSED
from harmony_sinter._model.derivation import derive_model
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.batch_size import BatchSizer
from harmony_sinter._sampling.jobs import Experiment, RefusalError
from harmony_sinter._sampling.shots import ShotSource
from harmony_sinter._sampling.suiting import suited

CORRECT, FAILED, DISCARDED = range(3)
_MOST_BYTES_PER_CALL = 2**22
_MOST_SHOTS_PER_CALL = 2**14


def _scaled(task: sinter.Task, scale: float) -> stim.Circuit | stim.DetectorErrorModel:
    return (
        scaled_model(task.detector_error_model, scale) if task.circuit is None else scaled_circuit(task.circuit, scale)
    )


class OutOfTimeError(Exception):
    """The work is to go on later, from the judge's `tape`."""


def what_is_sampled(experiment: Experiment, task: sinter.Task) -> tuple[stim.DetectorErrorModel, Noise | None]:
    """The model of the task's shots, which need not be its decoder's, and their noise if that model falls short."""
    circuit, model = task.circuit, task.detector_error_model
    if circuit is None:
        return model, None
    if experiment.source_of_model(task) is None:
        model = derive_model(circuit, UNDECOMPOSED)
    return model, noise_of_circuit(circuit) if has_channels(circuit) else None


class Judge:
    """A compiled decoder, with its task's faults and post-selection.

    The tape is the verdicts that `verdicts` has given since `begin`. Work that depends on nothing else is resumed by
    running it again from its start, while the judge plays the tape back.

    Attributes:
        faults: Those of the region in hand.
        decoded: How many shots the decoder has been given.
        decoder_seconds: The processor time that it took.
    """

    def __init__(self, experiment: Experiment, task: sinter.Task, decoder: sinter.Decoder) -> None:
        self._task, self._label = task, task.decoder
        try:
            self.faults = self._all_faults = Faults.of(*what_is_sampled(experiment, task))
            (decoder,) = suited({self._label: decoder}, experiment.source_of_model(task)).values()
            self.adapter = Adapter(decoder, task.detector_error_model)
        except Exception as error:
            raise RefusalError({self._label: error}) from error
        self._detector_mask = task.postselection_mask
        self._observable_mask = task.postselected_observables_mask
        self._certain = self._certain_shot() if len(self.faults.certain) else None
        bits = self.faults.num_detectors + self.faults.num_observables
        self._sizer = BatchSizer(min(_MOST_SHOTS_PER_CALL, 1 + _MOST_BYTES_PER_CALL // (1 + bits // 8)))
        self._region: Region | None = None
        self._scaled = functools.lru_cache(maxsize=1)(functools.partial(_scaled, task))
        self.decoded = 0
        self.decoder_seconds = 0.0
        self.begin(None, math.inf)

    def turn_to(self, region: Region | None) -> None:
        if region != self._region:
            everything = self._all_faults
            self.faults, self._region = everything.only(everything.near(region)) if region else everything, region

    def begin(self, tape: str | None, deadline: float) -> None:
        """From the deadline on, `verdicts` raises OutOfTimeError once the tape has grown."""
        self._tape = bytearray(zlib.decompress(base64.b64decode(tape)) if tape else b"")
        self._resumed_at = len(self._tape)
        self._position = 0
        self._deadline = deadline

    @property
    def tape(self) -> str:
        return base64.b64encode(zlib.compress(self._tape, 1)).decode()

    def verdicts(self, lists: Ragged) -> np.ndarray:
        """Returns CORRECT, FAILED or DISCARDED for each list."""

        def judge(first: int, most: int) -> np.ndarray:
            offsets = lists.offsets[first : first + most + 1]
            return self._judge(*self.faults.shots(Ragged(offsets - offsets[0], lists.values[offsets[0] : offsets[-1]])))

        return self._taped(len(lists), judge)

    def verdicts_on_stim(self, shots: int, scale: float, seed: int) -> np.ndarray:
        """Those on shots from Stim's own sampler, less the ones that post-selection on detectors discards."""
        task = copy.copy(self._task)
        setattr(task, "detector_error_model" if task.circuit is None else "circuit", self._scaled(scale))
        source, verdicts = ShotSource(task, seed), []
        for done in range(0, shots, source.most_shots):
            sampled = source.sample(min(shots - done, source.most_shots))
            verdicts.append(self._verdicts_on(sampled.events, sampled.flips))
        return np.concatenate(verdicts)

    def _verdicts_on(self, events: np.ndarray, flips: np.ndarray) -> np.ndarray:
        return self._taped(len(events), lambda k, most: self._decode(events[k : k + most], flips[k : k + most]))

    def _taped(self, count: int, judge: Callable[[int, int], np.ndarray]) -> np.ndarray:
        """`judge` takes the first shot that it is to decode, and the most."""
        start, self._position = self._position, self._position + count
        while len(self._tape) < self._position:
            now = time.monotonic()
            if now > self._deadline and len(self._tape) > self._resumed_at:
                raise OutOfTimeError
            verdicts = judge(len(self._tape) - start, self._sizer.shots)
            self._tape += verdicts.tobytes()
            self._sizer.record(len(verdicts), time.monotonic() - now)
        return np.frombuffer(self._tape[start : self._position], np.uint8)

    def failing(self, lists: Ragged) -> np.ndarray:
        """Returns the indices of the lists on which the decoder fails."""
        return np.flatnonzero(self.verdicts(lists) == FAILED)

    def fails(self, events: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """For the native chains, which keep their own state. It is not taped."""
        return (self._judge(events, flips) == FAILED).view(np.uint8)

    def members(self, lists: Ragged) -> np.ndarray:
        """How many members the decoder runs on each list, if it is one of our searches. It is not taped."""
        return members_run(self.adapter.compiled, self._with_certain(*self.faults.shots(lists))[0])

    def _with_certain(self, events: np.ndarray, flips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (events, flips) if self._certain is None else (events ^ self._certain[0], flips ^ self._certain[1])

    def _judge(self, events: np.ndarray, flips: np.ndarray) -> np.ndarray:
        events, flips = self._with_certain(events, flips)
        if self._detector_mask is None:
            return self._decode(events, flips)
        kept = ~(events & self._detector_mask).any(axis=1)
        verdicts = np.full(len(events), DISCARDED, np.uint8)
        verdicts[kept] = self._decode(events[kept], flips[kept])
        return verdicts

    def _decode(self, events: np.ndarray, flips: np.ndarray) -> np.ndarray:
        try:
            answer = self.adapter.decode(events)
        except Exception as error:
            raise RefusalError({self._label: error}) from error
        self.decoded += len(events)
        self.decoder_seconds += answer.seconds
        wrong = answer.predictions ^ flips
        verdicts = wrong.any(axis=1).view(np.uint8)
        verdicts[answer.discarded] = DISCARDED
        if self._observable_mask is not None:
            verdicts[(wrong & self._observable_mask).any(axis=1)] = DISCARDED
        return verdicts

    def _certain_shot(self) -> tuple[np.ndarray, np.ndarray]:
        faults = self.faults
        only = dataclasses.replace(
            faults, means=np.ones(1), symptoms=faults.certain_symptoms, channels=np.full(1, -1, np.int32)
        )
        return only.shots(Ragged.singletons(np.zeros(1)))
