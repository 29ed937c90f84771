"""Shots with few events in a long model take short cuts, which must not show."""

import functools

import numpy as np
import pytest
import stim
from compiling import compiled

import harmony_sinter
from benchmarks.known_errors import KnownErrors
from harmony_sinter._model.ragged import Ragged


@functools.cache
def long_memory():
    circuit = harmony_sinter.paper_circuit("circuit", distance=5, p=0.001, rounds=200)
    return KnownErrors(circuit.detector_error_model())


@pytest.mark.parametrize("name", ["harmony_fast", "harmony_hypergraph"])
def test_a_few_faults_in_a_long_experiment_are_corrected(name):
    known, rng = long_memory(), np.random.default_rng(0)
    scattered = Ragged.from_lengths(np.full(100, 3), rng.choice(known.dem.num_errors, 300, replace=False))
    events, flips = known.shots(scattered.followed_by(known.connected(2, 200, rng)))
    decoder = compiled(name, known.dem)
    assert flips.sum() > 10
    assert np.array_equal(decoder.decode_batch(events), flips)
    assert np.array_equal(decoder.decode_batch_soft(events[95:105]).predictions, flips[95:105])
    again = known.shots(Ragged.from_lists(decoder.decode_batch_to_errors(events)))
    assert all(map(np.array_equal, again, (events, flips)))


def test_two_ends_of_a_long_chain_are_joined_though_the_parts_around_them_cannot_explain_them():
    ring = "\n".join(f"error(0.01) D{k} D{(k + 1) % 1000}" + " L0" * (k == 50) for k in range(1000))
    events = np.zeros((2, 1000), dtype=bool)
    events[0, [20, 80]] = events[1, [60, 120]] = True
    assert compiled("harmony_hypergraph", ring).decode_batch(events).tolist() == [[True], [False]]


@pytest.mark.parametrize("name", ["harmony_fast-by-matching", "harmony_hypergraph"])
def test_one_error_does_not_win_against_two_likelier_ones(name):
    others = "error(0.01) D0 \n error(0.01) D1"
    assert compiled(name, f"error(1e-5) D0 D1 L0 \n {others}").decode_batch([[1, 1]]).tolist() == [[False]]
    assert compiled(name, f"error(1e-5) D0 D1 \n {others}").decode_to_errors([1, 1]).tolist() == [1, 2]
    assert compiled(name, f"error(5e-3) D0 D1 L0 \n {others}").decode_batch([[1, 1]]).tolist() == [[True]]


def chain(length, p):
    ends = ["D0 L0", *(f"D{k} D{k + 1}" for k in range(length - 2)), f"D{length - 2}"]
    return stim.DetectorErrorModel("\n".join(f"error({p}) {each}" for each in ends))


@pytest.mark.parametrize(
    "name", ["harmony_fast", "harmony_best", "harmony_fast-by-matching", "harmony_hypergraph", "harmony_tnml_exact"]
)
def test_the_log_odds_keep_what_the_confidence_rounds_away(name):
    events = np.zeros((3, 8), dtype=bool)
    events[1, 0] = events[2, 1] = True
    soft = compiled(name, chain(9, 0.01)).decode_batch_soft(events)
    assert soft.confidence[0] == 1
    assert soft.log_odds == pytest.approx(np.log(99) * np.array([9, 7, 5]), rel=3e-3)


def test_a_stream_keeps_them_too():
    dem = harmony_sinter.paper_circuit("circuit", distance=5, p=0.0001, rounds=60).detector_error_model()
    whole, windows = (compiled(name, dem) for name in ("harmony_fast", "harmony_streaming"))
    blank = np.zeros((1, dem.num_detectors), dtype=bool)
    stream = windows.stream()
    stream.push(blank)
    assert 12 < whole.decode_batch_soft(blank).log_odds[0] < 46
    assert stream.finish().log_odds == pytest.approx(whole.decode_batch_soft(blank).log_odds, abs=3)


@pytest.mark.parametrize("name", ["harmony_fast", "harmony_hypergraph"])
def test_shots_that_are_nearly_certain_come_after_the_others(name):
    circuit = harmony_sinter.paper_circuit("circuit", distance=5, p=0.002, rounds=3)
    events, dem = circuit.compile_detector_sampler(seed=1).sample(150), circuit.detector_error_model()
    ours, exact = (compiled(each, dem).decode_batch_soft(events).log_odds for each in (name, "harmony_tnml_16"))
    certain = (exact > 13) & events.any(axis=1)
    assert certain.sum() > 20
    assert np.isfinite(ours).all()
    assert np.corrcoef(ours, np.minimum(exact, 13))[0, 1] > 0.7
    assert np.quantile(ours[certain], 0.1) > 9


def test_a_share_of_votes_has_log_odds_too():
    soft = compiled("harmony_correlated", chain(3, 0.1)).decode_batch_soft([[0, 0]])
    assert soft.log_odds.tolist() == [np.inf]


def test_a_long_model_whose_typical_shot_is_blank():
    dem = harmony_sinter.paper_circuit("repetition", distance=5, p=1e-8, rounds=300).detector_error_model()
    soft = compiled("harmony_hypergraph", dem).decode_batch_soft(np.zeros((1, dem.num_detectors), dtype=bool))
    assert not soft.predictions.any()
    assert soft.log_odds[0] > 12


def test_thousands_of_errors_on_the_same_detectors():
    lines = [f"error(1e-5) D{detector} L{k}" for detector in (0, 1) for k in range(3000)]
    dem = "\n".join([*lines, "error(0.01) D0", "error(0.01) D1", "error(1e-9) D0 D1 L0"])
    assert not compiled("harmony_hypergraph", dem).decode_batch([[1, 1], [1, 0]]).any()
