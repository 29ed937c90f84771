"""The public face of a stream: it checks users' pushes, and shapes the results."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from harmony_sinter._decoders.events import pack, pack_events, unpack
from harmony_sinter._decoders.given import Given, check_given
from harmony_sinter._decoders.results import Decoded, SoftResult
from harmony_sinter._model.memory import require_memory

if TYPE_CHECKING:
    from harmony_sinter._decoders.runner import Runner
    from harmony_sinter._decoders.streaming import native
    from harmony_sinter._decoders.streaming.runner import WindowRunner

MAX_SHOTS = 1_000_000
_BYTES_PER_RESULT, _RESULTS_PER_SHOT = 24, 4


class Stream:
    """Shots that are decoded side by side while their detectors arrive. For one thread at a time.

    A call that raises ValueError changes nothing, and the stream can go on.
    """

    def __init__(self, runner: Runner | WindowRunner, shots: int, others: list[Stream], *, soft: bool) -> None:
        """`others` get the same pushes, and the confidence allows for what they find."""
        from harmony_sinter._decoders.streaming.runner import WindowRunner  # It loads SciPy.

        if isinstance(shots, bool) or not isinstance(shots, numbers.Integral) or not 0 <= int(shots) <= MAX_SHOTS:
            raise ValueError(f"shots must be a whole number from 0 to {MAX_SHOTS:,}, got {shots!r}.")
        # A window is held as bits, a few times over. A whole shot is held as bytes.
        held = runner.held_detectors / 2 if isinstance(runner, WindowRunner) else runner.num_detectors * 1.25
        require_memory(
            int(shots) * (held + _BYTES_PER_RESULT * (runner.num_observables + _RESULTS_PER_SHOT)),
            f"A stream of {shots:,} shots",
            "Decode fewer side by side.",
        )
        self._runner: Runner | WindowRunner = runner
        self._shots: int = int(shots)
        self._total: int = runner.num_detectors
        self._soft: bool = soft
        self._others: list[Stream] = others
        self._pushed: int = 0
        self._result: SoftResult | None = None
        self._windows: tuple[WindowRunner, native.Stream] | None = None
        if isinstance(runner, WindowRunner):
            self._windows = runner, runner.start(self._shots, soft=self._soft)
        # A model that is one window is kept until it is whole.
        self._events: np.ndarray = np.zeros((self._shots, 0 if self._windows else self._total), dtype=bool)
        self._given: list[Given] = []
        # The errors that have had probabilities, for as long as a push could give them others.
        self._named: np.ndarray = np.zeros(0, dtype=np.int64)

    @property
    def pushed(self) -> int:
        """How many detectors have arrived."""
        return self._pushed

    @property
    def committed(self) -> int:
        """How many detectors are settled. That is all of them once all have arrived."""
        if self._windows:
            return self._windows[1].committed
        return self._total if self._pushed == self._total else 0

    @property
    def predictions(self) -> np.ndarray:
        """bool, (shots, observables): the flips that the settled detectors imply."""
        width = self._runner.num_observables
        if self._windows:
            return unpack(self._windows[1].results.predictions.reshape(self._shots, (width + 7) // 8), width)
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
        is_plain = errors is None and probabilities is None and type(events) is np.ndarray
        if is_plain and self._windows and not self._others and (taken := self._windows[1].push_bools(events)):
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
        if given := check_given(errors, probabilities, self._shots, self._runner.num_errors):
            self._reweigh(given)
        if self._windows:
            self._windows[1].push(packed, count)
        else:
            self._events[:, self._pushed : self._pushed + count] = array
        self._pushed += count
        for other in self._others:
            other.push(array, errors=errors, probabilities=probabilities)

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

    def _reweigh(self, given: Given) -> None:
        if len(again := np.intersect1d(given.errors, self._named)):
            raise ValueError(f"An earlier push gave the probabilities of error {again[0]}. Name each error once.")
        named = np.append(self._named, given.errors)
        if self._windows:
            runner, stream = self._windows
            runner.reweigh(stream, given, self._pushed)
            named = named[runner.first_detectors(named) >= self._pushed]
        else:
            self._given.append(Given(given.errors, given.probabilities.astype(float)))
        self._named = named

    def _decode(self) -> SoftResult:
        decoded, discarded = self._decoded()
        for other in self._others:
            discarded |= decoded.allow_for(other._decoded()[0]) < self._runner.settings.min_confidence
        return decoded.soft_result(unpack(decoded.predictions, self._runner.num_observables), discarded)

    def _decoded(self) -> tuple[Decoded, np.ndarray]:
        if self._windows:
            return self._windows[0].results(self._windows[1], soft=self._soft)
        given = Given(self._named, np.hstack([each.probabilities for each in self._given])) if self._given else None
        return self._runner.decode(pack(self._events), soft=self._soft, given=given)
