"""The decoders that are measured, by name: those that the command line knows, and a few with settings of their own."""

import importlib.metadata
from collections.abc import Callable

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.named import decoder
from harmony_sinter._sampling.peers import FunctionDecoder, find_decoder, is_peer

LIFTED_MEMBER = "one member, lifted"
RELAY = "relay-bp"
TESSERACT_COLOUR = "tesseract-short-beam-sparsify-color-code-like"
TESSERACT_SURFACE = "tesseract-short-beam-sparsify-surface-code-like"

# The settings of the bicycle code in relay-bp's README, but for keeping the best of five solutions. That is its
# default, and more accurate than stopping at the first.
RELAY_SETTINGS = {
    "gamma0": 0.1,
    "pre_iter": 80,
    "num_sets": 60,
    "set_max_iter": 60,
    "gamma_dist_interval": (-0.24, 0.66),
    "stop_nconv": 5,
}
# Each peer's name starts with its key.
PEER_PACKAGES = {
    "pymatching": "pymatching",
    "stabilizer-qec": "stabilizer-qec",
    "beliefmatching": "beliefmatching",
    "tesseract": "tesseract-decoder",
    "chromobius": "chromobius",
    RELAY: "relay-bp",
}


def decoder_named(name: str) -> sinter.Decoder:
    if name == LIFTED_MEMBER:
        return FunctionDecoder(_lifted_member)
    if is_peer(name) and package_of(name) and peer_version(name) is None:
        raise ModuleNotFoundError(f"it needs {package_of(name)}, which the extra `benchmark` installs")
    if name == RELAY:
        import relay_bp.stim

        return relay_bp.stim.SinterDecoder_RelayBP(**RELAY_SETTINGS)
    return find_decoder(name)


def package_of(name: str) -> str | None:
    """Returns the package that a peer comes from, and None for a decoder of ours."""
    return next((package for start, package in PEER_PACKAGES.items() if name.startswith(start)), None)


def peer_version(name: str) -> str | None:
    """Returns the package and version of a peer, if it is installed."""
    package = package_of(name)
    return installed_version(package) if package else None


def installed_version(package: str) -> str | None:
    return next((f"{package} {each.version}" for each in importlib.metadata.distributions(name=package)), None)


def _lifted_member(dem: stim.DetectorErrorModel) -> Callable[[np.ndarray], np.ndarray]:
    member, detectors = decoder("harmony_mle_1").compile_decoder_for_dem(dem=dem), dem.num_detectors
    return lambda events: pack(member.decode_members(unpack(events, detectors)).predictions[:, 0])
