"""harmony_hypergraph against enumeration, against matching, and against itself."""

import dataclasses
import functools

import numpy as np
import pymatching
import pytest
import stim
from compiling import compiled
from random_hypergraphs import class_of, enumerate_errors, failure_over_optimum, small_hypergraph

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._decoders.search.members import belief_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.mechanisms import read_mechanisms

NAME = "harmony_hypergraph"


@functools.cache
def experiment(code, distance, rounds, p, shots):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    circuit = stim.Circuit.generated(code, distance=distance, rounds=rounds, **noise)
    return circuit, *circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)


def engine_for(dem, effort=None, vectors=None):
    model = ErrorModel.read(dem)
    return SearchEngine(model, belief_members(model, Settings(), vectors), effort)


def failures(predictions, flips):
    return np.count_nonzero((predictions != flips).any(axis=1))


def ratios_to_optimum():
    models = [small_hypergraph(np.random.default_rng(seed), num_errors=12) for seed in range(60)]
    return np.array([failure_over_optimum(compiled(NAME, dem), dem) for dem in models])


def test_random_hypergraphs_fail_nearly_as_rarely_as_under_maximum_likelihood():
    ratios = ratios_to_optimum()
    assert ratios.min() > 1 - 1e-9 and ratios.mean() < 1.005 and ratios.max() < 1.02


@pytest.mark.many_shots
def test_most_do_even_when_split_into_sectors(eager_sectors):
    assert np.quantile(ratios_to_optimum(), 0.85) < 1.02


@pytest.mark.many_shots
def test_confidence_is_close_to_the_posterior():
    errors = []
    for seed in range(30):
        dem = small_hypergraph(np.random.default_rng(seed), num_errors=12)
        syndromes, joint = enumerate_errors(dem)
        soft = compiled(NAME, dem).decode_batch_soft(syndromes)
        right = joint[np.arange(len(joint)), class_of(soft.predictions)]
        errors.append(np.abs(soft.confidence * joint.sum(axis=1) - right).sum() / (1 - right.sum() + 1e-9))
    assert np.mean(errors) < 0.1


@pytest.mark.many_shots
def test_it_beats_correlated_matching_on_a_surface_code():
    circuit, events, flips = experiment("surface_code:rotated_memory_z", 5, 5, 0.012, 6000)
    matcher = pymatching.Matching(circuit.detector_error_model(decompose_errors=True), enable_correlations=True)
    theirs = failures(matcher.decode_batch(events, enable_correlations=True), flips)
    assert 100 < failures(compiled(NAME, circuit.detector_error_model()).decode_batch(events), flips) < theirs


def test_all_single_faults_and_random_double_faults_of_a_colour_code_are_corrected():
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=7, rounds=3, before_round_data_depolarization=0.001
    )
    dem = circuit.detector_error_model()
    faults = np.eye(dem.num_errors, dtype=bool)
    rng = np.random.default_rng(0)
    faults = np.concatenate([faults, rng.permutation(np.tile(faults, (5, 1))) ^ np.tile(faults, (5, 1))])
    events, flips, _ = dem.compile_sampler().sample(len(faults), recorded_errors_to_replay=faults)
    assert len(faults) > 600 and flips.any()
    assert failures(compiled(NAME, dem).decode_batch(events), flips) == 0


@pytest.mark.parametrize("vectors", _native.available_vector_sets()[1:])
@pytest.mark.parametrize("code", ["color_code:memory_xyz", "surface_code:rotated_memory_x"])
@pytest.mark.many_shots
def test_vector_lanes_and_the_plain_path_agree_to_the_bit(code, vectors):
    circuit, events, _ = experiment(code, 5, 5, 0.01, 100)
    batch = Batch(np.packbits(events, axis=1, bitorder="little"))
    dem = circuit.detector_error_model()
    vector, plain = (engine_for(dem, None, each).decode(batch, True) for each in (vectors, _native.VectorSet.PLAIN))
    assert vector.members_run.any()
    for field in ("predictions", "confidence", "members_run"):
        assert np.array_equal(getattr(vector, field), getattr(plain, field))


