import enum
from collections.abc import Callable

import numpy as np

from harmony_sinter._decoders.conditioning.corrector import WrittenArrays
from harmony_sinter._decoders.conditioning.herald_reader import HeraldTable
from harmony_sinter._decoders.engine import Overlay
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.model_arrays import ModelArrays
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.window import Known, WindowArrays
from harmony_sinter._model.ragged import Ragged

SOURCE_HASH: str
CORRELATED: int
ONE_PASS: int

class ParityChecks:
    """See src/harmony/core/parity_checks.h."""

    def __init__(self, num_detectors: int, flipped: np.ndarray, checks: Ragged, fixed: np.ndarray) -> None: ...
    def first_violations(self, shots: np.ndarray, /) -> np.ndarray | None:
        """None if every shot is possible."""

class HeraldReader:
    """See src/harmony/core/herald_reader.h."""

    def __init__(self, table: HeraldTable) -> None: ...
    def read(self, events: np.ndarray, observables: np.ndarray, /) -> tuple[np.ndarray, ...]:
        """Flips both in place. Returns the arrays of `HeraldReadings`, in their order."""

class Corrector:
    """See src/harmony/core/corrector.h."""

    def __init__(self, model: WrittenArrays) -> None: ...
    def correct(
        self,
        events: np.ndarray,
        predictions: np.ndarray,
        mechanisms: Ragged,
        outcomes: Ragged | None,
        given: Given | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The offsets and values of a row for each shot."""

class Lift(enum.Enum):
    NEVER = 0
    ON_DISSENT = 1
    ALWAYS = 2

class Ensemble:
    def __init__(self, model: ModelArrays, settings: Settings, one_pass: bool) -> None: ...
    def decode(
        self,
        shots: np.ndarray,
        first_member: int,
        lift: Lift,
        predictions: np.ndarray,
        weights: np.ndarray,
        overlay: Overlay | None,
    ) -> None:
        """Fills uint8 predictions (shots, members, bytes) and weights (shots, members)."""

    def solve(
        self, shots: np.ndarray, members: np.ndarray, overlay: Overlay | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With one member for each shot: the flat predictions, and the offsets and values of the lifted errors."""

    def trace(self, shot: np.ndarray, member: int, overlay: Overlay | None) -> tuple[list[int], list[int], list[int]]:
        """A member's first-pass edges, final edges and lifted errors."""

class VectorSet(enum.Enum):
    PLAIN = 0
    NEON = 1
    AVX2 = 2
    AVX512 = 3

def available_vector_sets() -> list[VectorSet]: ...

class Results:
    """See src/harmony/search/results.h. Each array is a new, flat copy."""

    predictions: np.ndarray
    posterior: np.ndarray
    members: np.ndarray
    confidence: np.ndarray
    failure_probability: np.ndarray
    observable_confidence: np.ndarray
    solution_offsets: np.ndarray
    solution_errors: np.ndarray

class Survey:
    """Each of the first seven has an entry for each place, and `signs` a row."""

    shots: np.ndarray
    places: np.ndarray
    shares: np.ndarray
    gaps: np.ndarray
    seen: np.ndarray
    risks: np.ndarray
    worth: np.ndarray
    signs: np.ndarray
    predictions: np.ndarray
    pieces: int

class Decoder:
    """See src/harmony/search/decoder.h."""

    typical_weight: float
    @staticmethod
    def by_matching(model: ModelArrays, settings: Settings) -> Decoder: ...
    @staticmethod
    def by_beliefs(
        model: ModelArrays, settings: Settings, sectors: np.ndarray, order: np.ndarray, vectors: VectorSet
    ) -> Decoder: ...
    def decode(
        self,
        shots: np.ndarray,
        overlay: Overlay | None,
        effort: Effort,
        confidence: bool = False,
        solutions: bool = False,
        classes: np.ndarray | None = None,
    ) -> Results: ...
    def survey(self, shots: np.ndarray, overlay: Overlay | None, effort: Effort) -> Survey: ...

class Schedule:
    """See src/harmony/stream/window.h."""

    def __init__(self, windows: list[WindowArrays], cycles: Ragged, repeats: np.ndarray, margin: int, /) -> None: ...

class Stream:
    """See src/harmony/stream/stream.h."""

    pushed: int
    committed: int
    with_confidence: bool
    results: Results
    culprits: np.ndarray
    def __init__(self, schedule: Schedule, shots: int, with_confidence: bool, with_errors: bool, /) -> None: ...
    def push(self, events: np.ndarray, count: int, condition: Callable[..., Known | None] | None, /) -> None: ...
    def push_bools(self, events: object, /) -> int: ...
    def errors(self, shot: int, /) -> np.ndarray: ...
