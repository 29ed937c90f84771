"""Rewrites every error as a set of edges, keeping the model's own decomposition where it is sound."""

import numpy as np

from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model import limits
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged, run_starts
from harmony_sinter._model.splitting.bridges import find_bridges
from harmony_sinter._model.splitting.edges import Edges
from harmony_sinter._model.splitting.splitter import UnsplittableError, split, split_directly
from harmony_sinter._model.symptoms import Symptoms


def decompose(errors: WrittenErrors) -> tuple[Symptoms, Ragged]:
    """The edges, and those of each error. Every error must flip a detector."""
    symptoms = errors.symptoms
    real = symptoms.fingerprints[errors.pieces.values] != 0
    pieces = Ragged.from_odd_pairs(errors.pieces.rows[real], errors.pieces.values[real], len(errors.pieces))
    if np.any(symptoms.detectors.lengths[pieces.values] == 0):
        symptoms, pieces = _attach_observables(symptoms, pieces, errors.probabilities)
    if np.any(symptoms.detectors.lengths[pieces.values] > 2):
        pieces = _split_hyperedges(symptoms, pieces, errors.probabilities)
    lengths = pieces.lengths
    limits.require_at_most(int(lengths.max(initial=0)), limits.MAX_PIECES, "pieces in one error")
    limits.require_room_for_piece_pairs(int(lengths @ (lengths - 1)) // 2)
    pieces = _merge_pieces(symptoms, pieces, _usage(symptoms, pieces, errors.probabilities))
    used = np.bincount(pieces.values, minlength=len(symptoms)) > 0
    renumbered = (np.cumsum(used) - 1).astype(np.int32)
    return symptoms.take(np.flatnonzero(used)), Ragged(pieces.offsets, renumbered[pieces.values])


def _usage(symptoms: Symptoms, pieces: Ragged, probabilities: np.ndarray) -> np.ndarray:
    """The summed probability of the errors that use each piece."""
    return sum_by_group(probabilities[pieces.rows], pieces.values, len(symptoms))


def _attach_observables(symptoms: Symptoms, pieces: Ragged, probabilities: np.ndarray) -> tuple[Symptoms, Ragged]:
    """Rids errors of pieces with no detector, through existing edges if possible and a new parallel edge if not."""
    sizes = symptoms.detectors.lengths
    affected = np.unique(pieces.rows[sizes[pieces.values] == 0])
    usage = _usage(symptoms, pieces, np.where(np.isin(np.arange(len(pieces)), affected), 0, probabilities))
    edges = np.flatnonzero((usage > 0) & (sizes >= 1) & (sizes <= 2))
    known = set(symptoms.fingerprints[usage > 0].tolist())
    direct = split_directly(symptoms.combined(pieces.take(affected)), Edges.among(symptoms, edges, usage))
    replacements, new_pieces = [], list[list[int]]()
    for index, error in enumerate(affected):
        replacement = edges[direct[index]].tolist()
        if not replacement:
            loose = [piece for piece in pieces[error] if not sizes[piece]]
            hosts = [piece for piece in pieces[error] if sizes[piece]]
            flips = np.bitwise_xor.reduce(symptoms.fingerprints[loose])
            is_new = [int(symptoms.fingerprints[piece] ^ flips) not in known for piece in hosts]
            host, *others = (hosts[k] for k in np.lexsort((usage[hosts], np.array(is_new))))
            replacement = [*others, len(symptoms) + len(new_pieces)]
            new_pieces.append([host, *loose])
        replacements.append(replacement)
    pieces = pieces.with_rows(affected, Ragged.from_lists(replacements))
    symptoms, renumbered = symptoms.followed_by(symptoms.combined(Ragged.from_lists(new_pieces))).distinct()
    return symptoms, Ragged.from_odd_pairs(pieces.rows, renumbered[pieces.values], len(pieces))


def _split_hyperedges(symptoms: Symptoms, pieces: Ragged, probabilities: np.ndarray) -> Ragged:
    sizes = symptoms.detectors.lengths
    usage = _usage(symptoms, pieces, probabilities)
    vouched = _usage(symptoms, pieces, probabilities * (pieces.lengths > 1)) > 0
    bridges = find_bridges(symptoms, usage, suspects=~vouched)
    is_edge = (usage > 0) & (sizes <= 2)
    is_edge[list(bridges)] = False
    edge_rows, hyperedges = np.flatnonzero(is_edge), np.flatnonzero((usage > 0) & (sizes > 2))
    try:
        splits = split(symptoms.take(hyperedges), Edges.among(symptoms, edge_rows, usage))
    except UnsplittableError as failure:
        raise _refusal(symptoms, pieces, probabilities, hyperedges[failure.error]) from None
    edges = (
        Ragged.singletons(np.arange(len(symptoms)))
        .with_rows(np.array(list(bridges), dtype=np.int64), Ragged.from_lists(list(bridges.values())))
        .with_rows(hyperedges, Ragged(splits.offsets, edge_rows[splits.values]))
        .take(pieces.values)
    )
    return Ragged.from_odd_pairs(np.repeat(pieces.rows, edges.lengths), edges.values, len(pieces))


def _refusal(symptoms: Symptoms, pieces: Ragged, probabilities: np.ndarray, piece: int) -> UnsupportedModelError:
    error = pieces.rows[np.argmax(pieces.values == piece)]
    targets = " ^ ".join(symptoms.describe(each) for each in pieces[error])
    targets = targets if len(targets) <= 200 else f"{targets[:200]}..."
    return UnsupportedModelError(
        f'Cannot match "error({probabilities[error]:.6g}) {targets}": it flips {len(symptoms.detectors[piece])} '
        "detectors in one piece, and no edges of the model combine to it. "
        "Use harmony_fast or a harmony_tnml_* decoder, which need no edges, or decompose it with ^."
    )


def _merge_pieces(symptoms: Symptoms, pieces: Ragged, usage: np.ndarray) -> Ragged:
    """Merges pieces of an error whenever their combination is itself an edge, the likeliest such edge first."""
    edges = np.flatnonzero(usage > 0)
    known = symptoms.take(edges)

    def edge_with(fingerprints: np.ndarray) -> np.ndarray:
        return np.append(edges, -1)[known.find(fingerprints)]

    active = np.flatnonzero(pieces.lengths > 2)
    rows = pieces.take(active)
    whole = edge_with(rows.xor_rows(symptoms.fingerprints[rows.values]))
    pieces = pieces.with_rows(active[whole >= 0], Ragged.singletons(whole[whole >= 0]))

    # Each round merges one pair in every error that has one. Finished errors wait in `owners` and `values`.
    owners, values = [], []
    active, rows = np.arange(len(pieces)), pieces
    while len(active):
        first, second = rows.pairs()
        merged = edge_with(symptoms.fingerprints[rows.values[first]] ^ symptoms.fingerprints[rows.values[second]])
        first, second, merged = first[merged >= 0], second[merged >= 0], merged[merged >= 0]
        row_of = rows.rows
        order = np.lexsort((-usage[merged], row_of[first]))
        best = order[run_starts(row_of[first[order]])]
        changed = row_of[first[best]]
        continues = np.zeros(len(rows), dtype=bool)
        continues[changed] = True
        kept = continues[row_of]
        owners.append(active[row_of[~kept]])
        values.append(rows.values[~kept])
        kept[second[best]] = False
        updated = rows.values.copy()
        updated[first[best]] = merged[best]
        rows = Ragged.from_odd_pairs(row_of[kept], updated[kept], len(rows)).take(changed)
        active = active[changed]
    return Ragged.from_odd_pairs(np.concatenate(owners), np.concatenate(values), len(pieces)) if owners else pieces
