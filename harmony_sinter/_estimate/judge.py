"""Asks a decoder on which lists of faults it fails."""

import base64
import dataclasses
import math
import time
import zlib

import numpy as np
import sinter

from harmony_sinter._decoders.compiled import members_run
from harmony_sinter._estimate.faults import Faults
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.batch_size import BatchSizer
from harmony_sinter._sampling.jobs import RefusalError

CORRECT, FAILED, DISCARDED = range(3)
_MOST_BYTES_PER_CALL = 2**22
_MOST_SHOTS_PER_CALL = 2**14


class OutOfTimeError(Exception):
    """The work is to go on later, from the judge's `tape`."""


class Judge:
    """A compiled decoder, with its task's faults and post-selection.

    The tape is the verdicts that `verdicts` has given since `begin`. Work that depends on nothing else is resumed by
    running it again from its start, while the judge plays the tape back.

    Attributes:
        decoded: How many shots the decoder has been given.
        decoder_seconds: The processor time that it took.
    """

    def __init__(self, task: sinter.Task, decoder: sinter.Decoder) -> None:
        self._label = task.decoder
        try:
            self.faults = Faults.of(task.detector_error_model)
            self._adapter = Adapter(decoder, task.detector_error_model)
        except Exception as error:
            raise RefusalError({self._label: error}) from error
        self._detector_mask = task.postselection_mask
        self._observable_mask = task.postselected_observables_mask
        self._certain = self._certain_shot() if len(self.faults.certain) else None
        bits = self.faults.num_detectors + self.faults.num_observables
        self._sizer = BatchSizer(min(_MOST_SHOTS_PER_CALL, 1 + _MOST_BYTES_PER_CALL // (1 + bits // 8)))
        self.decoded = 0
        self.decoder_seconds = 0.0
        self.begin(None, math.inf)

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
        start, self._position = self._position, self._position + len(lists)
        while len(self._tape) < self._position:
            now = time.monotonic()
            if now > self._deadline and len(self._tape) > self._resumed_at:
                raise OutOfTimeError
            done = len(self._tape) - start
            offsets = lists.offsets[done : done + self._sizer.shots + 1]
            part = Ragged(offsets - offsets[0], lists.values[offsets[0] : offsets[-1]])
            self._tape += self._judge(*self.faults.shots(part)).tobytes()
            self._sizer.record(len(part), time.monotonic() - now)
        return np.frombuffer(self._tape[start : self._position], np.uint8)

    def failing(self, lists: Ragged) -> np.ndarray:
        """Returns the indices of the lists on which the decoder fails."""
        return np.flatnonzero(self.verdicts(lists) == FAILED)

    def fails(self, events: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """For the native chains, which keep their own state. It is not taped."""
        return (self._judge(events, flips) == FAILED).view(np.uint8)

    def members(self, lists: Ragged) -> np.ndarray:
        """How many members the decoder runs on each list, if it is one of our searches. It is not taped."""
        return members_run(self._adapter.compiled, self._with_certain(*self.faults.shots(lists))[0])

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
            answer = self._adapter.decode(events)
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
