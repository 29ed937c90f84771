"""A model small enough to draw, and the steps that the correlated decoder takes on one of its shots."""

import dataclasses
import itertools
import math

import numpy as np
import stim

from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.matching.single import SingleEngine
from harmony_sinter._decoders.named import decoder
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.error_model import ErrorModel

# Two chains of three detectors, D0 to D2 and D3 to D5, with a boundary at each end. An edge is (chain, place).
Edge = tuple[int, int]
CHAIN_DETECTORS = 3
EDGES = [(chain, place) for chain in (0, 1) for place in range(CHAIN_DETECTORS + 1)]
OBSERVABLE_EDGE = (0, 0)
_P = 0.1


@dataclasses.dataclass(frozen=True)
class Decoding:
    """Errors are tuples of edges, and weights are -ln(p)."""

    hyperedge: tuple[Edge, ...]
    actual: list[tuple[Edge, ...]]
    events: set[int]
    first_weights: dict[Edge, float]
    first_pass: set[Edge]
    second_weights: dict[Edge, float]
    second_pass: set[Edge]
    lifted: list[tuple[Edge, ...]]


def detectors_of(edge: Edge) -> tuple[int, ...]:
    chain, place = edge
    return tuple(chain * CHAIN_DETECTORS + k for k in (place - 1, place) if 0 <= k < CHAIN_DETECTORS)


def decode_example() -> Decoding:
    """Returns whichever of two mirror images has its first-pass tie broken the wrong way, as in the paper."""
    left, right = _decode(hyperedge_place=1, end_place=0), _decode(hyperedge_place=2, end_place=3)
    return right if left.first_pass == left.second_pass else left


def _decode(hyperedge_place: int, end_place: int) -> Decoding:
    hyperedge = ((0, hyperedge_place), (1, hyperedge_place))
    errors: list[tuple[Edge, ...]] = [*((edge,) for edge in EDGES), hyperedge]
    dem = stim.DetectorErrorModel("\n".join(f"error({_P}) {' ^ '.join(map(_targets, error))}" for error in errors))
    actual: list[tuple[Edge, ...]] = [hyperedge, ((0, end_place),)]
    flipped = [detector for error in actual for edge in error for detector in detectors_of(edge)]
    shot = np.bincount(flipped, minlength=dem.num_detectors) % 2 == 1

    graph = ErrorModel.read(dem).graph
    by_detectors = {detectors_of(edge): edge for edge in EDGES}
    edges = [by_detectors[tuple(graph.edges.detectors[index])] for index in range(len(graph.edges))]
    first, second, _ = SingleEngine(graph, Settings(), correlated=True).trace(Batch(pack(shot[None])))
    reweighted = graph.alone_probabilities.copy()
    for cause, implied in itertools.permutations(map(edges.index, hyperedge)):
        if cause in first:
            reweighted[implied] = max(reweighted[implied], _P / (_P + graph.alone_probabilities[cause]))
    chosen = decoder("harmony_correlated").compile_decoder_for_dem(dem=dem).decode_to_errors(shot)
    return Decoding(
        hyperedge=hyperedge,
        actual=actual,
        events=set(np.flatnonzero(shot).tolist()),
        first_weights={edge: -math.log(p) for edge, p in zip(edges, graph.alone_probabilities, strict=True)},
        first_pass={edges[index] for index in first},
        second_weights={edge: -math.log(p) for edge, p in zip(edges, reweighted, strict=True)},
        second_pass={edges[index] for index in second},
        lifted=[errors[index] for index in chosen],
    )


def _targets(edge: Edge) -> str:
    return " ".join([f"D{detector}" for detector in detectors_of(edge)] + ["L0"] * (edge == OBSERVABLE_EDGE))
