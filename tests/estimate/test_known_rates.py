"""Estimates against rates that are known exactly."""

import dataclasses
import functools
import math

import numpy as np
import pytest
import sinter
import stim
from estimate_probes import assert_covers, erased_chain, judge_of, matching_with, split

from benchmarks.exact_rates import WrongOnErrors, brute_force_rate, chain, chain_rate, random_graph, toric, toric_rate
from benchmarks.family_circuits import bch_code
from harmony_sinter import estimate, paper_circuit
from harmony_sinter._estimate import census, combination, lengthening, method, splitting
from harmony_sinter._estimate.faults import Faults
from harmony_sinter._estimate.trials import CompareEffort

PYMATCHING = sinter.BUILT_IN_DECODERS["pymatching"]


@pytest.mark.parametrize(("length", "p"), [(25, 0.008), (15, 1e-20)])
def test_a_repetition_code(quick, length, p):
    found = estimate(chain(length, p), "pymatching", seed=1)
    assert_covers(found, chain_rate(length, p))
    assert (found.high - found.low) / 2 <= 0.2 * found.rate
    assert (found.method, found.fewest_faults) == ("splitting", length // 2 + 1)


def test_a_toric_code(quick):
    assert_covers(estimate(toric(7, 1e-5), "pymatching", seed=1), toric_rate(7, 1e-5))


def test_a_common_failure_is_sampled():
    found = estimate(chain(15, 0.2), "pymatching", relative_error=0.1, seed=1)
    assert found.method == "sampling"
    assert_covers(found, chain_rate(15, 0.2))
    assert 0.07 < (found.high - found.low) / 2 / found.rate <= 0.1


def test_sampling_is_chosen_where_failing_shots_are_slow_to_decode(monkeypatch):
    """Going by the numbers of faults alone, splitting would be cheaper here."""
    monkeypatch.setattr(method, "PILOT_CHAINS", 12)
    monkeypatch.setattr(splitting.Splitting, "lengthened", lambda _: pytest.fail("It went on splitting."))
    found = estimate(bch_code(0.0012), "harmony_fast", relative_error=0.6, seed=1)
    assert (found.method, found.converged) == ("sampling", True)


@pytest.mark.parametrize("name", ["pymatching", "harmony_correlated", "harmony_fast"])
def test_only_a_search_works_harder_on_failing_shots(name):
    judge = judge_of(toric(5, 0.001), name)
    noisy = judge.faults.draw(400, 100, 0)
    failing = tuple(map(tuple, noisy.take(judge.failing(noisy)).to_lists()))
    ratio = CompareEffort(failing).run(judge, 0)["ratio"]
    assert ratio > 2 if name == "harmony_fast" else ratio == 1


def test_a_small_model_is_solved_exactly(small_model):
    model = stim.DetectorErrorModel(small_model["dem"])
    if not model.num_observables:
        pytest.skip("nothing can fail")
    decoder = sinter.BUILT_IN_DECODERS["vacuous"]
    found = estimate(model, decoder, seed=1)
    assert found.converged
    assert found.low <= brute_force_rate(model, decoder) <= found.high


def test_chains_alone_agree_with_brute_force(quick, monkeypatch):
    """On a graph with unequal errors and triangles, so that every move is used. The census would count it all."""
    monkeypatch.setattr(census.Census, "_learn", lambda self, results: None)
    monkeypatch.setattr(combination, "_NEGLIGIBLE", math.inf)
    model = random_graph(3, errors=16)
    found = split(model, "pymatching", relative_error=0.1)
    assert "It counts 0% of the rate" in " ".join(found.notes)
    assert_covers(found, brute_force_rate(model, PYMATCHING))


@pytest.mark.parametrize(("length", "p"), [(3, 1e-4), (9, 3e-3)])
def test_a_floor_that_is_hidden_at_high_noise_is_counted(quick, length, p):
    model = chain(25, 0.05) + chain(length, p, first_detector=24, observable=1)
    found = estimate(model, "pymatching", seed=1)
    assert_covers(found, chain_rate(25, 0.05) + chain_rate(length, p))
    assert found.fewest_faults == length // 2 + 1
    assert found.failing_sets[0].min() >= 25


def test_a_pair_that_the_decoder_gets_wrong_is_counted(quick):
    p = 1e-3
    found = estimate(chain(25, p), WrongOnErrors(3, 17), seed=1)
    assert_covers(found, p**2 * (1 - p) ** 23)
    assert found.failing_sets[0].tolist() == [3, 17]
    assert found.budget["error"] == pytest.approx(2 - 23 * p, abs=0.05)


def test_a_floor_of_too_many_sets_to_list_is_counted_by_sampling(quick, monkeypatch):
    """The decoder is wrong on every three adjacent errors of a ring that cannot fail otherwise."""
    monkeypatch.setattr(census.Census, "_learn", lambda self, results: None)
    size, p = 60, 2e-3
    ring = stim.DetectorErrorModel("\n".join(f"error({p}) D{24 + k} D{24 + (k + 1) % size}" for k in range(size)))

    def change(events, predictions):
        on_ring = events[:, 24:]
        predictions[:, 0] ^= (on_ring.sum(axis=1) == 2) & (on_ring & np.roll(on_ring, 3, axis=1)).any(axis=1)
        return predictions

    found = estimate(chain(25, 0.05) + ring, matching_with(change), seed=1)
    assert_covers(found, size * p**3 * (1 - p) ** (size - 3))


def test_an_erasure_has_just_one_outcome(quick):
    """Independent outcomes would cancel each other's herald, and erase every qubit far less often."""
    assert_covers(split(erased_chain(9, 0.3), "harmony_correlated"), 0.3**9 / 2)


def test_errors_that_are_likelier_than_not(quick):
    model = stim.DetectorErrorModel(str(chain(15, 0.01)).replace("0.01", "0.99", 4))
    assert model[0].args_copy()[0] > 0.5
    found = estimate(model, "pymatching", seed=1)
    assert_covers(found, brute_force_rate(model, PYMATCHING))


@pytest.mark.parametrize("by_decoder", [False, True])
def test_discarded_shots_are_neither_failures_nor_successes(quick, by_decoder):
    """Many shots are discarded at random, and so are all those with an event on D0."""
    p = 0.01
    model = chain(17, p) + stim.DetectorErrorModel("error(0.4) D16")
    if by_decoder:
        source = model
        decoder = matching_with(lambda events, flips: np.column_stack([flips, events[:, 0] | events[:, 16]]))
    else:
        mask = np.array([1, 0, 1], np.uint8)
        source = sinter.Task(detector_error_model=model, postselection_mask=mask, skip_validation=True)
        decoder = "pymatching"
    # The first two errors happen both or neither.
    both, neither = p**2, (1 - p) ** 2
    tails = [math.fsum(math.comb(15, k) * p**k * (1 - p) ** (15 - k) for k in range(least, 16)) for least in (7, 9)]
    assert_covers(estimate(source, decoder, seed=1), (both * tails[0] + neither * tails[1]) / (both + neither))


def test_chains_that_are_too_short_are_not_trusted(quick, monkeypatch):
    monkeypatch.setattr(lengthening, "_MOST_MOVES", 1)
    found = estimate(toric(9, 1e-5), "pymatching", seed=1)
    assert not found.converged
    assert "may be too short" in found.notes[0]
    assert found.low <= toric_rate(9, 1e-5) and found.high > 1e-4
    assert math.isnan(found.rate) and not found.budget and "Budget" not in str(found)


def test_a_check_that_disagrees_is_reported(quick, monkeypatch):
    """The chains are made to read 7 times too low."""
    grow_to = method.Splitting.grow_to

    def spoilt(self, chains):
        before = len(self)
        yield from grow_to(self, chains)
        self.log_weights[before:] -= 2

    monkeypatch.setattr(method.Splitting, "grow_to", spoilt)
    found = estimate(chain(25, 0.05), "pymatching", seed=1)
    assert not found.converged
    assert found.notes[0].startswith("A check disagrees. Direct sampling at")
    assert found.low <= chain_rate(25, 0.05) <= found.high


@pytest.mark.parametrize(
    ("length", "p", "observable", "link"),
    [(13, 0.008, 1, ""), (25, 0.012, 0, ""), (25, 0.012, 0, "error(1e-12) D30 D70")],
    ids=["another observable", "too many sets to list", "in one part"],
)
def test_a_way_of_failing_that_only_shows_at_low_noise_is_found(quick, length, p, observable, link):
    model = chain(61, 0.05) + chain(length, p, first_detector=60, observable=observable)
    model += chain(3, 1e-12, first_detector=90, observable=2) + stim.DetectorErrorModel(link)
    found = estimate(model, "pymatching", seed=1)
    assert chain_rate(length, p) > 100 * chain_rate(61, 0.05)
    assert_covers(found, chain_rate(length, p))


def test_three_chains(quick, data_dir):
    assert_covers(estimate(data_dir / "untuned" / "three_chains.dem", "pymatching", seed=1), 3.45e-12)


def test_two_ways_of_about_one_rate_are_each_counted_once(quick):
    model = chain(45, 0.05) + chain(21, 0.0076, first_detector=44)
    rates = chain_rate(45, 0.05), chain_rate(21, 0.0076)
    assert max(rates) < 1.5 * min(rates)
    assert_covers(estimate(model, "pymatching", relative_error=0.1, seed=1), sum(rates))


def test_a_hidden_patch_is_counted_with_all_its_cycles(quick):
    hidden = stim.DetectorErrorModel("shift_detectors 60") + toric(7, 1e-5)
    assert_covers(estimate(chain(61, 0.05) + hidden, "pymatching", seed=1), toric_rate(7, 1e-5))


ONE_OF_THREE = stim.Circuit("""
    E(0.01) X0
    ELSE_CORRELATED_ERROR(0.01) X1
    ELSE_CORRELATED_ERROR(0.01) X2
    X_ERROR(1e-5) 0 1 2
    M 0 1 2
    DETECTOR rec[-1] rec[-2]
    DETECTOR rec[-2] rec[-3]
    OBSERVABLE_INCLUDE(0) rec[-1]
""")


def test_errors_that_exclude_each_other_never_happen_together():
    found = estimate(ONE_OF_THREE, "harmony_fast")
    assert (found.method, found.rate) == ("exact", pytest.approx((1 - 0.99**3) * 2e-5, rel=1e-3))
    assert found.budget == pytest.approx({"X_ERROR": 1, "ELSE_CORRELATED_ERROR": 0.66, "E": 0.33}, abs=0.02)


@pytest.mark.parametrize(
    ("channel", "misread", "decoder"),
    [("HERALDED_ERASE(0.1)", 0.12, "harmony_fast"), ("HERALDED_PAULI_CHANNEL_1(0.1, 0.03, 0, 0)", 0, "harmony_mwpm")],
)
def test_heralds_are_sampled_as_the_circuit_has_them(quick, channel, misread, decoder):
    circuit = stim.Circuit(f"{channel} 0 1 2 3 4\nMPAD({misread}) 0 0 0 0 0")
    circuit += stim.Circuit("\n".join(f"DETECTOR rec[-{k}] rec[-{k + 5}]" for k in range(1, 6)))
    circuit += stim.Circuit("X_ERROR(1e-5) 0 1 2 3 4\nM 0 1 2 3 4\nOBSERVABLE_INCLUDE(0) rec[-1]")
    circuit += stim.Circuit("\n".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, 5)))
    # The best decoder's exact rate, which on a chain is matching's. A qubit is silent or fired, and flipped or not.
    idle, flip = (0.05, 0.05) if misread else (0.1, 0.03)
    joint = np.array([[1 - idle - flip, 0], [idle, flip]])
    joint = (1 - misread) * joint + misread * joint[::-1]
    chances = functools.reduce(np.kron, [(1 - 1e-5) * joint + 1e-5 * joint[:, ::-1]] * 5)
    assert_covers(estimate(circuit, decoder, seed=1), np.minimum(chances, chances[:, ::-1]).sum() / 2)


