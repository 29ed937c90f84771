"""The Poisson process against Stim's samplers, and the census's weights against enumeration."""

import collections
import itertools
import math

import numpy as np
import pytest
import scipy.stats
import stim
from estimate_probes import erased_chain, judge_of

from benchmarks.exact_rates import random_graph
from harmony_sinter._estimate import small_sets
from harmony_sinter._estimate.faults import Faults
from harmony_sinter._estimate.noise import noise_of_circuit
from harmony_sinter._estimate.scaling import scaled_circuit
from harmony_sinter._files.models import model_of
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._sampling.peers import FunctionDecoder

SHOTS = 60_000
HYPERGRAPH = stim.DetectorErrorModel(
    "error(0.1) D0 L0\nerror(0.3) D0 D1\nerror(0.05) D0 ^ D1\nerror(0.2) D1 L0\nerror(0.15) D1 D2\nerror(0.02) D0 D2\n"
    "error(0.25) D0 D1 D2 L0\nerror(0.1) D2\nerror(0.1) D2 L0\nerror(0.07) L0"
)


def assert_same_distribution(first, second):
    _, kinds = np.unique(np.vstack([np.hstack(first), np.hstack(second)]), axis=0, return_inverse=True)
    table = np.array([np.bincount(half, minlength=kinds.max() + 1) for half in np.split(kinds.ravel(), 2)])
    assert scipy.stats.chi2_contingency(table[:, table.sum(axis=0) > 10]).pvalue > 1e-4


def test_draws_are_the_shots_of_the_model():
    faults = Faults.of(HYPERGRAPH)
    theirs = HYPERGRAPH.compile_sampler(seed=1).sample(SHOTS, bit_packed=True)[:2]
    assert_same_distribution(faults.shots(faults.draw(SHOTS, 1, 1)), theirs)
    with pytest.raises(AssertionError):
        assert_same_distribution(faults.shots(faults.draw(SHOTS, 1.1, 1)), theirs)


def test_draws_of_erasures_are_the_shots_of_the_circuit_and_not_of_its_model():
    circuit = erased_chain(4, 0.4)
    faults = Faults.of(model := model_of(circuit), noise_of_circuit(circuit))
    ours = faults.shots(faults.draw(SHOTS, 1, 1))
    theirs = circuit.compile_detector_sampler(seed=1).sample(SHOTS, bit_packed=True, separate_observables=True)
    assert_same_distribution(ours, theirs)
    with pytest.raises(AssertionError):
        assert_same_distribution(ours, model.compile_sampler(seed=1).sample(SHOTS, bit_packed=True)[:2])


# Bell pairs show both parts of a Pauli.
CHANNELS = """
    H 0 2
    CX 0 1 2 3
    {noise}
    CX 0 1 2 3
    H 0 2
    M(0.02) 0 1 2 3
    DETECTOR rec[-1]
    DETECTOR rec[-2]
    DETECTOR rec[-3] rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-4]
"""


@pytest.mark.parametrize("scale", [1, 2.5])
@pytest.mark.parametrize(
    "noise",
    [
        "PAULI_CHANNEL_1(0.2, 0, 0.3) 0 2",
        "PAULI_CHANNEL_1(0.05, 0.07, 0.1) 0 2",
        "PAULI_CHANNEL_2(0.2, 0, 0, 0.1, 0, 0, 0.05, 0, 0, 0, 0, 0, 0.3, 0, 0) 0 2",
        f"PAULI_CHANNEL_2({', '.join(str(0.005 + k / 2000) for k in range(15))}) 2 0",
        "E(0.2) X0 Z2\nELSE_CORRELATED_ERROR[own](0.5) Y2\nELSE_CORRELATED_ERROR(0.3) X0 X1\nE(0.1) Z0",
        "REPEAT 2 {\nHERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0.05) 0\nMPAD(0.15) 0\nDETECTOR rec[-1] rec[-2]\n}",
        "HERALDED_ERASE(0.3) 0 2\nDETECTOR rec[-1]\nDEPOLARIZE2(0.1) 0 2\nDEPOLARIZE1(0.1) 0\nX_ERROR(0.9) 2",
    ],
)
def test_draws_are_the_shots_of_the_circuit_under_every_kind_of_noise(noise, scale):
    circuit = stim.Circuit(CHANNELS.format(noise=noise))
    judge = judge_of(circuit, "vacuous")
    ours = judge._with_certain(*judge.faults.shots(judge.faults.draw(SHOTS, scale, 1)))
    sampler = scaled_circuit(circuit, scale).compile_detector_sampler(seed=1)
    assert_same_distribution(ours, sampler.sample(SHOTS, bit_packed=True, separate_observables=True))


