"""Failures that the code does not force: the true errors are far lighter than the solution that was found."""

import functools

import numpy as np
import pytest
import stim
from compiling import compiled

from benchmarks import ambiguous_models, css_codes, family_circuits
from benchmarks.css_experiments import bit_flips, depolarized, memory_circuit
from benchmarks.known_errors import KnownErrors
from harmony_sinter import paper_circuit
from harmony_sinter._decoders import model_arrays
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.members import SearchMembers
from harmony_sinter._model.ragged import Ragged

pytestmark = pytest.mark.many_shots

SIMPLEX, STEANE = css_codes.cyclic(7, 0, 1, 3), css_codes.hamming(3)
FAMILIES = {
    "repetition": lambda: paper_circuit("repetition", distance=5, p=0.001),
    "phenomenological": lambda: paper_circuit("phenomenological", distance=5, p=0.001),
    "surface": lambda: paper_circuit("circuit", distance=5, p=0.001, rounds=5),
    "stability": lambda: ambiguous_models.stability(6, 5, 0.001),
    "colour": lambda: family_circuits.colour_code(5, 3, 0.001),
    "honeycomb": lambda: family_circuits.honeycomb_code(6, 2, 0.001),
    "bicycle": lambda: family_circuits.bicycle_code(3, 0.001),
    "transversal": lambda: family_circuits.transversal_cnots(5, 3, 0.001),
    "hypergraph product": lambda: memory_circuit(css_codes.hypergraph_product(SIMPLEX), 2, 0.001),
    "subsystem product": lambda: memory_circuit(css_codes.subsystem_product(SIMPLEX), 3, 0.001),
    "concatenated": lambda: memory_circuit(css_codes.concatenated(STEANE, STEANE), 2, 0.001),
    "bch": lambda: memory_circuit(css_codes.bch_31(), 2, 0.001),
    "reed-muller": lambda: depolarized(css_codes.reed_muller(2, 6), 0.015),
}


@functools.cache
def errors_of(family):
    source = FAMILIES[family]()
    return KnownErrors(source.detector_error_model() if isinstance(source, stim.Circuit) else source)


def switch_off(monkeypatch, part):
    monkeypatch.setattr(model_arrays, "ModelArrays", functools.partial(model_arrays.ModelArrays, ablated=(part,)))


def cap_members(monkeypatch, members):
    monkeypatch.setattr(SearchMembers, "effort", lambda *_: Effort(price=1, horizon=6, members=members or -1))


def avoidable(known, errors):
    decoder = compiled("harmony_fast", known.dem)
    return known.are_avoidable(decoder, known.failing(decoder, errors)).sum()


def test_known_errors_give_the_shots_that_stim_does():
    known = errors_of("surface")
    errors = known.sampled(300, np.random.default_rng(0))
    replayed = errors.to_matrix(known.dem.num_errors).toarray().astype(bool)
    events, flips, _ = known.dem.compile_sampler().sample(300, recorded_errors_to_replay=replayed)
    assert events.sum() > 300
    assert all(map(np.array_equal, known.shots(errors), (events, flips)))


@pytest.mark.parametrize("family", FAMILIES)
def test_no_single_fault_and_no_connected_pair_fails_avoidably(family):
    known = errors_of(family)
    singles, pairs = known.singles(), known.connected(2, 2000, np.random.default_rng(0))
    assert (len(singles), len(pairs)) == (known.dem.num_errors, 2000)
    assert avoidable(known, singles.followed_by(pairs)) == 0


def test_pairs_on_a_dense_circuit_need_the_exact_search(monkeypatch):
    switch_off(monkeypatch, "small_clusters")
    known = errors_of("bch")
    assert avoidable(known, known.connected(2, 2000, np.random.default_rng(0))) > 0


def test_every_one_or_two_errors_of_a_dense_code_of_distance_five_are_corrected():
    known = KnownErrors(family_circuits.bch_code(0.01).detector_error_model())
    errors = known.singles().followed_by(known.all_pairs())
    assert len(errors) == 93 + 93 * 92 // 2
    assert len(known.failing(compiled("harmony_fast", known.dem), errors)) == 0


