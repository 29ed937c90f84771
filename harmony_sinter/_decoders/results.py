"""What decoders return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from harmony_sinter._decoders.events import unpack

if TYPE_CHECKING:
    from harmony_sinter._model.ragged import Ragged


@dataclass(frozen=True, eq=False)
class SoftResult:
    """Predictions and how far to trust them. Every array has one row per shot.

    Attributes:
        predictions: bool, (shots, observables).
        confidence: In [0, 1]. The share of agreeing members for the paper's matching decoders, and the estimated
            probability of being right for the others.
        discarded: bool. The shot fell below `min_confidence`, or was impossible under `discard_impossible`.
        class_probabilities: Tensor networks only: (shots, 2**observables). Bit k of a column's index is observable k.
        truncation_error: Tensor networks only: what truncation discarded.
        unreliable: Tensor networks only: the contraction broke down, and the prediction is a guess.
        observable_confidence: `harmony_fast`, `harmony_best` and `harmony_hypergraph` only: (shots, observables). The
            estimated probability that the prediction is right about each observable.
        log_odds: ln(confidence / (1 - confidence)). Where the confidence is a probability, this keeps the digits that
            it rounds away, and so orders the shots that are nearly certain. It is infinite if no other class is known.

    Examples:
        >>> import harmony_sinter, stim
        >>> dem = stim.DetectorErrorModel("error(0.2) D0 L0 \\n error(0.1) D0")
        >>> compiled = harmony_sinter.decoder("harmony_tnml_exact", min_confidence=0.9).compile_decoder_for_dem(dem=dem)
        >>> soft = compiled.decode_batch_soft([[0], [1]])
        >>> soft.confidence.round(2).tolist(), soft.discarded.tolist()
        ([0.97, 0.69], [False, True])
        >>> soft.log_odds.round(1).tolist()
        [3.6, 0.8]
    """

    predictions: np.ndarray
    confidence: np.ndarray
    discarded: np.ndarray
    class_probabilities: np.ndarray | None = None
    truncation_error: np.ndarray | None = None
    unreliable: np.ndarray | None = None
    observable_confidence: np.ndarray | None = None
    log_odds: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Members:
    """What each member of an ensemble found.

    Attributes:
        predictions: bool, (shots, members, observables).
        weights: (shots, members). The sum of ln((1 - p) / p) over the member's errors; lower is likelier.

    Examples:
        >>> import harmony_sinter, stim
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0")
        >>> members = harmony_sinter.decoder("harmony_mle_3").compile_decoder_for_dem(dem=dem).decode_members([[1]])
        >>> members.predictions.shape, members.weights.round(2).tolist()
        ((1, 3, 1), [[2.2, 2.2, 2.2]])
    """

    predictions: np.ndarray
    weights: np.ndarray


# These two are made on every call, and frozen classes take longer to make.
@dataclass(eq=False, slots=True)
class Decoded:
    """An engine's answer, with one row per shot.

    Attributes:
        predictions: Bit-packed.
        confidence: Needed only for a soft decode.
        extras: The optional fields of `SoftResult`, but for the log-odds.
        members_run: From a search, the members that each shot needed behind the gate.
        failure_probability: One less the confidence, from an engine that knows it to more digits.
        culprits: From windows, which find impossible shots as they go: a detector that shows each, or -1.
    """

    predictions: np.ndarray
    confidence: np.ndarray | None = None
    extras: dict[str, np.ndarray] = field(default_factory=dict)
    members_run: np.ndarray | None = None
    failure_probability: np.ndarray | None = None
    culprits: np.ndarray | None = None

    @property
    def failure(self) -> np.ndarray:
        """Of a soft decode."""
        assert self.confidence is not None
        return 1 - self.confidence if self.failure_probability is None else self.failure_probability

    def allow_for(self, other: "Decoded") -> None:
        """Lowers the confidence to what another decode of the same shots makes of these predictions."""
        assert self.confidence is not None and other.confidence is not None
        differs = self.predictions ^ other.predictions
        agrees = ~differs.any(axis=1)
        self.failure_probability = np.maximum(self.failure, np.where(agrees, other.failure, other.confidence))
        self.confidence = np.minimum(self.confidence, np.where(agrees, other.confidence, other.failure))
        own, theirs = self.extras["observable_confidence"], other.extras["observable_confidence"]
        np.minimum(own, np.where(unpack(differs, own.shape[1]), 1 - theirs, theirs), out=own)
        self.confidence = np.minimum(self.confidence, own.min(axis=1, initial=1))

    def soft_result(self, predictions: np.ndarray, discarded: np.ndarray) -> SoftResult:
        """With its unpacked `predictions`. Without a confidence, that and the log-odds are NaN."""
        if self.confidence is None:
            unknown = np.full(len(predictions), np.nan)
            return SoftResult(predictions, unknown, discarded, log_odds=unknown.copy())
        with np.errstate(divide="ignore"):
            log_odds = np.log(self.confidence) - np.log(self.failure)
        return SoftResult(predictions, self.confidence, discarded, **self.extras, log_odds=log_odds)


@dataclass(eq=False, slots=True)
class Solutions:
    """An engine's bit-packed predictions, and a row of the mechanisms behind each.

    Indices past the last mechanism are dropped later, and real errors are found for whatever is then unexplained.
    """

    predictions: np.ndarray
    mechanisms: "Ragged"
