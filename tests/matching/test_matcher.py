"""The native matcher against PyMatching and brute force."""

import dataclasses
import itertools
import math

import numpy as np
import pymatching
import pytest
import stim

import harmony_sinter
from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.model_arrays import by_edges
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms


def compile_graph(num_nodes, weights):
    """A plain decoder for {ends: weight}, and its own edges' ends."""
    lines = [f"error({1 / (1 + math.exp(w))!r}) " + " ".join(f"D{v}" for v in ends) for ends, w in weights.items()]
    dem = stim.DetectorErrorModel("\n".join([*lines, f"detector D{num_nodes - 1}"]))
    decoder = harmony_sinter.decoder("harmony_mwpm").compile_decoder_for_dem(dem=dem)
    return decoder, [tuple(ends) for ends in decoder._runner.model.graph.edges.detectors.to_lists()]


def syndrome_of(num_nodes, edges):
    return np.bincount([node for ends in edges for node in ends], minlength=num_nodes) % 2 == 1


def matched_edges(decoder, syndrome):
    return decoder._runner.engine.trace(Batch(np.packbits([syndrome], axis=1, bitorder="little"))).edges


def matched_weight(decoder, ends, weights, syndrome):
    chosen = [ends[edge] for edge in matched_edges(decoder, syndrome)]
    assert len(set(chosen)) == len(chosen)
    assert np.array_equal(syndrome_of(len(syndrome), chosen), syndrome)
    return sum(weights[edge] for edge in chosen)


def random_graph(rng, kind, num_nodes):
    nodes = np.arange(num_nodes)
    if kind == "geometric":
        # Clusters within clusters make blossoms nest and shatter.
        points = sum(rng.normal(size=(num_nodes, 2))[nodes // 3**level] * 1.6**level for level in range(4))
        return {(a, b): float(np.linalg.norm(points[a] - points[b])) for a, b in itertools.combinations(nodes, 2)}
    if kind == "lattice":
        width = math.isqrt(num_nodes)
        pairs = [(a, a + step) for a in nodes for step in {1, width, width + 1} if a + step < num_nodes]
    else:
        pairs = [sorted(rng.choice(num_nodes, 2, replace=False)) for _ in range(num_nodes * rng.integers(1, 5))]
    if kind == "components":
        pairs = [(a, b) for a, b in pairs if a % 3 == b % 3] + [(0, 3)]
    edges = [tuple(pair) for pair in pairs]
    if kind != "no boundary":
        edges += [(node,) for node in rng.choice(num_nodes, rng.integers(0, 4))]
    choices = {"ties": [1, 1, 2], "zeros": [0, 0, 1, 2, 3]}.get(kind)
    return {ends: float(rng.choice(choices) if choices else rng.uniform(0.01, 10)) for ends in edges}


KINDS = ["generic", "ties", "zeros", "no boundary", "components", "geometric", "lattice"]


# Large graphs have more trees than the matcher grows at once.
@pytest.mark.parametrize(
    ("kind", "graphs", "sizes"),
    [(kind, 100, (4, 28 if kind == "geometric" else 70)) for kind in KINDS]
    + [(kind, 4, (800, 1500)) for kind in ("generic", "ties", "no boundary", "components", "lattice")],
    ids=str,
)
def test_weight_equals_pymatching(kind, graphs, sizes):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(graphs):
        num_nodes = int(rng.integers(*sizes))
        weights = random_graph(rng, kind, num_nodes)
        decoder, ends = compile_graph(num_nodes, weights)
        oracle = pymatching.Matching()
        for edge, weight in weights.items():
            (oracle.add_edge if len(edge) == 2 else oracle.add_boundary_edge)(*edge, weight=weight)
        for density in (0.02, 0.1, 0.2, 0.5, 0.5):
            syndrome = syndrome_of(num_nodes, itertools.compress(weights, rng.random(len(weights)) < density))
            _, expected = oracle.decode(syndrome[: oracle.num_nodes], return_weight=True)
            assert matched_weight(decoder, ends, weights, syndrome) == pytest.approx(expected, abs=2e-4, rel=1e-6)


@pytest.mark.parametrize("kind", ["generic", "ties", "zeros", "no boundary"])
def test_weight_equals_brute_force(kind):
    rng = np.random.default_rng(100 + KINDS.index(kind))
    for _ in range(25):
        weights = random_graph(rng, kind, 6)
        decoder, ends = compile_graph(6, weights)
        lightest = {0: 0.0}
        for edge, weight in weights.items():
            for mask, total in list(lightest.items()):
                reached = mask ^ sum(1 << int(node) for node in edge)
                lightest[reached] = min(lightest.get(reached, math.inf), total + weight)
        for mask, expected in lightest.items():
            syndrome = mask >> np.arange(6) & 1 == 1
            assert matched_weight(decoder, ends, weights, syndrome) == pytest.approx(expected, abs=1e-4)


def test_a_long_chain_of_heavy_edges_does_not_overflow():
    weights = {(node, node + 1): 700.0 for node in range(20_000)}
    decoder, ends = compile_graph(20_001, weights)
    assert matched_weight(decoder, ends, weights, syndrome_of(20_001, [(0, 20_000)])) == 700 * 20_000


def test_deeply_nested_blossoms():
    # A strip of triangles with rising weights wraps each blossom in the next.
    size = 1501
    weights = {(a, b): 1 + b / 100 for b in range(size) for a in (b - 2, b - 1) if a >= 0} | {(0,): 600.0}
    decoder, ends = compile_graph(size, weights)
    expected = 600 + sum(weights[a, a + 1] for a in range(1, size, 2))
    assert matched_weight(decoder, ends, weights, np.ones(size, dtype=bool)) == pytest.approx(expected, abs=1e-2)


def test_the_native_code_refuses_an_unmatchable_shot_and_stays_usable():
    decoder, _ = compile_graph(3, {(0, 1): 1.0, (1, 2): 1.0, (0, 2): 1.0})
    with pytest.raises(ValueError, match="No set of edges"):
        matched_edges(decoder, [1, 1, 1])
    assert len(matched_edges(decoder, [1, 1, 0])) == 1


@pytest.mark.parametrize(
    "damage",
    [
        {"num_detectors": 1},
        {"pieces": Symptoms(Ragged.from_lists([[0, 0], [1]]), Ragged.from_lists([[], []]))},
        {"decomposition_errors": np.array([0, 7], dtype=np.int32)},
        {"probabilities": np.array([0.1, math.nan])},
        {"decomposition_probabilities": np.array([0.1])},
        {"decompositions": Ragged(np.array([0, 5, 2]), np.zeros(2, dtype=np.int32))},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_the_native_code_refuses_inconsistent_arrays(damage):
    decoder, _ = compile_graph(2, {(0, 1): 1.0, (1,): 1.0})
    arrays = by_edges(decoder._runner.model.graph)
    with pytest.raises(ValueError, match="Inconsistent"):
        _native.Ensemble(dataclasses.replace(arrays, **damage), Settings(), False)