def test_few_failures_of_a_dense_code_are_avoidable(monkeypatch):
    known = KnownErrors(depolarized(css_codes.reed_muller(2, 6), 0.01))
    errors = KnownErrors(depolarized(css_codes.reed_muller(2, 6), 0.06)).sampled(900, np.random.default_rng(0))
    whole = avoidable(known, errors)
    cap_members(monkeypatch, 8)
    assert whole <= 4 < avoidable(known, errors)


@pytest.mark.parametrize(
    "code, p",
    [
        (css_codes.concatenated(css_codes.hamming(4), STEANE), 0.03),
        (css_codes.generalised_bicycle(63, [0, 1, 14, 16, 22], [0, 3, 13, 20, 42]), 0.04),
    ],
    ids=["concatenated", "generalised bicycle"],
)
def test_a_first_solution_that_is_far_too_heavy_is_searched(monkeypatch, code, p):
    known = KnownErrors(depolarized(code, p))
    errors = known.sampled(20_000, np.random.default_rng(0))
    whole = avoidable(known, errors)
    cap_members(monkeypatch, 0)
    assert 10 * (whole + 1) < avoidable(known, errors)


def test_lost_members_find_a_dozen_errors_on_a_code_with_many_short_loops(monkeypatch):
    """The first run of members misses nearly all of these."""
    known = KnownErrors(depolarized(css_codes.mackay_bicycle(64, [0, 1, 4, 13, 38], 52), 0.04))
    errors = [
        [21, 124, 132, 181, 188, 196, 198, 228, 237, 240, 310, 347, 351],
        [36, 130, 195, 269, 281, 305, 324, 335, 342, 359, 362, 378],
        [16, 47, 64, 114, 129, 131, 134, 136, 138, 146, 250, 261, 295],
        [41, 44, 76, 78, 128, 157, 176, 178, 214, 215, 238, 310, 348],
        [123, 131, 157, 176, 203, 222, 229, 231, 240, 347],
        [51, 138, 150, 161, 184, 198, 211, 218, 235, 259, 286, 307, 310],
        [87, 89, 127, 131, 174, 210, 214, 223, 236, 238, 257, 323],
    ]
    assert avoidable(known, Ragged.from_lists(errors)) <= 4
    cap_members(monkeypatch, 8)
    assert avoidable(known, Ragged.from_lists(errors)) >= 6


def test_checks_that_repeat_each_other_do_not_hide_the_rivals():
    known = KnownErrors(depolarized(css_codes.toric(3, 4), 0.09))
    assert avoidable(known, known.sampled(8000, np.random.default_rng(0))) <= 4


def test_a_long_search_finds_the_light_solutions_of_a_lifted_product_code(monkeypatch):
    code = css_codes.lifted_product_544()
    lines = ["error(0.05) " + " ".join(f"D{k}" for k in np.flatnonzero(column)) for column in code.z.T]
    known = KnownErrors(stim.DetectorErrorModel("\n".join(lines)))
    errors = known.sampled(1000, np.random.default_rng(0))

    def heavier_than_the_truth():
        found = compiled("harmony_fast", known.dem).decode_batch_to_errors(known.shots(errors)[0])
        return np.count_nonzero([len(each) for each in found] > errors.lengths)

    searched = heavier_than_the_truth()
    cap_members(monkeypatch, 8)
    assert searched < 0.6 * heavier_than_the_truth()


def test_a_search_that_stays_lost_says_so():
    known = KnownErrors(bit_flips(css_codes.lifted_product_544(), 0.04))
    errors = KnownErrors(bit_flips(css_codes.lifted_product_544(), 0.12)).sampled(10, np.random.default_rng(0))
    events, flips = known.shots(errors)
    soft = compiled("harmony_fast", known.dem).decode_batch_soft(events)
    assert soft.confidence[(soft.predictions != flips).any(axis=1)].max() < 0.99


def test_ordinary_shots_at_high_noise_state_the_risk_of_a_missed_class():
    code = css_codes.tricycle(21, [0, 2, 7], [0, 1, 17], [0, 1, 8])
    known = KnownErrors(memory_circuit(code, 3, 0.008).detector_error_model())
    events, _ = known.shots(known.sampled(200, np.random.default_rng(0)))
    risk = 1 - compiled("harmony_fast", known.dem).decode_batch_soft(events).confidence
    # Of 5,000 shots, 2 failed at a confidence of 0.99 and up. That many take too long, so the rate is given here.
    assert 1 / 4 < np.mean(risk * (risk <= 0.01)) / (2 / 5000) < 4
