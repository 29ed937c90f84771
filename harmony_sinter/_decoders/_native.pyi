import enum

import numpy as np

from harmony_sinter._decoders.engine import Overlay
from harmony_sinter._decoders.hypergraph import effort as hypergraph
from harmony_sinter._decoders.hypergraph.arrays import HypergraphArrays
from harmony_sinter._decoders.matching.model_arrays import ModelArrays
from harmony_sinter._decoders.matching.priors import Priors
from harmony_sinter._decoders.search.effort import Effort

SOURCE_HASH: str
CORRELATED: int
ONE_PASS: int
NUM_SHIFTS: int
NUM_PERTURBATIONS: int
CARRIES_OBSERVABLE: int
REWEIGHTS_CARRIER: int

class Lift(enum.Enum):
    NEVER = 0
    ON_DISSENT = 1
    ALWAYS = 2

class Model:
    def __init__(self, arrays: ModelArrays) -> None: ...

class Ensemble:
    def __init__(self, model: Model, priors: Priors) -> None: ...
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

    def trace(self, shot: np.ndarray, member: int, overlay: Overlay | None) -> tuple[list[int], list[int], list[int]]:
        """A member's first-pass edges, final edges and lifted errors."""

def can_use_avx2() -> bool: ...

class Hypergraph:
    def __init__(self, arrays: HypergraphArrays, use_avx2: bool) -> None: ...
    def decode(
        self,
        shots: np.ndarray,
        overlay: Overlay | None,
        effort: hypergraph.Effort,
        predictions: np.ndarray,
        predictions_are_given: bool,
        members_run: np.ndarray,
        confidence: np.ndarray | None,
        observable_confidence: np.ndarray | None,
    ) -> None:
        """Fills the arrays of results. See `HypergraphBatch` in hypergraph/native/decoder.h."""

    def solution(self, shot: np.ndarray, overlay: Overlay | None, effort: hypergraph.Effort) -> list[int]:
        """The errors behind the prediction."""

class Verdicts:
    """See search/native/gated.h. Each array is a new, flat copy."""

    @property
    def posterior(self) -> np.ndarray: ...
    @property
    def members(self) -> np.ndarray: ...
    @property
    def confidence(self) -> np.ndarray: ...
    @property
    def observable_confidence(self) -> np.ndarray: ...
    @property
    def gate_work(self) -> float: ...
    @property
    def search_work(self) -> float: ...

class Gaps:
    """For each shot, the weight and the length of its lightest walk: the limit and zero if it has none."""

    @property
    def weights(self) -> np.ndarray: ...
    @property
    def lengths(self) -> np.ndarray: ...

class Gated:
    def __init__(self, model: Model, base: Priors, members: Priors) -> None: ...
    def decode(
        self,
        shots: np.ndarray,
        overlay: Overlay | None,
        effort: Effort,
        scoring: Effort | None,
        predictions: np.ndarray,
    ) -> Verdicts:
        """Fills zeroed uint8 predictions (shots, bytes). Confidences are found only with `scoring`."""

    def gaps(self, shots: np.ndarray, overlay: Overlay | None, limit: float) -> Gaps: ...
    def solution(self, shot: np.ndarray, overlay: Overlay | None, effort: Effort, prediction: np.ndarray) -> list[int]:
        """The errors of a solution with this prediction, or with the search's own if it does not reach that class."""
