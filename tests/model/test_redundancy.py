"""Detectors that are copies or sums of others change nothing."""

import itertools

import numpy as np
import pytest
import stim
from compiling import compiled

import harmony_sinter
from benchmarks import css_codes, redundant_detectors
from benchmarks.css_experiments import depolarized
from benchmarks.erasure_circuits import qubit_erasures
from benchmarks.family_circuits import bicycle_code
from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._model.redundancy import redundant_detectors as find

MODELS = {
    "surface": lambda: harmony_sinter.paper_circuit("circuit", distance=5, p=0.006, rounds=3).detector_error_model(),
    "bicycle": lambda: bicycle_code(2, 0.04).detector_error_model(),
    "gross": lambda: depolarized(css_codes.bivariate_bicycle(12), 0.08),
    "erasure": lambda: qubit_erasures(5, 0.03, 0.001, 0.001).detector_error_model(approximate_disjoint_errors=True),
}
SUMS = {
    "copies": redundant_detectors.copies,
    "pairs": lambda dem: redundant_detectors.random_sums(dem, 2),
    "fours": lambda dem: redundant_detectors.random_sums(dem, 4),
}


def dropped(dem):
    mechanisms = read_mechanisms(stim.DetectorErrorModel(str(dem)))
    return find(mechanisms, Constraints(mechanisms.detectors, mechanisms.num_detectors).checks).tolist()


@pytest.mark.parametrize(("model", "kind"), list(itertools.product(MODELS, SUMS)))
def test_added_detectors_change_neither_the_method_nor_the_failures(model, kind):
    dem = MODELS[model]()
    sums = SUMS[kind](dem)
    events, flips, _ = dem.compile_sampler(seed=1).sample(500)
    plain, wider = (compiled("harmony_fast", each) for each in (dem, redundant_detectors.with_sums(dem, sums)))
    assert wider.method.split(",")[0] == plain.method.split(",")[0]
    assert len(wider._runner.model.mechanisms.detectors.values) == len(plain._runner.model.mechanisms.detectors.values)
    differs = wider.decode_batch(redundant_detectors.extended(events, sums)) != plain.decode_batch(events)
    assert flips.any(axis=1).sum() > 20
    assert differs.any(axis=1).sum() <= 10


def test_a_correction_explains_the_dropped_detectors_too():
    plain = MODELS["gross"]()
    dem = redundant_detectors.with_sums(plain, SUMS["pairs"](plain))
    events = dem.compile_sampler(seed=1).sample(50)[0]
    errors = np.zeros((50, dem.num_errors), dtype=bool)
    for row, found in zip(errors, compiled("harmony_fast", dem).decode_batch_to_errors(events), strict=True):
        row[found] = True
    assert np.array_equal(dem.compile_sampler().sample(50, recorded_errors_to_replay=errors)[0], events)


def test_a_copy_that_disagrees_is_still_impossible():
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError):
        compiled("harmony_fast", "error(0.1) D0 D1 L0").decode_batch([[1, 0]])


def test_a_copy_stays_if_a_shot_can_wake_an_error_that_tells_it_apart():
    decoder = compiled("harmony_fast", "error(0.1) D0 D1 \n error(0) D1 L0")
    assert decoder.decode_batch([[0, 1], [1, 1]], errors=[1], probabilities=[[0.2], [0.2]]).tolist() == [
        [True],
        [False],
    ]


def test_the_dependencies_of_a_code_itself_stay():
    assert dropped(MODELS["gross"]()) == []


def test_meta_checks_stay_beside_the_checks_that_they_sum():
    # Each data error flips two of six checks, and a misread check flips the meta-check too.
    data = [f"error(0.01) D{a} D{b}" for a, b in itertools.combinations(range(6), 2)]
    assert dropped("\n".join([*data, *(f"error(0.01) D{check} D6" for check in range(6))])) == []


def test_the_sum_goes_even_if_it_is_declared_first():
    lines = [f"error(0.1) D0 D{k} L{own}" for k in (1, 2, 3, 4) for own in (0, 1)]
    assert dropped("\n".join(lines)) == [0]
