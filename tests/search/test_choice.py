"""The method that harmony_fast and harmony_best choose, and the table that they use on the smallest models."""

import json
import pathlib

import numpy as np
import pytest
import stim
from compiling import compiled
from odd_models import exact_failure
from random_hypergraphs import enumerate_errors, failure_over_optimum, small_hypergraph

TESTS = pathlib.Path(__file__).parents[1]
SMALL_MODELS = [each for name in ("small", "field") for each in json.loads((TESTS / f"{name}_models.json").read_text())]
BOTH = pytest.mark.parametrize("name", ["harmony_fast", "harmony_best"])


def generated(code, distance, rounds):
    noise = {"after_clifford_depolarization": 0.003, "before_measure_flip_probability": 0.003}
    return stim.Circuit.generated(code, distance=distance, rounds=rounds, **noise)


@BOTH
@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize(
    ("code", "distance", "rounds", "method"),
    [
        ("surface_code:rotated_memory_x", 3, 1, "exact"),
        ("surface_code:rotated_memory_x", 3, 4, "correlated matching"),
        ("surface_code:unrotated_memory_z", 5, 3, "correlated matching"),
        ("repetition_code:memory", 7, 7, "correlated matching"),
        ("color_code:memory_xyz", 5, 4, "belief propagation"),
    ],
)
@pytest.mark.many_shots
def test_the_method_follows_the_model(name, decompose, code, distance, rounds, method):
    circuit = generated(code, distance, rounds)
    dem = circuit.detector_error_model(decompose_errors=decompose, ignore_decomposition_failures=True)
    assert compiled(name, dem).method.startswith(method)


@pytest.mark.parametrize(
    ("file", "method"),
    [
        ("generated/honeycomb_si1000", "belief propagation"),
        ("circuits/transcx_d5_p0.001_Z", "belief propagation"),
        ("circuits/bb_72_12_6_p0.001_Z", "belief propagation"),
        ("circuits/lattice_surgery_cnot", "correlated matching"),
        ("circuits/surface_si1000_d5_p0.002_Z", "correlated matching"),
    ],
)
@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.many_shots
def test_the_method_on_third_party_circuits(data_dir, file, method, decompose):
    circuit = stim.Circuit.from_file(data_dir / f"{file}.stim")
    dem = circuit.detector_error_model(
        decompose_errors=decompose, approximate_disjoint_errors=True, ignore_decomposition_failures=True
    )
    assert compiled("harmony_fast", dem).method.startswith(method)


@BOTH
@pytest.mark.parametrize("model", SMALL_MODELS, ids=lambda model: model["name"])
def test_small_models_fail_as_rarely_as_maximum_likelihood(name, model):
    dem = stim.DetectorErrorModel(model["dem"])
    failure = exact_failure(compiled(name, dem), dem)
    assert failure == pytest.approx(model["maximum_likelihood_failure"], rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("seed", range(25))
def test_the_table_agrees_with_enumeration(seed):
    dem = small_hypergraph(np.random.default_rng(seed), num_errors=12)
    decoder = compiled("harmony_fast", dem)
    assert failure_over_optimum(decoder, dem) == pytest.approx(1)
    syndromes, joint = enumerate_errors(dem)
    soft, posteriors = decoder.decode_batch_soft(syndromes), joint / joint.sum(axis=1, keepdims=True)
    if "heralds" not in decoder.method:
        assert soft.confidence == pytest.approx(posteriors.max(axis=1))
        for k in range(dem.num_observables):
            agrees = (np.arange(joint.shape[1]) >> k & 1) == soft.predictions[:, k, None]
            assert soft.observable_confidence[:, k] == pytest.approx((posteriors * agrees).sum(axis=1))


def test_a_syndrome_too_unlikely_for_the_table_is_searched():
    lines = [f"error(1e-90) D{k} L0\nerror(1e-95) D{k}" for k in range(5)]
    decoder = compiled("harmony_fast", "\n".join(lines))
    assert decoder.method.startswith("exact")
    assert decoder.decode_batch([[1] * 5, [1, 1, 1, 1, 0]]).tolist() == [[True], [False]]
