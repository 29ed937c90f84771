"""Tells heralds from other detectors, by the errors of the model alone.

Stim writes a heralded channel as a few errors that share one detector. An ordinary detector can look just the same: the
end of a chain is an erasure of a boundary edge, and a corner of a surface code is an erasure of one qubit. So:

- A model has heralds only if one is evident, in that it is neither a node of a matching graph nor a stray flag.
- Errors are taken to exclude each other only under heralds that fire at the rate of an evident channel. A user who
  states how often heralds are misread vouches for every evident one.
- Any other look-alike is conditioned on as the independent errors that it is written as, and only where that is exact.
  Mistaking it for a herald then changes nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harmony_sinter._model.heralds.heralds import Heralds
from harmony_sinter._model.heralds.misreading import (
    RATE_TOLERANCE,
    Excess,
    Misreading,
    is_misreading_safer,
    remainder,
    stated,
)
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import merged_probabilities
from harmony_sinter._model.symptoms import Symptoms, scramble

# The Paulis on two qubits.
MAX_RANK = 4
_MAX_OUTCOMES = 2**MAX_RANK
# Outcomes can be decomposed in several ways, but a herald is in no more distinct pieces than this.
_MAX_PIECES = 4 * _MAX_OUTCOMES
# This many detectors that are written like heralds, and fire at one rate, are a channel whatever their outcomes.
_REPEATS_OF_A_CHANNEL = 3
# A flag qubit under depolarizing noise has uneven outcomes. They also happen unflagged, at this share or more.
_UNFLAGGED_SHARE = 0.5
# Such detectors are heralds after all if they make up this share of the model's.
_COMMON_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Detectors whose errors have few enough outcomes. Each row has a slot for each of the distinct errors.

    Attributes:
        errors: (candidates, slots). An index of the distinct errors, or -1.
        outcomes: (candidates, slots).
        basis: (candidates, MAX_RANK). The errors of outcomes 1, 2, 4 and 8, or -1.
    """

    detectors: np.ndarray
    errors: np.ndarray
    outcomes: np.ndarray
    basis: np.ndarray

    @property
    def ranks(self) -> np.ndarray:
        return np.count_nonzero(self.basis >= 0, axis=1)

    @property
    def has_idle(self) -> np.ndarray:
        """Whether some error flips the detector and nothing else."""
        return ((self.errors >= 0) & (self.outcomes == 0)).any(axis=1)

    def take(self, rows: np.ndarray) -> "_Candidates":
        return _Candidates(self.detectors[rows], self.errors[rows], self.outcomes[rows], self.basis[rows])


@dataclass(frozen=True, eq=False)
class _DistinctErrors:
    """`sources` holds the likeliest written error of each, and `index_of` the reverse, with -1 for those left out."""

    symptoms: Symptoms
    probabilities: np.ndarray
    sources: np.ndarray
    index_of: np.ndarray
    written_probabilities: np.ndarray


@dataclass(frozen=True, eq=False)
class Stretch:
    """Errors of a model, of which the mask `possible` marks those that count.

    Attributes:
        copies: For each detector, how many of the model's it stands for, or -1 if some of its errors are missing.
    """

    written: WrittenErrors
    possible: np.ndarray
    misreading: Misreading
    copies: np.ndarray


class _Traits(NamedTuple):
    """What the errors near each candidate say of it.

    Attributes:
        complete: It has an error for every outcome.
        own_piece: It shares no piece with any other detector, which is how Stim decomposes its own heralds.
        off_edges: It shares no piece with exactly one other detector.
        telling: It is no node of a matching graph, and no check of a tiny code.
        is_flag: Its outcomes are uneven, and often happen without it.
        alone: The probability that it fires and nothing else happens.
    """

    copies: np.ndarray
    complete: np.ndarray
    own_piece: np.ndarray
    off_edges: np.ndarray
    telling: np.ndarray
    is_flag: np.ndarray
    is_even: np.ndarray
    is_wide: np.ndarray
    rates: np.ndarray
    alone: np.ndarray


def heralds_of(
    written: WrittenErrors, possible: np.ndarray, misreading: Misreading = None, within: range | None = None
) -> Heralds | None:
    """Among the errors that the mask marks. Detectors that are not `within` that range lack some of theirs."""
    copies = np.ones(int(written.symptoms.detectors.values.max(initial=-1)) + 1)
    if within is not None:
        copies[: within.start] = copies[max(within.stop, 0) :] = -1
    return find_heralds([Stretch(written, possible, misreading, copies)])[0]


