"""The packages of other people's decoders, and how each is called."""

import dataclasses
import importlib
import importlib.util
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._sampling.peers.function import Decode, FunctionDecoder, compiled_function
from harmony_sinter._sampling.peers.settings import Parsers, interval, number, one_of, whole

_Decoders = dict[str, sinter.Decoder]


@dataclasses.dataclass(frozen=True)
class Package:
    """A package of decoders.

    Attributes:
        prefixes: How the names of its decoders start.
        decoders: Takes the imported module and settings, and returns its sinter decoders by name.
        settings: For each decoder that has some, how they are read.
        needs_edges: Its decoders match, and take only errors that are decomposed into edges.
    """

    pip_name: str
    module: str
    prefixes: tuple[str, ...]
    decoders: Callable[..., _Decoders]
    settings: Mapping[str, Parsers] = dataclasses.field(default_factory=dict)
    needs_edges: bool = False

    @property
    def installed(self) -> bool:
        return importlib.util.find_spec(self.module.partition(".")[0]) is not None

    def load(self, **settings: Any) -> _Decoders:
        return self.decoders(importlib.import_module(self.module), **settings)


def _belief_matching(module: ModuleType, **settings: Any) -> _Decoders:
    """Its own sinter decoder compiles again for every batch."""

    def compile_function(model: stim.DetectorErrorModel) -> Decode:
        belief, detectors = module.BeliefMatching(model, **settings), model.num_detectors
        return lambda events: pack(belief.decode_batch(unpack(events, detectors).astype(np.uint8)))

    return {"beliefmatching": FunctionDecoder(compile_function)}


def _stabilizer_qec(module: ModuleType, **settings: Any) -> _Decoders:
    packed = {"bit_packed_shots": True, "bit_packed_predictions": True}

    def correlated(model: stim.DetectorErrorModel) -> Decode:
        matching = module.Matching.from_detector_error_model(model, enable_correlations=True)
        return lambda events: matching.decode_batch(events, enable_correlations=True, **packed)

    def belief(model: stim.DetectorErrorModel) -> Decode:
        matching = module.BeliefMatching(model, **settings)
        return lambda events: matching.decode_batch(events, **packed)

    return {"stabilizer-qec-correlated": FunctionDecoder(correlated), "stabilizer-qec-belief": FunctionDecoder(belief)}


def _relay(module: ModuleType, **settings: Any) -> _Decoders:
    return {name: _for_relay(decoder) for name, decoder in module.sinter_decoders(**settings).items()}


def _for_relay(decoder: sinter.Decoder) -> sinter.Decoder:
    def compile_function(model: stim.DetectorErrorModel) -> Decode:
        from harmony_sinter._model.edge_model import declarations, without_decompositions  # It loads SciPy.

        # relay-bp 0.2.1 decodes the pieces of a decomposed model as errors of their own, and loses their correlations.
        model = without_decompositions(model)
        # It also takes a shot's padding for detectors, and never converges. So the model declares them.
        if padding := -model.num_detectors % 8:
            model = declarations(model.num_detectors + padding, 0) + model
        return compiled_function(decoder, model)

    return FunctionDecoder(compile_function)


def _ldpc(module: ModuleType, **settings: Any) -> _Decoders:
    from harmony_sinter._sampling.peers.ldpc import ldpc_decoder  # It loads SciPy, which importing ours should not.

    return {f"bp-{stage}": ldpc_decoder(module, stage, settings) for stage in ("osd", "lsd")}


_ITERATIONS = whole(1, 10**6)
_BELIEF_MATCHING: Parsers = {"max_bp_iters": _ITERATIONS}
_RELAY: Parsers = {
    "gamma0": number,
    "gamma_dist_interval": interval,
    "alpha": number,
    **dict.fromkeys(("pre_iter", "num_sets", "set_max_iter", "stop_nconv"), _ITERATIONS),
}
_LDPC: Parsers = {
    "max_iter": whole(0, 10**6),
    "bp_method": one_of("minimum_sum", "product_sum", "ms", "ps"),
    "ms_scaling_factor": number,
    "schedule": one_of("parallel", "serial"),
}
PACKAGES = (
    Package("chromobius", "chromobius", ("chromobius",), lambda module: module.sinter_decoders()),
    Package(
        "tesseract-decoder",
        "tesseract_decoder",
        ("tesseract",),
        lambda module: module.make_tesseract_sinter_decoders_dict(),
    ),
    Package(
        "relay-bp[stim]",
        "relay_bp.stim",
        ("relay-bp", "mem-bp", "msl-bp"),
        _relay,
        {"relay-bp": _RELAY, "mem-bp": {"max_iter": _ITERATIONS}, "msl-bp": {"max_iter": _ITERATIONS}},
    ),
    Package(
        "ldpc",
        "ldpc",
        ("bp-",),
        _ldpc,
        {
            "bp-osd": {**_LDPC, "osd_order": whole(0, 1000)},
            "bp-lsd": {**_LDPC, "lsd_order": whole(0, 1000), "bits_per_step": _ITERATIONS},
        },
    ),
    Package(
        "beliefmatching",
        "beliefmatching",
        ("beliefmatching",),
        _belief_matching,
        {"beliefmatching": _BELIEF_MATCHING},
        needs_edges=True,
    ),
    Package(
        "stabilizer-qec",
        "stabilizer_qec",
        ("stabilizer-qec",),
        _stabilizer_qec,
        {"stabilizer-qec-belief": _BELIEF_MATCHING},
        needs_edges=True,
    ),
)
