"""Compiles one window of a model."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.model_arrays import ModelArrays, by_edges, by_sectors
from harmony_sinter._decoders.search.choice import capped, suits_matching
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.members import belief_members, matching_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.heralds import (
    MARGIN_SPANS,
    NO_HERALDS,
    HeraldTable,
    Reading,
    WindowHeralds,
    find_inner_heralds,
)
from harmony_sinter._decoders.streaming.surveys import Surveyed
from harmony_sinter._model.constraints import parity_checks
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.folding import FoldedModel, ends_of, joined, moved
from harmony_sinter._model.heralds.misreading import Excess, counted_from
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sectors import find_sectors
from harmony_sinter._model.strength import NEVER
from harmony_sinter._model.symptoms import Symptoms


@dataclass(frozen=True)
class Extent:
    """The detectors from `start` up to `stop`. It settles the first `commit`, and the one before has `overlap`."""

    start: int
    stop: int
    commit: int
    overlap: int

    @property
    def buffer(self) -> int:
        return self.stop - self.start - self.commit


@dataclass(frozen=True, eq=False)
class Window:
    """The fields of `Window` in src/harmony/stream/window.h.

    Attributes:
        method: Its first member, in words.
        herald_assumption: What was taken for granted about its heralds, in words, if it has any.
        other_readings: As those of its heralds.
        heralded: The errors of `FoldedModel.written` that flip one of its heralds.
        overlaps: Its account of the heralds that it shares with the window before it, and with the one after.
        cuts_committed: An error that it commits reaches past its end, as two errors of a herald together can.
    """

    decoder: _native.Decoder
    probabilities: np.ndarray
    effort: Effort
    commit: int
    checks: Ragged
    is_binding: np.ndarray
    flipped_detectors: np.ndarray
    flipped_observables: np.ndarray
    heralds: HeraldTable
    method: str
    herald_assumption: str | None
    other_readings: set[Excess]
    heralded: np.ndarray
    overlaps: tuple[bytes, bytes]
    cuts_committed: bool


def compile_window(
    folded: FoldedModel, extent: Extent, surveyed: Surveyed, settings: Settings, reading: Reading
) -> Window:
    start, commit, span, margin = extent.start, extent.commit, folded.span, MARGIN_SPANS * folded.span
    size, is_last = extent.stop - start, extent.stop == folded.num_detectors
    stretch = folded.between(start - margin, extent.stop + margin)
    misreading = counted_from(settings.herald_misreading, start - margin)
    written, heralds = find_inner_heralds(
        _awake(folded.errors(stretch, start - margin)), size + 2 * margin, span, misreading, reading
    )

    def is_new(detectors: np.ndarray) -> np.ndarray:
        """A known flip is applied by the first window that comes within a span of it."""
        return (detectors - margin < size + span) & ((detectors - margin >= extent.overlap + span) | (start == 0))

    def shared(first: int, last: int) -> bytes:
        return reader.account(first - span, last + span, span) if reader else b""

    effects = written.effects()
    firsts, is_fixed = effects.detectors.column(0, -1), written.probabilities > 0.5
    if heralds:
        is_fixed &= heralds.outcome_of < 0
    flipped = effects.detectors.take(np.flatnonzero(is_fixed & is_new(firsts))).values
    observed = effects.observables.take(
        np.flatnonzero(is_fixed & (firsts >= margin) & (firsts < margin + commit))
    ).values
    if reader := heralds and WindowHeralds(heralds, written, margin, is_new(heralds.detectors)):
        written = reader.errors
        flipped = np.append(flipped, reader.silent_flips.detectors.values)
        observed = np.append(observed, reader.silent_flips.observables.values)

    # Errors are split into pieces while they are whole. Once cut, an error of two pieces can look like an edge.
    whole_size = size if is_last else size + span
    written = _inside(written, margin, whole_size)
    undetectable = [reader.undetectable(commit)] if reader else []
    if is_last:
        own = _awake(folded.undetectable())
        written = joined([written, own, *undetectable])
        observed = np.append(observed, own.symptoms.observables.take(np.flatnonzero(own.probabilities > 0.5)).values)
    model = ErrorModel.of_errors(written, whole_size, folded.num_observables)
    by_matching = surveyed.by_matching and suits_matching(
        dataclasses.replace(model, heralded_shots=surveyed.sample.heralded_shots)
    )
    firsts, lasts = ends_of(model.mechanisms.detectors)
    if not is_last:
        arrays = by_edges(model.graph) if by_matching else by_sectors(model.mechanisms, find_sectors(model.mechanisms))
        model = ErrorModel.of_errors(joined([_cut(arrays, size), *undetectable]), size, folded.num_observables)
    members = (matching_members if by_matching else belief_members)(model, settings)

    table = reader.table(model.mechanisms.symptoms, size, commit) if reader else NO_HERALDS
    checks = _checks(model.mechanisms.detectors, size, table.detectors)
    earliest = np.array([min(check) for check in checks.to_lists()], dtype=np.int64)
    return Window(
        decoder=members.native,
        probabilities=model.mechanisms.probabilities,
        effort=capped(members.rule.effort(surveyed.survey), settings),
        commit=commit,
        checks=checks,
        is_binding=((earliest >= span) | (start == 0)).astype(np.uint8),
        flipped_detectors=(flipped - margin).astype(np.int32),
        flipped_observables=observed.astype(np.int32),
        heralds=table,
        method=members.method,
        herald_assumption=heralds.assumption if heralds else None,
        other_readings=heralds.other_readings if heralds else set(),
        heralded=stretch.rows[heralds.outcome_of[: len(stretch.rows)] >= 0] if heralds else stretch.rows[:0],
        overlaps=(shared(0, extent.overlap), shared(commit, size)),
        cuts_committed=bool(np.any((firsts < commit) & (lasts >= size))),
    )


def _awake(written: WrittenErrors) -> WrittenErrors:
    """Keeps a place for each error of probability 0, since a push may give it another, as soft readout does."""
    return dataclasses.replace(written, probabilities=np.maximum(written.probabilities, NEVER))


def _inside(written: WrittenErrors, origin: int, size: int) -> WrittenErrors:
    """The errors that flip only the `size` detectors from `origin` on, which are counted from there."""
    firsts, lasts = ends_of(written.effects().detectors)
    kept = np.flatnonzero((firsts >= origin) & (lasts < origin + size))
    return _rewritten(written.probabilities[kept], written.pieces.take(kept), moved(written.symptoms, -origin, size))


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


def _checks(errors: Ragged, size: int, heralds: np.ndarray) -> Ragged:
    """Each starts with a detector that is in no other. The decoder never sees a herald, so those need none."""
    matrix = parity_checks(errors, size)
    checks = Ragged.from_lengths(np.diff(matrix.indptr), matrix.indices)
    order = np.lexsort((np.bincount(checks.values, minlength=size)[checks.values], checks.rows))
    checks = Ragged(checks.offsets, checks.values[order])
    return checks.take(np.flatnonzero(~np.isin(checks.column(0, -1), heralds)))