def find_heralds(stretches: Sequence[Stretch]) -> list[Heralds | None]:
    """The heralds of each stretch of one model, judged by the evidence of all. No error flips two heralds."""
    pieces = [_used_pieces(each) for each in stretches]
    if not any(map(_has_loose_detector, stretches, pieces)):
        return [None] * len(stretches)
    errors = [_distinct_errors(each.written, each.possible) for each in stretches]
    candidates = [_candidates(own.symptoms, each.copies >= 0) for own, each in zip(errors, stretches, strict=True)]
    traits = list(map(_traits, stretches, candidates, errors, pieces))
    detectors = sum(
        each.copies[np.unique(own.symptoms.detectors.values)].clip(0).sum()
        for own, each in zip(errors, stretches, strict=True)
    )
    vouched = stated(stretches[0].misreading, candidates[0].detectors) is not None
    together = _Traits(*map(np.concatenate, zip(*traits, strict=True)))
    verdicts = np.array([*_judge(together, detectors, vouched=vouched), together.complete])
    if not verdicts[:2].any():
        return [None] * len(stretches)
    ends = np.cumsum([len(each.detectors) for each in candidates[:-1]], dtype=int)
    return list(map(_chosen, stretches, candidates, errors, np.split(verdicts, ends, axis=1)))


def _used_pieces(stretch: Stretch) -> Ragged:
    written = stretch.written
    is_used = np.zeros(len(written.symptoms), dtype=bool)
    is_used[written.pieces.values[np.repeat(stretch.possible, written.pieces.lengths)]] = True
    return written.symptoms.detectors.take(np.flatnonzero(is_used))


def _has_loose_detector(stretch: Stretch, pieces: Ragged) -> bool:
    """Whether one is on no edge, and in few pieces. This spares most models the rest."""
    on_edges = pieces.values[np.repeat(pieces.lengths == 2, pieces.lengths)]
    detectors, counts = np.unique(pieces.values[~np.isin(pieces.values, on_edges)], return_counts=True)
    return bool(np.any((counts <= _MAX_PIECES) & (stretch.copies[detectors] >= 0)))


def _chosen(stretch: Stretch, candidates: _Candidates, errors: _DistinctErrors, verdicts: np.ndarray) -> Heralds | None:
    evident, exclusive, complete = verdicts
    exact = _laid_out(candidates, exclusive, errors, stretch.misreading).fired.exact if len(evident) else complete
    chosen = np.flatnonzero(exclusive | (complete & exact))
    # Where two share an error, the one that looks more like a herald keeps it.
    order = chosen[np.lexsort((~candidates.has_idle[chosen], ~exclusive[chosen], ~evident[chosen]))]
    chosen = np.sort(order[_first_claims(candidates.errors[order], len(errors.sources))])
    return _laid_out(candidates.take(chosen), exclusive[chosen], errors, stretch.misreading) if len(chosen) else None


def _distinct_errors(written: WrittenErrors, possible: np.ndarray) -> _DistinctErrors:
    kept = np.flatnonzero(possible)
    pieces, probabilities = written.pieces.take(kept), written.probabilities[kept]
    symptoms, groups = written.symptoms.combined(pieces).distinct()
    # The last key keeps the choice among equally likely errors independent of the order of the model's lines.
    order = np.lexsort((pieces.xor_rows(scramble(pieces.values)), probabilities, groups))
    index_of = np.full(len(possible), -1)
    index_of[kept] = groups
    merged = merged_probabilities(probabilities[order], groups[order], len(symptoms))
    sources = kept[order][np.cumsum(np.bincount(groups)) - 1]
    return _DistinctErrors(symptoms, merged, sources, index_of, written.probabilities)


def _candidates(errors: Symptoms, is_known: np.ndarray) -> _Candidates:
    order = np.argsort(errors.detectors.values, kind="stable")
    detectors, starts, degrees = np.unique(errors.detectors.values[order], return_index=True, return_counts=True)
    fits = (degrees <= _MAX_OUTCOMES) & is_known[detectors]
    detectors, starts, degrees = (each[fits] for each in (detectors, starts, degrees))
    slots, rows = np.arange(degrees.max(initial=1)), np.arange(len(detectors))
    filled = slots < degrees[:, None]
    table = np.where(filled, errors.detectors.rows[order][(starts[:, None] + slots) * filled], -1)

    # Gaussian elimination on the fingerprints of what each error does besides, in all rows at once.
    left = _remainders(errors, table, detectors)
    outcomes, basis = np.zeros(table.shape, dtype=np.int64), np.full((len(rows), MAX_RANK), -1)
    for bit in range(MAX_RANK):
        slot = np.argmax(left != 0, axis=1)
        pivot = left[rows, slot]
        basis[:, bit] = np.where(pivot != 0, table[rows, slot], -1)
        holds_pivot = (left & (pivot & -pivot)[:, None]) != 0
        left ^= holds_pivot * pivot[:, None]
        outcomes ^= holds_pivot * (outcomes[rows, slot] ^ 1 << bit)[:, None]
    return _Candidates(detectors, table, outcomes, basis).take(np.flatnonzero(~left.any(axis=1)))


