"""The classes of src/bindings/stream.cpp, with their types."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms


class Schedule(Protocol):
    """`Schedule` in src/harmony/stream/window.h."""


class Stream(Protocol):
    """`Stream` in src/harmony/stream/stream.h."""

    committed: int
    results: _native.Results
    culprits: np.ndarray

    def push(self, events: np.ndarray, count: int, /) -> None: ...

    def push_bools(self, events: object, /) -> int: ...

    def reweigh(self, firsts: np.ndarray, effects: Symptoms, gains: np.ndarray, is_flipped: np.ndarray, /) -> None: ...


new_schedule: Callable[[list[Any], Ragged, np.ndarray], Schedule] = vars(_native)["Schedule"]
new_stream: Callable[[Schedule, int, bool], Stream] = vars(_native)["Stream"]
