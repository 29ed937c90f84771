"""Other people's decoders, by name. Each is imported only when it is used, so none is a dependency."""

import dataclasses
import importlib
import importlib.util
from collections.abc import Callable, Container
from types import ModuleType

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.named import decoder as harmony_decoder

_Decode = Callable[[np.ndarray], np.ndarray]


@dataclasses.dataclass(frozen=True)
class _Package:
    """A package of decoders.

    Attributes:
        prefixes: How the names of its decoders start.
        decoders: Takes the imported module, and returns its sinter decoders by name.
    """

    pip_name: str
    module: str
    prefixes: tuple[str, ...]
    decoders: Callable[[ModuleType], dict[str, sinter.Decoder]]

    @property
    def installed(self) -> bool:
        return importlib.util.find_spec(self.module.partition(".")[0]) is not None

    def load(self) -> dict[str, sinter.Decoder]:
        return self.decoders(importlib.import_module(self.module))


class FunctionDecoder(sinter.Decoder):
    """Makes a sinter decoder of a function that takes a model and returns a function from shots to predictions.

    Both are bit-packed.
    """

    def __init__(self, compile_function: Callable[[stim.DetectorErrorModel], _Decode]) -> None:
        self._compile = compile_function

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _CompiledFunction(self._compile(dem))


class _CompiledFunction(sinter.CompiledDecoder):
    def __init__(self, decode: _Decode) -> None:
        self._decode = decode

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        return self._decode(bit_packed_detection_event_data)


def _belief_matching(module: ModuleType) -> dict[str, sinter.Decoder]:
    """Its own sinter decoder compiles again for every batch."""

    def compile_function(model: stim.DetectorErrorModel) -> _Decode:
        belief, detectors = module.BeliefMatching(model), model.num_detectors
        return lambda events: pack(belief.decode_batch(unpack(events, detectors).astype(np.uint8)))

    return {"beliefmatching": FunctionDecoder(compile_function)}


def _stabilizer_qec(module: ModuleType) -> dict[str, sinter.Decoder]:
    def compile_function(model: stim.DetectorErrorModel) -> _Decode:
        matching = module.Matching.from_detector_error_model(model, enable_correlations=True)
        flags = {"bit_packed_shots": True, "bit_packed_predictions": True, "enable_correlations": True}
        return lambda events: matching.decode_batch(events, **flags)

    return {"stabilizer-qec-correlated": FunctionDecoder(compile_function)}


_PACKAGES = (
    _Package("chromobius", "chromobius", ("chromobius",), lambda module: module.sinter_decoders()),
    _Package(
        "tesseract-decoder",
        "tesseract_decoder",
        ("tesseract",),
        lambda module: module.make_tesseract_sinter_decoders_dict(),
    ),
    _Package(
        "relay-bp[stim]", "relay_bp.stim", ("relay-bp", "mem-bp", "msl-bp"), lambda module: module.sinter_decoders()
    ),
    _Package("beliefmatching", "beliefmatching", ("beliefmatching",), _belief_matching),
    _Package("stabilizer-qec", "stabilizer_qec", ("stabilizer-qec",), _stabilizer_qec),
)


class Peer(sinter.Decoder):
    """Another package's decoder. It pickles as its name, which not all of theirs can."""

    def __init__(self, name: str) -> None:
        package = _package_of(name)
        if package is None or not package.installed:
            remedy = f" Install it with: pip install '{package.pip_name}'" if package else ""
            raise ValueError(f"The decoder {name!r} is not installed.{remedy}")
        decoders = package.load()
        if name not in decoders:
            raise ValueError(f"{package.pip_name} has no decoder {name!r}. It has {', '.join(decoders)}.")
        self._name = name
        self._decoder = decoders[name]

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Peer, (self._name,)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return self._decoder.compile_decoder_for_dem(dem=dem)


def is_peer(name: str) -> bool:
    """Whether the name, or pattern of names, belongs to one of the packages, installed or not."""
    return _package_of(name) is not None


def peer_names(start: str) -> list[str]:
    """Returns the decoders of the installed package whose names begin as `start` does."""
    package = _package_of(start)
    return list(package.load()) if package and package.installed else []


def named_by(entry: str, *, besides: Container[str]) -> dict[str, sinter.Decoder]:
    """Returns the peers that a name, or a pattern such as "tesseract-short*", asks for, unless `besides` has it."""
    if entry in besides or not is_peer(entry):
        return {}
    if any(mark in entry for mark in "*?["):
        return {name: Peer(name) for name in peer_names(entry)}
    name = entry.partition(":")[0]
    return {name: Peer(name)}


def find_decoder(name: str) -> sinter.Decoder:
    """Returns the decoder of this name: sinter's, a peer's or ours."""
    if name in sinter.BUILT_IN_DECODERS:
        return sinter.BUILT_IN_DECODERS[name]
    return Peer(name) if is_peer(name) else harmony_decoder(name)


def _package_of(name: str) -> _Package | None:
    return next((package for package in _PACKAGES if name.startswith(package.prefixes)), None)