def _remainders(errors: Symptoms, table: np.ndarray, detectors: np.ndarray) -> np.ndarray:
    """The fingerprint of each error in `table` without its row's detector, and 0 for an empty slot."""
    ones = np.ones(len(detectors), dtype=np.int64)
    alone = Symptoms(Ragged.from_lengths(ones, detectors), Ragged.from_lengths(0 * ones, detectors[:0]))
    return (errors.fingerprints[table] ^ alone.fingerprints[:, None]) * (table >= 0)


def _traits(stretch: Stretch, candidates: _Candidates, errors: _DistinctErrors, pieces: Ragged) -> _Traits:
    piece_sizes = np.repeat(pieces.lengths, pieces.lengths)
    off_edges = ~np.isin(candidates.detectors, pieces.values[piece_sizes == 2])
    own_piece = ~np.isin(candidates.detectors, pieces.values[piece_sizes > 1])
    filled, ranks = candidates.errors >= 0, candidates.ranks
    acts = filled & (candidates.outcomes > 0)
    complete = (acts.sum(axis=1) == 2**ranks - 1) & (candidates.has_idle | (ranks > 1) | own_piece)
    # An outcome that flips observables alone is the mark of a check of a tiny code.
    is_seen = errors.symptoms.detectors.lengths[candidates.errors] > 1
    telling = (ranks > 0) & (is_seen | ~acts).all(axis=1) & off_edges & (complete | own_piece)

    probabilities = errors.probabilities[candidates.errors] * filled
    rates, acting, alone = (np.sum(probabilities * each, axis=1) for each in (filled, acts, ~acts))
    is_even = probabilities.max(axis=1) * 2**ranks <= rates * (1 + RATE_TOLERANCE)
    is_flag = ~is_even & (_unflagged(candidates, errors) >= _UNFLAGGED_SHARE * acting)
    copies = stretch.copies[candidates.detectors]
    return _Traits(copies, complete, own_piece, off_edges, telling, is_flag, is_even, ranks > 1, rates, alone)


