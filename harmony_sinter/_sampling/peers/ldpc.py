"""BP-OSD and BP-LSD of the package ldpc. Its own sinter decoders work through files, and compile for every batch."""

import sys
import warnings
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse
import sinter
import stim

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._model.constraints import parity_checks
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._sampling.peers.function import Decode, FunctionDecoder

# Those of ldpc's sinter decoders, but for max_iter. Theirs is one iteration for each error, which is very slow.
_DEFAULTS = {"max_iter": 30, "bp_method": "minimum_sum", "ms_scaling_factor": 0.625, "schedule": "parallel"}
_CLASSES = {"osd": "BpOsdDecoder", "lsd": "BpLsdDecoder"}
# ldpc 2.4.1 writes `order` bytes into an array with one for each column that is no pivot, and does not check its size.
# Under LSD those are a cluster's columns, of which there may be one. So only the heap's smallest block is safe.
_MOST_LSD_ORDER = 24 if sys.platform == "linux" else 16


def ldpc_decoder(module: ModuleType, stage: str, settings: dict[str, Any]) -> sinter.Decoder:
    """`stage` is "osd" or "lsd": what runs where belief propagation does not converge."""
    if stage == "lsd" and settings.get("lsd_order", 0) > _MOST_LSD_ORDER:
        warnings.warn(f"bp-lsd runs with lsd_order={_MOST_LSD_ORDER}, since ldpc crashes on more.", stacklevel=1)
        settings = settings | {"lsd_order": _MOST_LSD_ORDER}
    return FunctionDecoder(lambda model: _compile(module, stage, _DEFAULTS | settings, model))


def _compile(module: ModuleType, stage: str, settings: dict[str, Any], model: stim.DetectorErrorModel) -> Decode:
    errors = read_mechanisms(model)
    seen = np.flatnonzero(errors.detectors.lengths)
    fired, flipped = errors.detector_offset.astype(np.uint8), errors.observable_offset.astype(bool)
    flips = errors.observables.take(seen).to_matrix(errors.num_observables).T.astype(np.int64)
    if not len(seen):
        return lambda events: pack(np.tile(flipped, (len(events), 1)))
    checks = scipy.sparse.csc_matrix(errors.detectors.take(seen).to_matrix(errors.num_detectors).T, dtype=np.uint8)
    if order := settings.get(f"{stage}_order", 0):
        rank = errors.num_detectors - parity_checks(errors.detectors, errors.num_detectors).shape[0]
        order = min(order, len(seen) - rank)
    settings = settings | {f"{stage}_order": order, f"{stage}_method": f"{stage}_cs" if order else f"{stage}_0"}
    decoder = getattr(module, _CLASSES[stage])(checks, error_channel=errors.probabilities[seen].tolist(), **settings)

    def decode(events: np.ndarray) -> np.ndarray:
        syndromes = unpack(events, errors.num_detectors) ^ fired
        predictions = np.tile(flipped, (len(events), 1))
        for shot in np.flatnonzero(syndromes.any(axis=1)):
            predictions[shot] ^= flips @ decoder.decode(syndromes[shot]) % 2 == 1
        return pack(predictions)

    return decode
