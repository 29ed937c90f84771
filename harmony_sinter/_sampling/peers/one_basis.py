"""Gives a peer only the detectors of the observables' basis, as papers on belief propagation usually do.

That loses the correlation of X and Z errors, but leaves a far smaller model with far fewer short cycles.
"""

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.mechanisms import Mechanisms, read_mechanisms
from harmony_sinter._model.probability import odd_probability
from harmony_sinter._model.sectors import find_sectors
from harmony_sinter._sampling.peers.function import Decode, FunctionDecoder, compiled_function


def on_one_basis(decoder: sinter.Decoder) -> sinter.Decoder:
    def compile_function(model: stim.DetectorErrorModel) -> Decode:
        errors = read_mechanisms(model)
        kept, smaller = one_basis_model(model, errors)
        decode, detectors = compiled_function(decoder, smaller), errors.num_detectors
        fired, flipped = errors.detector_offset[kept].astype(bool), pack(errors.observable_offset[None].astype(bool))

        def decode_basis(events: np.ndarray) -> np.ndarray:
            # Choosing columns gives Fortran order, which Tesseract misreads.
            reply = decode(np.ascontiguousarray(pack(unpack(events, detectors)[:, kept] ^ fired)))
            reply[:, : flipped.shape[1]] ^= flipped
            return reply

        return decode_basis

    return FunctionDecoder(compile_function)


def one_basis_model(model: stim.DetectorErrorModel, errors: Mechanisms) -> tuple[np.ndarray, stim.DetectorErrorModel]:
    """The detectors that are kept, and the model of `errors` on them alone. Errors that then look alike are merged."""
    sectors = find_sectors(errors)
    in_other = sectors.of_mechanism[:, 1]
    if sectors.pieces.observables.lengths[in_other[in_other >= 0]].any():
        raise UnsupportedModelError("Errors of both bases flip this model's observables. Leave out one_basis.")
    kept = np.flatnonzero(sectors.of_detector == 0)
    seen = sectors.of_mechanism[:, 0] >= 0
    used, piece_of = np.unique(sectors.of_mechanism[seen, 0], return_inverse=True)
    probabilities = odd_probability(errors.probabilities[seen], piece_of, len(used))

    places = model.get_detector_coordinates(kept.tolist())
    lines = [
        f"detector({', '.join(map(repr, places[old]))}) D{new}".replace("()", "")
        for new, old in enumerate(kept.tolist())
    ]
    lines += [f"logical_observable L{index}" for index in range(errors.num_observables)]
    for probability, piece in zip(probabilities.tolist(), used.tolist(), strict=True):
        targets = [f"D{index}" for index in np.searchsorted(kept, sectors.pieces.detectors[piece])]
        targets += [f"L{index}" for index in sectors.pieces.observables[piece]]
        lines.append(f"error({probability!r}) {' '.join(targets)}")
    return kept, stim.DetectorErrorModel("\n".join(lines))
