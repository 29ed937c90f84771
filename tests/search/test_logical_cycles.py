"""The finder of light logical cycles, against brute force and known distances."""

import numpy as np
import pytest
import stim

import harmony_sinter
from benchmarks.exact_rates import chain, toric
from benchmarks.family_circuits import bicycle_code, colour_code
from harmony_sinter._decoders.logical_cycles import failure_weights, light_cycles
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._model.ragged import Ragged


def cycles_of(dem, **options):
    errors = read_mechanisms(dem)
    weights = failure_weights(errors.probabilities)
    cycles = light_cycles(errors.symptoms, weights, **options)
    flipped = errors.symptoms.combined(Ragged.from_lists([cycle.errors for cycle in cycles]))
    assert not len(flipped.detectors.values) and flipped.observables.lengths.all()
    assert flipped.observables.to_lists() == [list(cycle.observables) for cycle in cycles]
    return errors, weights, cycles


@pytest.mark.parametrize("most_detectors", [2, 4])
@pytest.mark.parametrize("seed", range(20))
def test_each_observable_gets_its_lightest_cycle(seed, most_detectors):
    rng = np.random.default_rng(seed)
    lines = [
        f"error({rng.uniform(0.001, 0.2)}) "
        + " ".join(f"D{k}" for k in rng.choice(7, rng.integers(1, most_detectors + 1), replace=False))
        + "".join(f" L{k}" for k in range(2) if rng.random() < 0.15)
        for _ in range(13)
    ]
    errors, weights, cycles = cycles_of(stim.DetectorErrorModel("\n".join(lines)), thorough=True)
    sets = np.arange(2 ** len(errors))[:, None] >> np.arange(len(errors)) & 1
    is_cycle = ~(sets @ errors.detectors.to_matrix(7) % 2).any(axis=1)
    for k, flips in enumerate((sets @ errors.observables.to_matrix(2) % 2).T):
        lightest = (sets @ weights)[is_cycle & (flips == 1)].min(initial=np.inf)
        assert min((cycle.weight for cycle in cycles if k in cycle.observables), default=np.inf) == pytest.approx(
            lightest
        )


@pytest.mark.parametrize(
    ("dem", "distance"),
    [
        (toric(7, 0.01), 7),
        (colour_code(7, 2, 0.001).detector_error_model(), 4),
        (bicycle_code(2, 0.001).detector_error_model(), 6),
    ],
    ids=["toric", "colour", "bicycle"],
)
def test_known_distances(dem, distance):
    *_, cycles = cycles_of(dem)
    assert {k for cycle in cycles for k in cycle.observables} == set(range(dem.num_observables))
    assert min(len(cycle.errors) for cycle in cycles) == distance


def test_parts_that_share_an_observable_each_get_one():
    *_, cycles = cycles_of(
        chain(9, 0.01) + chain(5, 0.001, first_detector=8) + stim.DetectorErrorModel("error(1e-9) L0")
    )
    assert sorted(len(cycle.errors) for cycle in cycles) == [1, 5, 9]


def test_further_cycles_share_no_error():
    *_, cycles = cycles_of(harmony_sinter.paper_circuit("circuit", distance=5, p=0.001).detector_error_model(), each=3)
    assert len({error for cycle in cycles for error in cycle.errors}) == 15