def _judge(traits: _Traits, num_detectors: float, *, vouched: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which candidates are evident, and which have exclusive errors."""
    copies, complete, own_piece, off_edges, telling, is_flag, is_even, is_wide, rates, alone = traits
    repeats = np.minimum(copies, _REPEATS_OF_A_CHANNEL).astype(int)

    def near(values: np.ndarray, among: np.ndarray) -> np.ndarray:
        return _count_near(values, np.repeat(values, repeats * among))

    if copies[telling].sum() < _COMMON_SHARE * num_detectors:
        telling = telling & ~is_flag
    evident = telling & complete

    # A few errors of any hypergraph can happen to form a group, so one uneven look-alike is no evidence by itself.
    alike = np.where(is_wide, near(rates, complete & is_wide), near(rates, complete))
    of_its_kind = copies[evident & is_wide].sum() * is_wide + copies[evident & own_piece].sum() * own_piece
    is_repeated = np.maximum(alike, of_its_kind) >= _REPEATS_OF_A_CHANNEL
    is_channel = evident & (vouched | is_even | is_repeated | is_wide & own_piece)
    of_a_channel = (near(rates, is_channel) > 0) | (near(rates, telling & own_piece) >= _REPEATS_OF_A_CHANNEL)
    # Undecomposed, the herald of an edge to the boundary is a node of the graph. Only its twins give it away.
    has_twin = near(alone, is_channel & ~is_wide & ~own_piece) > 0
    shaped = (complete | own_piece) & (is_wide | off_edges | has_twin)
    return evident, of_a_channel & shaped & (rates <= 1 + RATE_TOLERANCE)


def _unflagged(candidates: _Candidates, errors: _DistinctErrors) -> np.ndarray:
    """The probability that one of each candidate's outcomes happens without it."""
    twins = errors.symptoms.find(_remainders(errors.symptoms, candidates.errors, candidates.detectors))
    return (errors.probabilities[twins] * (twins >= 0)).sum(axis=1)


def _count_near(rates: np.ndarray, known: np.ndarray) -> np.ndarray:
    known = np.sort(known)
    above = np.searchsorted(known, rates * (1 + RATE_TOLERANCE), side="right")
    return above - np.searchsorted(known, rates * (1 - RATE_TOLERANCE))


def _first_claims(table: np.ndarray, num_errors: int) -> np.ndarray:
    """Which rows hold no error that an earlier row holds."""
    rows, slots = np.nonzero(table >= 0)
    first = np.full(num_errors, len(table))
    np.minimum.at(first, table[rows, slots], rows)
    return np.bincount(rows[first[table[rows, slots]] != rows], minlength=len(table)) == 0


def _laid_out(
    candidates: _Candidates, exclusive: np.ndarray, errors: _DistinctErrors, misreading: Misreading
) -> Heralds:
    sizes = 2**candidates.ranks
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    rows, slots = np.nonzero(candidates.errors >= 0)
    members, outcomes = candidates.errors[rows, slots], offsets[rows] + candidates.outcomes[rows, slots]
    sources = np.full(offsets[-1], -1)
    sources[outcomes] = errors.sources[members]
    outcome_of = np.full(len(errors.sources) + 1, -1)  # The extra entry answers for index -1.
    outcome_of[members] = outcomes

    # An outcome is its own error where the model has one, and otherwise a sum of the basis.
    herald_of = np.repeat(np.arange(len(sizes)), sizes)
    numbers = np.arange(offsets[-1]) - offsets[herald_of]
    own = np.flatnonzero((sources >= 0) & (numbers > 0))
    summed, bits = np.nonzero((sources < 0)[:, None] & (numbers[:, None] >> np.arange(MAX_RANK) & 1 == 1))
    parts = np.concatenate([sources[own], errors.sources[candidates.basis[herald_of[summed], bits]]])
    probabilities = sum_by_group(errors.probabilities[members], outcomes, offsets[-1])
    outcome_of = outcome_of[errors.index_of]
    idle, other_readings = _idle(candidates, exclusive, errors, probabilities, offsets, outcome_of, misreading)
    return Heralds(
        detectors=candidates.detectors,
        exclusive=exclusive,
        offsets=offsets,
        idle=idle,
        other_readings=other_readings,
        probabilities=probabilities,
        sources=sources,
        recipes=Ragged.from_odd_pairs(np.concatenate([own, summed]), parts, offsets[-1]),
        outcome_of=outcome_of,
    )


def _idle(
    candidates: _Candidates,
    exclusive: np.ndarray,
    errors: _DistinctErrors,
    probabilities: np.ndarray,
    offsets: np.ndarray,
    outcome_of: np.ndarray,
    misreading: Misreading,
) -> tuple[np.ndarray, set[Excess]]:
    """The fields `idle` and `other_readings` of `Heralds`."""
    starts = offsets[:-1]
    alone = probabilities[starts]
    if (known := stated(misreading, candidates.detectors) if len(starts) else 0.0) is not None:
        return np.clip(remainder(alone, known), 0, alone), set()
    acting = probabilities.copy()
    acting[starts] = 0
    even, total = np.maximum.reduceat(acting, starts), np.add.reduceat(acting, starts)
    misread = remainder(alone, even)
    has_excess = (alone > even) & (even < 0.5) & (misread < 0.5)

    # Three or more equal outcomes are an erasure's. It shows how often heralds are misread, and so do those like it.
    is_erasure = (candidates.ranks > 1) & (even * (np.diff(offsets) - 1) <= total * (1 + RATE_TOLERANCE))
    is_shown = (alone <= even * (1 + RATE_TOLERANCE)) | (_count_near(misread, misread[is_erasure]) > 0)
    idle = np.where(has_excess & is_shown, even, alone)

    # Tags and `readout_model` keep a misreading apart. The channel's error is then the even one, or the likeliest.
    lone = np.flatnonzero(np.isin(outcome_of, starts))
    heralds, written = np.searchsorted(starts, outcome_of[lone]), errors.written_probabilities[lone]
    parts = np.zeros(len(starts))
    np.maximum.at(parts, heralds, written)
    is_even = np.isclose(written, even[heralds], rtol=RATE_TOLERANCE, atol=0)
    parts[heralds[is_even]] = even[heralds[is_even]]
    is_apart = (np.bincount(heralds, minlength=len(starts)) > 1) & ~is_shown
    idle[is_apart] = np.minimum(parts, alone)[is_apart]

    doubtful = np.flatnonzero(exclusive & has_excess & ~is_shown & ~is_apart)
    cases = np.column_stack([misread, alone, total, _unflagged(candidates, errors)])[doubtful].tolist()
    is_misread = [
        is_misreading_safer(*each) if misreading is None else misreading is Excess.MISREADING for each in cases
    ]
    idle[doubtful] = np.where(is_misread, even[doubtful], alone[doubtful])
    return idle, {Excess.IDLING if each else Excess.MISREADING for each in is_misread}
