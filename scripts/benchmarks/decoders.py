"""The decoders that are measured, by name: those that the command line knows, and a few with settings of their own."""

import functools
import importlib.metadata
from collections.abc import Callable

import numpy as np
import sinter
import stim

from benchmarks.cases import Case
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.named import decoder
from harmony_sinter._sampling.peers import FunctionDecoder, find_decoder, is_peer
from harmony_sinter._sampling.peers.function import compiled_function

LIFTED_MEMBER = "one member, lifted"
TESSERACT_COLOUR = "tesseract-short-beam-sparsify-color-code-like"
TESSERACT_SURFACE = "tesseract-short-beam-sparsify-surface-code-like"

# relay-bp's README gives these for a bicycle code: one basis, and the first solution. Its default is the best of five.
RELAY_QUICK = "relay-bp:one_basis:pre_iter=80:stop_nconv=1"
RELAY_THOROUGH = "relay-bp:one_basis:pre_iter=80:stop_nconv=5"
# On all detectors it fails about half as often, and takes over thirty times as long.
RELAY_BOTH_BASES = "relay-bp:pre_iter=80:stop_nconv=5"

# Each peer's name starts with its key.
PEER_PACKAGES = {
    "pymatching": "pymatching",
    "stabilizer-qec": "stabilizer-qec",
    "beliefmatching": "beliefmatching",
    "tesseract": "tesseract-decoder",
    "chromobius": "chromobius",
    "relay-bp": "relay-bp",
    "bp-": "ldpc",
}
_MATCHING_PEERS = ("pymatching", "stabilizer-qec", "beliefmatching")


def decoder_named(name: str) -> sinter.Decoder:
    if name == LIFTED_MEMBER:
        return FunctionDecoder(_lifted_member)
    if is_peer(name) and package_of(name) and peer_version(name) is None:
        raise ModuleNotFoundError(f"it needs {package_of(name)}, which the extra `benchmark` installs")
    return find_decoder(name)


def decoder_for(case: Case, name: str) -> sinter.Decoder:
    """As `decoder_named`, but a peer that has a model of its own for this case compiles that."""
    named, model = decoder_named(name), own_model(case, name)
    return named if model is None else FunctionDecoder(lambda _: compiled_function(named, model))


def own_model(case: Case, name: str) -> stim.DetectorErrorModel | None:
    """The model that a matching peer needs, where sinter's has errors that are not made of edges.

    When Stim cannot decompose one error, sinter decomposes none. Here only that error is lost.
    """
    return _edges_only(case) if name.startswith(_MATCHING_PEERS) else None


@functools.lru_cache(1)
def _edges_only(case: Case) -> stim.DetectorErrorModel | None:
    if case.circuit is None or all(map(_is_made_of_edges, case.dem.flattened())):
        return None
    decomposed = case.circuit.detector_error_model(
        decompose_errors=True, ignore_decomposition_failures=True, approximate_disjoint_errors=True
    )
    sizes = f"detector D{decomposed.num_detectors - 1}\nlogical_observable L{decomposed.num_observables - 1}"
    return stim.DetectorErrorModel("\n".join([sizes, *map(str, filter(_is_made_of_edges, decomposed.flattened()))]))


def _is_made_of_edges(instruction: stim.DemInstruction) -> bool:
    pieces = instruction.target_groups() if instruction.type == "error" else []
    return all(1 <= sum(target.is_relative_detector_id() for target in piece) <= 2 for piece in pieces)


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