def test_a_tasks_circuit_is_sampled_and_its_model_given_to_the_decoder():
    noisy, quiet = (paper_circuit("repetition", distance=5, p=p, rounds=2) for p in (0.05, 0.005))
    task = sinter.Task(circuit=noisy, detector_error_model=quiet.detector_error_model())
    events, flips = noisy.compile_detector_sampler(seed=1).sample(10**5, bit_packed=True, separate_observables=True)
    matching = PYMATCHING.compile_decoder_for_dem(dem=task.detector_error_model)
    truth = np.mean(matching.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips)
    assert_covers(estimate(task, "pymatching", seed=1), truth)


@pytest.mark.parametrize(("length", "p"), [(5, 0.2), (15, 0.2), (25, 0.05)], ids=["exact", "sampling", "splitting"])
def test_stims_sampler_notices_a_wrong_reading_of_the_noise(quick, monkeypatch, length, p):
    of = Faults.of
    monkeypatch.setattr(Faults, "of", lambda *source: dataclasses.replace(of(*source), means=of(*source).means / 2))
    found = estimate(chain(length, p), "pymatching", seed=1)
    assert not found.converged and found.notes[0].startswith("A check disagrees")


def test_errors_are_split_for_a_decoder_that_needs_edges(quick):
    circuit = paper_circuit("circuit", distance=3, p=0.0005, rounds=3)
    whole, split = (
        estimate(circuit.detector_error_model(decompose_errors=each), "pymatching", seed=1) for each in (False, True)
    )
    assert whole.low < split.high and whole.rate < 1.3 * split.rate
