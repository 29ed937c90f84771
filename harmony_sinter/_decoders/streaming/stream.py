"""The public face of a stream: it checks users' pushes, and shapes the results."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from harmony_sinter._decoders.events import pack, pack_events, unpack
from harmony_sinter._decoders.given import Given, check_given
from harmony_sinter._decoders.results import SoftResult
from harmony_sinter._model.memory import require_memory

if TYPE_CHECKING:
    from harmony_sinter._decoders.runner import Runner
    from harmony_sinter._decoders.streaming.sliding import Sliding

MAX_SHOTS = 1_000_000
_BYTES_PER_RESULT, _RESULTS_PER_SHOT = 24, 4


class Stream:
    """Shots that are decoded side by side while their detectors arrive. For one thread at a time.

    A call that raises ValueError changes nothing, and the stream can go on.
    """

    def __init__(self, runner: Runner, shots: int, *, soft: bool) -> None:
        if isinstance(shots, bool) or not isinstance(shots, numbers.Integral) or not 0 <= int(shots) <= MAX_SHOTS:
            raise ValueError(f"shots must be a whole number from 0 to {MAX_SHOTS:,}, got {shots!r}.")
        # A window is held as bits, a few times over. A whole shot is held as bytes.
        held = runner.schedule.held_detectors / 2 if runner.schedule else runner.num_detectors * 1.25
        require_memory(
            int(shots) * (held + _BYTES_PER_RESULT * (runner.num_observables + _RESULTS_PER_SHOT)),
            f"A stream of {shots:,} shots",
            "Decode fewer side by side.",
        )
        self._runner: Runner = runner
        self._shots: int = int(shots)
        self._total: int = runner.num_detectors
        self._soft: bool = soft
        self._pushed: int = 0
        self._result: SoftResult | None = None
        # The confidence allows for every reading of the heralds, so each gets the same pushes.
        readings = [runner, *runner.other_readings] if soft else [runner]
        self._slidings: list[Sliding] = [
            each.schedule.start(self._shots, soft=soft) for each in readings if each.schedule
        ]
        # A model that is one window is kept until it is whole.
        self._events: np.ndarray = np.zeros((self._shots, 0 if self._slidings else self._total), dtype=bool)
        self._given: list[np.ndarray] = []
        # The errors that have had probabilities, for as long as a push could give them others.
        self._named: np.ndarray = np.zeros(0, dtype=np.int64)

    @property
    def pushed(self) -> int:
        """How many detectors have arrived."""
        return self._pushed

    @property
    def committed(self) -> int:
        """How many detectors are settled. That is all of them once all have arrived."""
        if self._slidings:
            return self._slidings[0].native.committed
        return self._total if self._pushed == self._total else 0

    @property
    def predictions(self) -> np.ndarray:
        """bool, (shots, observables): the flips that the settled detectors imply."""
        width = self._runner.num_observables
        if self._slidings:
            return unpack(self._slidings[0].predictions, width)
        if self._pushed < self._total:
            return np.zeros((self._shots, width), dtype=bool)
        return (self._result or self._decode()).predictions.copy()

    def push(
        self, events: ArrayLike, *, errors: ArrayLike | None = None, probabilities: ArrayLike | None = None
    ) -> None:
        """Takes the next detectors, and decodes each window that they complete.

        Args:
            events: Zeros and ones, (shots, k), for any k.
            errors: Optional. Indices among the `error` instructions of `dem.flattened()`. Name an error once, no later
                than the push that brings its first detector.
            probabilities: With `errors`: (shots, errors), from 0 to 1. They replace those errors' probabilities.

        Raises:
            ValueError: An array has the wrong shape or values, or there are not so many detectors left.
        """
        is_plain = errors is None and probabilities is None and type(events) is np.ndarray and len(self._slidings) == 1
        if (
            is_plain
            and not self._slidings[0].has_probabilities
            and (taken := self._slidings[0].native.push_bools(events))
        ):
            self._pushed += taken
            return
        array = np.asarray(events)
        if self._result:
            raise ValueError("This stream is finished. Start another with compiled.stream().")
        if array.ndim != 2 or len(array) != self._shots:
            raise ValueError(
                f"Detection events have shape {array.shape}, but this stream needs ({self._shots}, k): one row per "
                "shot, and one column for each of the next k detectors."
            )
        count = array.shape[1]
        if count > self._total - self._pushed:
            raise ValueError(
                f"A push of {count:,} detectors goes past the end: {self._pushed:,} of the model's {self._total:,} "
                f"have arrived. Push the last {self._total - self._pushed:,}, then call finish()."
            )
        packed = pack_events(array, count)
        given = check_given(errors, probabilities, self._shots, self._runner.num_errors)
        named = self._named_with(given.errors) if given else self._named
        for sliding in self._slidings:
            sliding.push(packed, count, given)
        if not self._slidings:
            self._events[:, self._pushed : self._pushed + count] = array
            self._given += [given.probabilities.astype(float)] if given else []
        self._named = named
        self._pushed += count

    def finish(self) -> SoftResult:
        """Returns what `decode_batch_soft` does for the whole shots.

        Raises:
            ImpossibleSyndromeError: The model cannot produce a shot, and `discard_impossible` is not set.
            ValueError: Some detectors have not arrived.
        """
        if self._pushed < self._total:
            raise ValueError(
                f"Only {self._pushed:,} of the model's {self._total:,} detectors have arrived. Push the other "
                f"{self._total - self._pushed:,} before finish(), or read the predictions so far."
            )
        self._result = self._result or self._decode()
        return self._result

    def _named_with(self, errors: np.ndarray) -> np.ndarray:
        if len(again := np.intersect1d(errors, self._named)):
            raise ValueError(f"An earlier push gave the probabilities of error {again[0]}. Name each error once.")
        named = np.append(self._named, errors)
        return self._slidings[0].open_errors(named) if self._slidings else named

    def _decode(self) -> SoftResult:
        if self._slidings:
            own, *others = (each.decoded() for each in self._slidings)
            decoded, discarded = self._runner.judge(own, np.zeros(self._shots, dtype=bool), others)
        else:
            given = Given(self._named, np.hstack(self._given)) if self._given else None
            decoded, discarded = self._runner.decode(pack(self._events), soft=self._soft, given=given)
        return decoded.soft_result(unpack(decoded.predictions, self._runner.num_observables), discarded)
