"""Ensemble members and their pooling, against slow and obvious versions."""

import collections
import functools
import math

import numpy as np
import pymatching
import pytest
import stim
from matching_oracles import alone_probabilities, implications, liftable_errors

import harmony_sinter
from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import scramble

CIRCUIT = harmony_sinter.paper_circuit("circuit", distance=3, p=0.015)
DEM = CIRCUIT.detector_error_model(decompose_errors=True)
EVENTS = CIRCUIT.compile_detector_sampler(seed=1).sample(200)
PACKED = np.packbits(EVENTS, axis=1, bitorder="little")


def compiled(name, dem=DEM, **settings):
    return harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(dem=dem)


def factors(seed, member, stage, count):
    """The factors that a member multiplies its probabilities by, drawn as the native code draws them."""
    base = scramble(np.array([seed]))
    index = np.arange(count, dtype=np.uint64)
    keys = scramble(index - base if stage == 2 else index + base).astype(np.uint32)
    multiplier = scramble(scramble(base) + np.uint64(3 * member + stage)).astype(np.uint32) | 1
    table = 1 + (1, 0.8, 0.5)[stage] * np.concatenate([[0], np.arange(-511, 512) / 512])
    return table[keys * multiplier >> 22]


def assert_lightest(graph, probabilities, shot, edges):
    weights = -np.log(np.minimum(probabilities, 1))
    oracle = pymatching.Matching()
    for ends, weight in zip(graph.edges.detectors.to_lists(), weights, strict=True):
        (oracle.add_edge if len(ends) == 2 else oracle.add_boundary_edge)(*ends, weight=weight)
    assert weights[edges].sum() == pytest.approx(oracle.decode(shot, return_weight=True)[1], abs=1e-3)


@pytest.mark.parametrize("member", [_native.CORRELATED, 0, 7])
def test_both_passes_agree_with_pymatching_up_to_ties(member):
    decoder = compiled("harmony_mle_8", seed=5)
    graph = decoder._runner.model.graph
    causes, targets, given = implications(graph)
    first, second, implied = (
        values if member < 0 else values * factors(5, member, stage, len(values))
        for stage, values in enumerate([alone_probabilities(graph)] * 2 + [given])
    )
    for shot, packed in zip(EVENTS[:60], PACKED, strict=False):
        first_edges, edges, _ = decoder._runner.engine.matchers.trace(Batch(packed[None]), member)
        assert_lightest(graph, first, shot, first_edges)
        raised = np.zeros(len(second))
        entries = np.isin(causes, first_edges)
        np.maximum.at(raised, targets[entries], implied[entries])
        assert_lightest(
            graph, np.maximum(raised, second) if member < 0 else np.where(raised, raised, second), shot, edges
        )


def test_perturbations_are_uniform_and_independent():
    draws = np.array([factors(0, member, stage, 20_000) for member in range(4) for stage in (0, 1)])
    assert np.quantile(draws[0], [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.5, 1, 2], abs=0.03)
    assert np.quantile(draws[1], [0, 0.25, 0.5, 1]) == pytest.approx([0.2, 0.6, 1, 1.8], abs=0.03)
    assert np.corrcoef(draws) == pytest.approx(np.eye(8), abs=0.04)


def tangled_model(rng, size, count):
    """Boundary edges, some never alone, under many overlapping errors of two to four pieces."""
    groups = [[k] for k in range(size) if rng.random() < 0.8]
    groups += [rng.choice(size, rng.integers(2, 5), replace=False) for _ in range(count)]
    lines = [f"error({rng.uniform(0.001, 0.1)}) " + " ^ ".join(f"D{k}" for k in group) for group in groups]
    return stim.DetectorErrorModel("\n".join(lines))


def lifted_members(decoder, packed):
    """Member 0's edges and errors, after checking that the errors reproduce the shot."""
    _, edges, errors = decoder._runner.engine.matchers.trace(Batch(packed[None]), 0)
    effect = liftable_errors(decoder._runner.model.graph)[0].combined(Ragged.from_lists([errors]))
    assert effect.detectors[0].tolist() == np.flatnonzero(np.unpackbits(packed, bitorder="little")).tolist()
    return edges, errors


@pytest.mark.parametrize("seed", range(12))
def test_lifting_finds_the_lightest_cover(seed):
    dem = tangled_model(np.random.default_rng(seed), 11, 40) if seed else DEM
    decoder = compiled("harmony_mle_1", dem)
    graph = decoder._runner.model.graph
    symptoms, weights = liftable_errors(graph)
    edge_errors = symptoms.find(graph.edges.fingerprints)
    covers = collections.defaultdict(list)
    for row, error in zip(graph.decompositions.to_lists(), graph.decomposition_mechanisms, strict=True):
        covers[min(row)].append((frozenset(row), error))

    @functools.cache
    def lightest(edges):
        if not edges:
            return 0
        options = [*covers[min(edges)], ({min(edges)}, edge_errors[min(edges)])]
        return min(weights[error] + lightest(edges - row) for row, error in options if row <= edges)

    for packed in dem.compile_sampler(seed=seed).sample(100, bit_packed=True)[0]:
        edges, errors = lifted_members(decoder, packed)
        assert weights[errors].sum() == pytest.approx(lightest(frozenset(edges)))


@pytest.mark.parametrize("size", [60, 200])
def test_a_cover_too_tangled_to_search_is_still_valid(size):
    decoder = compiled("harmony_mle_1", tangled_model(np.random.default_rng(0), size, 10 * size))
    edges, errors = lifted_members(decoder, np.packbits(np.ones(size, dtype=bool), bitorder="little"))
    assert len(errors) < len(edges) / 2


@pytest.mark.parametrize("method", ["vote", "sum", "mle"])
def test_pooling_and_confidence(method):
    members = compiled("harmony_mle_20").decode_members(EVENTS)
    soft = compiled(f"harmony_{method}_8").decode_batch_soft(EVENTS)
    assert np.count_nonzero(soft.confidence < 1) > 20
    for shot in range(len(EVENTS)):
        flips, weights = members.predictions[shot, :8, 0].tolist(), members.weights[shot, :8]
        scores = collections.defaultdict(list)
        for flip, weight in zip(flips, weights, strict=True):
            scores[flip].append(math.exp(-weight))
        pooled = {flip: {"vote": len, "sum": sum, "mle": max}[method](values) for flip, values in scores.items()}
        chosen = bool(soft.predictions[shot, 0])
        assert pooled[chosen] / max(pooled.values()) == pytest.approx(1)
        assert soft.confidence[shot] == flips.count(chosen) / 8


def test_layering_hands_dissent_to_the_large_ensemble():
    first = compiled("harmony_vote_3").decode_batch_soft(EVENTS)
    second = compiled("harmony_mle_20").decode_batch(EVENTS)
    expected = np.where(first.confidence[:, None] == 1, first.predictions, second)
    assert np.array_equal(compiled("harmony_layered_3_20").decode_batch(EVENTS), expected)
    assert not np.array_equal(expected, first.predictions)


def test_seed_and_alphas_change_the_members():
    default = compiled("harmony_mle_3").decode_members(EVENTS).weights
    assert not np.array_equal(compiled("harmony_mle_3", seed=1).decode_members(EVENTS).weights, default)
    assert np.ptp(default, axis=1).any()
    assert not np.ptp(compiled("harmony_mle_3", alphas=(0, 0, 0)).decode_members(EVENTS).weights, axis=1).any()