@pytest.mark.parametrize("model", [HYPERGRAPH, erased_chain(4, 0.4)], ids=["hypergraph", "erasure"])
@pytest.mark.parametrize(("move", "regroupings"), [(0, 0), (1, 0), (2, 0), (2, 5)])
def test_a_move_keeps_the_distribution_of_failing_lists(model, move, regroupings):
    faults, scale, chains = judge_of(model, "vacuous").faults, 0.7, 15_000

    def fails(events, flips):
        return flips[:, 0] ^ (events[:, 0] >> 1 & 1)

    def failing(seed):
        lists = faults.draw(20 * chains, scale, seed)
        return lists.take(np.flatnonzero(fails(*faults.shots(lists)))[:chains])

    def features(lists):
        """The shot, and what it does not show."""
        hidden = np.bincount(lists.rows, lists.values, chains) % 3
        return *faults.shots(lists), np.column_stack([np.minimum(lists.lengths, 4), hidden])

    start, seeds = failing(1), np.arange(chains, dtype=np.uint64)
    steps = np.full(12, scale), np.full(12, move, np.uint8)
    ended, _ = faults.run_chains(start, seeds, *steps, np.full(3, 0.6), regroupings, fails)
    assert np.mean([a != b for a, b in zip(start.to_lists(), ended.to_lists(), strict=True)]) > 0.5
    assert_same_distribution(features(ended), features(failing(2)))


def test_the_native_code_refuses_what_is_out_of_range():
    faults = Faults.of(HYPERGRAPH)
    one, seeds = Ragged.from_lists([[0]]), np.zeros(1, np.uint64)

    def run(lists=one, seeds=seeds, scale=1.0, move=0, strength=0.9, fails=lambda events, flips: flips[:, 0].copy()):
        faults.run_chains(lists, seeds, np.full(9, scale), np.full(9, move, np.uint8), np.full(3, strength), 1, fails)

    run()
    for change in (
        {"lists": Ragged.from_lists([[len(faults)]])},
        {"seeds": seeds[:0]},
        {"scale": math.nan},
        {"scale": 1e30},
        {"move": 3},
        {"strength": math.nan},
        {"fails": lambda events, flips: np.zeros(5, np.uint8)},
    ):
        with pytest.raises(ValueError):
            run(**change)


@pytest.fixture
def always_wrong():
    def compile_function(model):
        return lambda events: np.full((len(events), 1), 2, np.uint8)

    return judge_of(random_graph(0), FunctionDecoder(compile_function))


def connected_sets(faults, size):
    def touch(a, b):
        return bool(set(faults.symptoms.detectors[a]) & set(faults.symptoms.detectors[b]))

    sets = itertools.combinations(range(len(faults)), size)
    return [each for each in sets if sum(touch(*pair) for pair in itertools.combinations(each, 2)) >= size - 1]


def test_enumerations_list_each_set_once(always_wrong):
    def listed(*trials):
        return sorted(tuple(each) for trial in trials for each in trial.run(always_wrong, 0)["sets"])

    every = list(itertools.combinations(range(18), 3))
    assert listed(small_sets.Subsets(3, 0, 100), small_sets.Subsets(3, 100, len(every))) == every
    pairs = listed(small_sets.ConnectedPairs(0, 7), small_sets.ConnectedPairs(7, 18))
    assert pairs == connected_sets(always_wrong.faults, 2)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_sample_of_connected_sets_has_their_total_weight(always_wrong, size):
    faults = always_wrong.faults
    total = sum(faults.means[list(each)].prod() for each in connected_sets(faults, size))
    assert sum(small_sets.ConnectedSample(size, 8000, 0).run(always_wrong, 0)["weights"]) == pytest.approx(total, 0.05)


def test_the_ways_in_which_a_list_holds_sets():
    random = np.random.default_rng(0)
    sets = [tuple(random.choice(8, size, replace=False)) for size in (1, 2, 2, 3, 3, 4)]
    lists = [tuple(random.integers(9, size=size)) for size in range(14)]
    ways = [sum(math.prod(collections.Counter(listed)[k] for k in each) for each in sets) for listed in lists]
    assert max(ways) > len(sets)
    assert small_sets.count_held(lists, sets).tolist() == ways
