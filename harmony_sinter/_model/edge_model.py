"""A Stim model in the form that someone else's decoder needs: split into edges, or not split at all."""

import numpy as np
import stim

from harmony_sinter._model.decomposition import decompose
from harmony_sinter._model.parsing import WrittenErrors, parse_errors


def unsplit_errors(dem: stim.DetectorErrorModel) -> tuple[int, float]:
    """How many errors have a piece of over two detectors, and their share of the summed probability."""
    written = parse_errors(dem)
    probabilities = written.probabilities[_unsplit(written)]
    return len(probabilities), float(probabilities.sum() / written.probabilities.sum()) if len(probabilities) else 0.0


def split_into_edges(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """The same errors, split as our matching decoders split them. Raises UnsupportedModelError if they do not."""
    written = parse_errors(dem)
    if not len(_unsplit(written)):
        return dem
    effects, possible = written.effects(), written.probabilities > 0
    seen = np.flatnonzero(possible & (effects.detectors.lengths > 0))
    edges, pieces = decompose(WrittenErrors(written.probabilities[seen], written.pieces.take(seen), written.symptoms))
    names = [edges.describe(edge) for edge in range(len(edges))]
    targets = {error: effects.describe(error) for error in np.flatnonzero(possible & (effects.detectors.lengths == 0))}
    targets |= {
        error: " ^ ".join(names[edge] for edge in own) for error, own in zip(seen, pieces.to_lists(), strict=True)
    }
    return _rewritten(dem, written, targets)


def without_decompositions(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    written = parse_errors(dem)
    if written.pieces.lengths.max(initial=0) < 2:
        return dem
    effects = written.effects()
    return _rewritten(dem, written, {error: effects.describe(error) for error in range(len(effects))})


def _rewritten(
    dem: stim.DetectorErrorModel, written: WrittenErrors, targets: dict[int, str]
) -> stim.DetectorErrorModel:
    lines = [f"error({float(written.probabilities[error])!r}) {text}" for error, text in targets.items()]
    return stim.DetectorErrorModel("\n".join(lines)) + declarations(dem.num_detectors, dem.num_observables)


def declarations(num_detectors: int, num_observables: int) -> stim.DetectorErrorModel:
    """A model of this size, without errors."""
    sizes = {"detector D": num_detectors, "logical_observable L": num_observables}
    return stim.DetectorErrorModel("\n".join(f"{kind}{size - 1}" for kind, size in sizes.items() if size))


def _unsplit(written: WrittenErrors) -> np.ndarray:
    errors = np.unique(written.pieces.rows[written.symptoms.detectors.lengths[written.pieces.values] > 2])
    return errors[written.probabilities[errors] > 0]
