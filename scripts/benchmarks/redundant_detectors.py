"""A model with more detectors that say nothing new."""

import numpy as np
import scipy.sparse
import stim

from harmony_sinter._model.parsing import parse_errors


def with_sums(dem: stim.DetectorErrorModel, sums: list[list[int]]) -> stim.DetectorErrorModel:
    """The same errors in the same order, undecomposed. Each list of detectors gets a further one that is their sum."""
    written = parse_errors(dem)
    effects, size = written.effects(), dem.num_detectors
    terms = scipy.sparse.lil_array((size, len(sums)), dtype=np.int32)
    for index, detectors in enumerate(sums):
        terms[detectors, index] = 1
    added = (effects.detectors.to_matrix(size) @ terms.tocsr()).tocsr()
    added.data &= 1
    added.eliminate_zeros()
    lines = [
        f"error({p!r}) {effects.describe(error)} "
        + " ".join(f"D{size + k}" for k in added.indices[added.indptr[error] : added.indptr[error + 1]])
        for error, p in enumerate(written.probabilities.tolist())
    ]
    return stim.DetectorErrorModel("\n".join([*lines, f"detector D{size + len(sums) - 1}"]))


def copies(dem: stim.DetectorErrorModel) -> list[list[int]]:
    return [[detector] for detector in range(dem.num_detectors)]


def random_sums(dem: stim.DetectorErrorModel, terms: int) -> list[list[int]]:
    """As many as the model has detectors, each of detectors that are declared close together."""
    rng, size = np.random.default_rng(0), dem.num_detectors
    return [((first + rng.choice(min(12, size), terms, replace=False)) % size).tolist() for first in range(size)]


def extended(events: np.ndarray, sums: list[list[int]]) -> np.ndarray:
    """Unpacked shots of a model, as shots of `with_sums`."""
    return np.column_stack([events, *(np.bitwise_xor.reduce(events[:, each], axis=1) for each in sums)])
