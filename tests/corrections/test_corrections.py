"""A correction explains its events and agrees with the prediction, however it is asked for."""

import contextlib
import itertools

import numpy as np
import pytest
import stim
from compiling import BEST_BY_MATCHING, compiled
from odd_models import FINDING_ERRORS, effect_of, joint_distribution, random_lines, to_bits, to_mask, written_errors

import harmony_sinter
from harmony_sinter._model.batch import Batch

CIRCUIT = harmony_sinter.paper_circuit("circuit", distance=3, p=0.02, rounds=3)
DEM = CIRCUIT.detector_error_model(decompose_errors=True)
EVENTS = CIRCUIT.compile_detector_sampler(seed=1).sample(60)
# A repetition code with a herald for each of its three qubits.
ERASURE = "HERALDED_PAULI_CHANNEL_1({}) 0 1 2\nX_ERROR(0.05) 0 1 2\nM 0 1 2\n" + "".join(
    [f"DETECTOR rec[-{k}]\n" for k in (4, 5, 6)]
    + ["DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"]
)


def lists(corrections):
    return [each.tolist() for each in corrections]


def with_probabilities(dem, probabilities):
    result, values = stim.DetectorErrorModel(), iter(probabilities)
    for each in dem.flattened():
        result.append(
            stim.DemInstruction("error", [next(values)], each.targets_copy()) if each.type == "error" else each
        )
    return result


@pytest.mark.parametrize("name", FINDING_ERRORS)
def test_a_correction_depends_only_on_its_shot(name):
    decoder, errors = compiled(name, DEM), written_errors(DEM)
    corrections = decoder.decode_batch_to_errors(EVENTS)
    assert [effect_of(errors, each) for each in corrections] == [
        (to_mask(shot), to_mask(flips)) for shot, flips in zip(EVENTS, decoder.decode_batch(EVENTS), strict=True)
    ]
    assert all(each.dtype == np.int64 and (np.diff(each) > 0).all() for each in corrections)
    assert lists(map(decoder.decode_to_errors, EVENTS)) == lists(corrections)
    assert lists(compiled(name, DEM, threads=3).decode_batch_to_errors(EVENTS[::-1])) == lists(corrections)[::-1]
    assert decoder.decode_batch_to_errors(EVENTS[:0]) == []


def check_under_own_probabilities(decoder, dem, rng):
    """Returns how many predictions some errors could agree with."""
    errors, shots, joints = written_errors(dem), [], []
    named = rng.permutation(len(errors))[: rng.integers(1, len(errors) + 1)]
    tables = np.tile([error[0] for error in errors], (8, 1))
    tables[1:, named] = rng.choice([0, 1, 0.5, 0.9, 0.3, 0.1, 0.01, 0.001], (7, len(named)))
    for row in tables:
        joints.append(joint_distribution(with_probabilities(dem, row)))
        shots.append(effect_of(errors, np.flatnonzero(rng.random(len(row)) < np.where(row % 1, 0.4, row)))[0])
    events, given = to_bits(shots, dem.num_detectors), {"errors": named, "probabilities": tables[:, named]}
    corrections, agreed = decoder.decode_batch_to_errors(events, **given), 0
    for k, flips in enumerate(decoder.decode_batch(events, **given)):
        detectors, observables = effect_of(errors, corrections[k])
        assert detectors == shots[k]
        assert tables[k, corrections[k]].all() and set(np.flatnonzero(tables[k] == 1)) <= set(corrections[k])
        assert decoder.decode_to_errors(events[k], named, tables[k, named]).tolist() == corrections[k].tolist()
        if (shots[k], to_mask(flips)) in joints[k]:
            assert observables == to_mask(flips)
            agreed += 1
    for shot, joint, row in zip(rng.random(events.shape) < 0.3, joints, tables, strict=True):
        is_possible = any(syndrome == to_mask(shot) for syndrome, _ in joint)
        with contextlib.nullcontext() if is_possible else pytest.raises(harmony_sinter.ImpossibleSyndromeError):
            assert effect_of(errors, decoder.decode_to_errors(shot, named, row[named]))[0] == to_mask(shot)
    return agreed


