"""Compiles one of a model's several windows."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.conditioning.conditioner import Conditioner
from harmony_sinter._decoders.engine import Overlay
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.model_arrays import ModelArrays, by_edges, by_sectors
from harmony_sinter._decoders.search.choice import capped, suits_matching
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.members import belief_members, matching_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.stretches import Prepared
from harmony_sinter._decoders.streaming.surveys import Surveyed, Surveys
from harmony_sinter._model.constraints import parity_checks
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.folding import FoldedModel, ends_of, joined, moved
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sectors import find_sectors
from harmony_sinter._model.symptoms import Symptoms


@dataclass(frozen=True, eq=False)
class WindowArrays:
    """The fields of `Window` in src/harmony/stream/window.h."""

    decoder: _native.Decoder
    effort: Effort
    commit: int
    checks: Ragged
    possibility: _native.ParityChecks
    visible: np.ndarray
    flipped_detectors: np.ndarray
    flipped_observables: np.ndarray
    heralds: _native.HeraldReader | None
    wait: int


@dataclass(frozen=True, eq=False)
class Known:
    """The fields of `Conditioned` in src/harmony/stream/stream.h."""

    detectors: np.ndarray
    observables: np.ndarray
    overlay: Overlay | None
    culprits: np.ndarray


class Window:
    """It stands for all that have its errors and sizes.

    Attributes:
        method: Its first member, in words.
        num_heralds: Among the detectors that it commits.
    """

    def __init__(self, folded: FoldedModel, prepared: Prepared, surveys: Surveys, settings: Settings) -> None:
        self._folded, self._prepared, self.frame = folded, prepared, prepared.frame
        frame, parts, extent = prepared.frame, prepared.parts, prepared.extent
        surveyed = surveys.around((extent.start + extent.stop) // 2)
        model, by_matching = _model(prepared, surveyed, is_last=extent.stop == folded.num_detectors)
        members = (matching_members if by_matching else belief_members)(model, settings)
        self.conditioner = Conditioner(frame, parts, model.mechanisms.symptoms, model.mechanisms.probabilities)

        heralds = parts.heralds.detectors - frame.margin if parts.heralds else np.zeros(0, dtype=np.int32)
        is_hidden = prepared.is_redundant[frame.margin :][: frame.size] | np.isin(np.arange(frame.size), heralds)
        self.method, self.num_heralds = members.method, int(np.count_nonzero((heralds >= 0) & (heralds < frame.commit)))
        self.arrays = WindowArrays(
            members.native,
            capped(surveyed.effort, settings),
            frame.commit,
            _checks(model.mechanisms.detectors, is_hidden),
            prepared.possibility.native,
            pack(~is_hidden)[: None if is_hidden.any() else 0],
            np.flatnonzero(unpack(self.conditioner.detector_offset, frame.width)),
            np.flatnonzero(unpack(self.conditioner.observable_offset, frame.num_observables)),
            self.conditioner.reader.native if self.conditioner.reader else None,
            int(heralds[heralds < frame.size + frame.span].max(initial=frame.size - 1)) + 1 - frame.size,
        )

    def condition(self, frames: np.ndarray, given: Given) -> Known:
        """For bit-packed frames, and probabilities of errors that are numbered as `errors_like` numbers them."""
        frame = self.frame
        own = pack(unpack(frames, frame.width)[:, frame.margin : frame.margin + frame.size])
        culprits = self._prepared.possibility.culprits(own, given)
        shots = self.conditioner.condition(frames, given)
        flips = (shots.batch.events ^ frames).ravel(), shots.observable_flips.ravel()
        return Known(*flips, shots.batch.overlay, np.zeros(0, np.int32) if culprits is None else culprits)

    def errors_like(self, words: np.ndarray) -> np.ndarray:
        """A different error of its frame for each of these `FoldedModel.placed_shapes`, which are rising."""
        known, errors = self._words
        return errors[np.searchsorted(known, words) + np.arange(len(words)) - np.searchsorted(words, words)]

    @functools.cached_property
    def _words(self) -> tuple[np.ndarray, np.ndarray]:
        origin = self._prepared.extent.start - self.frame.margin
        words = self._folded.placed_shapes(self._folded.between(origin, origin + self.frame.width), origin)
        return np.sort(words), np.argsort(words, kind="stable").astype(np.int32)


def _model(prepared: Prepared, surveyed: Surveyed, *, is_last: bool) -> tuple[ErrorModel, bool]:
    """The errors that start in the window, cut at its end, and whether matching suits them."""
    frame, errors = prepared.frame, prepared.parts.errors
    effects, heralds = prepared.parts.describe(np.arange(len(prepared.parts)))
    firsts, lasts = ends_of(effects.detectors)
    rows = np.flatnonzero((firsts < 0) & frame.holds(effects, heralds))
    undetectable = WrittenErrors(
        errors.probabilities[rows], Ragged.singletons(np.arange(len(rows))), effects.take(rows)
    )

    # Errors are split into pieces while they are whole. Once cut, an error of two pieces can look like an edge.
    size = frame.size if is_last else frame.size + frame.span
    rows = np.flatnonzero((firsts >= frame.margin) & (lasts < frame.margin + size))
    whole = _rewritten(
        errors.probabilities[rows], errors.pieces.take(rows), moved(errors.symptoms, -frame.margin, size)
    )
    model = ErrorModel.of_errors(joined([whole, undetectable]) if is_last else whole, size, frame.num_observables)
    by_matching = surveyed.by_matching and suits_matching(
        dataclasses.replace(model, heralded_shots=surveyed.sample.heralded_shots)
    )
    if is_last:
        return model, by_matching
    arrays = by_edges(model.graph) if by_matching else by_sectors(model.mechanisms, find_sectors(model.mechanisms))
    cut = joined([_cut(arrays, frame.size), undetectable])
    return ErrorModel.of_errors(cut, frame.size, frame.num_observables), by_matching


def _cut(arrays: ModelArrays, size: int) -> WrittenErrors:
    """The errors that start among the first `size` detectors, less their later ones and the pieces that those are."""
    firsts, lasts = (ends[arrays.decomposition_errors] for ends in ends_of(arrays.errors.detectors))
    kept = np.flatnonzero(firsts < size)
    pieces, symptoms = arrays.decompositions.take(kept), moved(arrays.pieces, 0, size)
    stays = (symptoms.detectors.lengths[pieces.values] > 0) | (lasts[kept] < size)[pieces.rows]
    return _rewritten(arrays.decomposition_probabilities[kept], pieces.where(stays), symptoms)


def _rewritten(probabilities: np.ndarray, pieces: Ragged, symptoms: Symptoms) -> WrittenErrors:
    distinct, renumbered = symptoms.distinct()
    return WrittenErrors(probabilities, Ragged(pieces.offsets, renumbered[pieces.values]), distinct)


def _checks(errors: Ragged, is_hidden: np.ndarray) -> Ragged:
    """Each starts with a detector that is in no other. Those that the decoder does not see need none."""
    matrix = parity_checks(errors, len(is_hidden))
    checks = Ragged.from_lengths(np.diff(matrix.indptr), matrix.indices)
    order = np.lexsort((np.bincount(checks.values, minlength=len(is_hidden))[checks.values], checks.rows))
    checks = Ragged(checks.offsets, checks.values[order])
    return checks.take(np.flatnonzero(~is_hidden[checks.column(0, -1)]))