@pytest.mark.many_shots
def test_a_shot_does_not_depend_on_its_lane_or_its_neighbours():
    circuit, events, _ = experiment("color_code:memory_xyz", 5, 5, 0.01, 100)
    dem = circuit.detector_error_model()
    rng = np.random.default_rng(0)
    own = {"errors": np.arange(0, dem.num_errors, 9)}
    usual = np.array([each.args_copy()[0] for each in dem.flattened() if each.type == "error"])[own["errors"]]
    probabilities = np.where(rng.random((len(events), 1)) < 0.5, usual, rng.uniform(0, 0.05, (len(events), len(usual))))
    together = compiled(NAME, dem).decode_batch_soft(events, **own, probabilities=probabilities)
    order = rng.permutation(np.tile(np.arange(len(events)), 2))[:77]
    mixed = compiled(NAME, dem, threads=3).decode_batch_soft(events[order], **own, probabilities=probabilities[order])
    assert np.array_equal(mixed.predictions, together.predictions[order])
    assert np.array_equal(mixed.confidence, together.confidence[order])


@pytest.mark.many_shots
def test_neighbourhoods_of_a_long_experiment_do_as_well_as_solving_it_whole():
    circuit, events, _ = experiment("color_code:memory_xyz", 5, 60, 0.002, 500)
    engine, batch = engine_for(circuit.detector_error_model()), Batch(np.packbits(events, axis=1, bitorder="little"))
    local = engine.decode(batch, False)
    engine.effort = dataclasses.replace(usual := engine.effort, price=1)
    first_only = engine.decode(batch, False)
    # Unlikely errors that join every detector to many others leave no part of the model far from any other.
    spread = np.random.default_rng(0).permuted(np.tile(np.arange(circuit.num_detectors), (9, 1)), axis=1)
    links = "".join(f"\nerror(1e-30) D{a} D{b}" for a, b in spread.reshape(-1, 2))
    whole = engine_for(stim.DetectorErrorModel(links) + circuit.detector_error_model(), usual).decode(batch, False)
    assert not first_only.members_run.any() and not np.array_equal(local.members_run, whole.members_run)
    assert failures(local.predictions, whole.predictions) < 0.6 * failures(first_only.predictions, whole.predictions)


@pytest.mark.parametrize("effort", [None, Effort(price=0, horizon=11, members=32)])
@pytest.mark.many_shots
def test_solutions_are_rarely_heavier_than_the_true_errors(effort):
    dem = experiment("color_code:memory_xyz", 5, 5, 0.01, 100)[0].detector_error_model()
    events, _, happened = dem.compile_sampler(seed=2).sample(150, bit_packed=False, return_errors=True)
    probabilities = np.array([each.args_copy()[0] for each in dem.flattened() if each.type == "error"])
    true_weights = happened @ np.log((1 - probabilities) / probabilities)
    engine = engine_for(dem, effort)
    shots = np.packbits(events, axis=1, bitorder="little")
    merged = read_mechanisms(dem).probabilities
    weights = np.log((1 - merged) / merged)
    found = np.array([weights[errors].sum() for errors in engine.solve(Batch(shots)).mechanisms.to_lists()])
    assert np.mean(found > true_weights + 2) < 0.05


def test_a_thousand_observables_and_a_shuffled_long_chain():
    order = np.random.default_rng(0).permutation(3000)
    lines = [f"error(0.01) D{order[k]} D{order[k + 1]} D{order[k + 2]} L{k // 3}" for k in range(2998)]
    dem = stim.DetectorErrorModel("\n".join(lines))
    events, flips, _ = dem.compile_sampler(seed=0).sample(20)
    # These errors are independent, so the events decide which happened.
    assert flips.any() and np.array_equal(compiled(NAME, dem).decode_batch(events), flips)