@pytest.mark.parametrize("name", FINDING_ERRORS)
def test_random_models_under_each_shots_own_probabilities(name):
    rng = np.random.default_rng(FINDING_ERRORS.index(name))
    dems = [stim.DetectorErrorModel("\n".join(random_lines(rng))) for _ in range(12)]
    assert sum(check_under_own_probabilities(compiled(name, dem), dem, rng) for dem in dems) > 70


@pytest.mark.parametrize("name", ["harmony_correlated", "harmony_fast", "harmony_hypergraph"])
@pytest.mark.parametrize("channel", ["0.1, 0.1, 0, 0", "0.05, 0.6, 0, 0"])
def test_heralds_under_each_shots_own_probabilities(name, channel):
    model = stim.Circuit(ERASURE.format(channel)).detector_error_model
    dem, rng = model(approximate_disjoint_errors=True, decompose_errors=True), np.random.default_rng(0)
    decoder = compiled(name, dem, herald_misreading=0)
    assert "3 heralds" in decoder.method
    assert sum(check_under_own_probabilities(decoder, dem, rng) for _ in range(10)) > 60


@pytest.mark.parametrize("name", FINDING_ERRORS)
def test_of_equal_errors_the_likeliest_in_that_shot_is_named(name):
    decoder = compiled(name, "error(0.1) D0 L0\nerror(0.2) D0 L0\nerror(0) D0 L0")
    probabilities = [[0.1, 0], [0.3, 0], [0.1, 0.4], [0.1, 0], [0.1, 1]]
    assert lists(decoder.decode_batch_to_errors(5 * [[1]], [0, 2], probabilities)) == [[1], [0], [2], [1], [2]]


def test_a_table_gives_the_lightest_errors_of_the_likeliest_class():
    rng = np.random.default_rng(0)
    masks = rng.permutation(np.arange(2, 64))[:11]
    lines = [
        f"error({rng.uniform(0.02, 0.4)}) " + " ".join(f"D{k - 1}" if k else "L0" for k in range(6) if mask >> k & 1)
        for mask in masks
    ]
    dem = stim.DetectorErrorModel("\n".join(lines))
    errors, decoder, lightest = written_errors(dem), compiled("harmony_fast", dem), {}
    assert "table" in decoder.method
    weights = np.array([np.log((1 - p) / p) for p, _, _ in errors])
    for chosen in map(np.flatnonzero, itertools.product([0, 1], repeat=len(errors))):
        effect = effect_of(errors, chosen)
        lightest[effect] = min(lightest.get(effect, np.inf), weights[chosen].sum())
    for chosen in decoder.decode_batch_to_errors(to_bits(range(32), 5)):
        assert weights[chosen].sum() == pytest.approx(lightest[effect_of(errors, chosen)])


def test_corrections_follow_a_tensor_network_that_overrules_the_search():
    circuit = harmony_sinter.paper_circuit("phenomenological", distance=3, p=0.08, rounds=3)
    dem, events = (
        circuit.detector_error_model(decompose_errors=True),
        circuit.compile_detector_sampler(seed=1).sample(600),
    )
    decoder, errors = compiled(BEST_BY_MATCHING, dem), written_errors(dem)
    searched = decoder._runner.engine.search.decode(Batch(np.packbits(events, 1, "little")), False)
    predictions = decoder.decode_batch(events)
    assert (searched.predictions != predictions).any()
    assert [effect_of(errors, each) for each in decoder.decode_batch_to_errors(events)] == [
        (to_mask(shot), to_mask(flips)) for shot, flips in zip(events, predictions, strict=True)
    ]


@pytest.mark.parametrize("settings", [{}, {"discard_impossible": True}])
def test_an_impossible_shot_has_no_correction(settings):
    decoder = compiled("harmony_fast", "error(0.1) D0 D1", **settings)
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError, match="shot 1 "):
        decoder.decode_batch_to_errors([[1, 1], [0, 1]])
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError):
        decoder.decode_to_errors([1, 1], [0], [0])
    assert lists(decoder.decode_batch_to_errors([[1, 1]])) == [[0]]
