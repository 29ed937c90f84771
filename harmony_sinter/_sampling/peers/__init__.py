"""Other people's decoders, by name. Each is imported only when it is used, so none is a dependency."""

from collections.abc import Container

import sinter
import stim

from harmony_sinter._decoders.named import decoder as harmony_decoder
from harmony_sinter._sampling.peers.function import FunctionDecoder as FunctionDecoder
from harmony_sinter._sampling.peers.packages import PACKAGES, Package
from harmony_sinter._sampling.peers.settings import read_settings, switch


class Peer(sinter.Decoder):
    """Another package's decoder. It pickles as its label, a name with any settings, which not all of theirs can."""

    def __init__(self, label: str) -> None:
        name, *parts = label.split(":")
        package = _package_of(name)
        if package is None or not package.installed:
            remedy = f" Install it with: pip install '{package.pip_name}'" if package else ""
            raise ValueError(f"The decoder {name!r} is not installed.{remedy}")
        decoders = package.load()
        if name not in decoders:
            raise ValueError(f"{package.pip_name} has no decoder {name!r}. It has {', '.join(decoders)}.")
        settings = read_settings(name, parts, {**package.settings.get(name, {}), "one_basis": switch})
        is_one_basis = settings.pop("one_basis", False)
        self._label = label
        self.needs_edges = package.needs_edges
        self._decoder = package.load(**settings)[name]
        if is_one_basis:
            from harmony_sinter._sampling.peers.one_basis import on_one_basis  # It loads SciPy.

            self._decoder = on_one_basis(self._decoder)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Peer, (self._label,)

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
    """Returns the peers that a label, or a pattern such as "tesseract-short*", asks for, unless `besides` has it."""
    if entry in besides or not is_peer(entry):
        return {}
    if any(mark in entry for mark in "*?["):
        return {name: Peer(name) for name in peer_names(entry)}
    return {entry: Peer(entry)}


def find_decoder(name: str) -> sinter.Decoder:
    """Returns the decoder of this name: sinter's, a peer's or ours."""
    if name in sinter.BUILT_IN_DECODERS:
        return sinter.BUILT_IN_DECODERS[name]
    return Peer(name) if is_peer(name) else harmony_decoder(name)


def _package_of(name: str) -> Package | None:
    return next((package for package in PACKAGES if name.startswith(package.prefixes)), None)
