"""What the fitted risk and the stopping rule must get right far from where they were fitted."""

import numpy as np
import pytest
import stim
from compiling import compiled

import fit_risk
from benchmarks import css_codes
from benchmarks.css_experiments import depolarized
from benchmarks.family_circuits import colour_code
from benchmarks.known_errors import KnownErrors
from harmony_sinter import from_check_matrix, paper_circuit
from harmony_sinter._decoders.compiled import members_run
from harmony_sinter._decoders.events import pack
from harmony_sinter._files.models import model_of
from harmony_sinter._model.parsing import parse_errors
from risk import fitting
from risk.experiments import Experiment
from risk.measuring import SEARCH, SIGNS, Measured, Places, Shots, measure

pytestmark = pytest.mark.many_shots


def memory(distance, p, rounds):
    return paper_circuit("circuit", distance=distance, p=p, rounds=rounds)


@pytest.mark.parametrize("p", [1e-3, 1e-6])
def test_no_two_faults_that_share_a_detector_defeat_distance_five(p):
    known = KnownErrors(model_of(memory(5, p, 5)))
    pairs = known.neighbouring_pairs()
    assert len(pairs) > 100_000
    assert len(known.failing(compiled("harmony_fast", known.dem), pairs)) == 0


def test_three_connected_faults_at_very_low_noise_hardly_ever_defeat_distance_seven():
    known = KnownErrors(model_of(memory(7, 1e-6, 7)))
    triples = known.connected(3, 150_000, np.random.default_rng(0))
    failing = known.failing(compiled("harmony_correlated", known.dem), triples)
    assert len(failing) > 15
    decoder = compiled("harmony_fast", known.dem)
    assert known.are_avoidable(decoder, known.failing(decoder, failing)).sum() <= 1


@pytest.mark.parametrize(
    "make, shots",
    [
        (lambda: model_of(memory(5, 0.006, 5)), 12_000),
        (lambda: depolarized(css_codes.hypergraph_product(css_codes.cyclic(7, 0, 1)), 0.08), 12_000),
    ],
    ids=["circuit", "toric"],
)
def test_a_check_matrix_is_decoded_nearly_as_well_without_its_observables(make, shots):
    dem = make()
    written = parse_errors(dem)
    effects = written.effects()
    checks, logicals = (
        effects.detectors.to_matrix(dem.num_detectors).T,
        effects.observables.to_matrix(dem.num_observables),
    )
    events, flips, _ = dem.compile_sampler(seed=1).sample(shots)
    corrections = from_check_matrix(checks, written.probabilities).decode_batch(events)
    blind = np.count_nonzero((corrections @ logicals % 2 != flips).any(axis=1))
    told = np.count_nonzero((compiled("harmony_fast", dem).decode_batch(events) != flips).any(axis=1))
    assert told > 100 and blind < 1.25 * told


def test_a_burst_gets_a_short_search_and_no_false_confidence():
    circuit = memory(9, 0.001, 12).flattened()
    data = [qubit for qubit, place in circuit.get_final_qubit_coordinates().items() if place[0] % 2]
    noisy, rounds = stim.Circuit(), 0
    for instruction in circuit:
        noisy.append(instruction)
        rounds += instruction.name == "MR"
        if instruction.name == "MR" and rounds in (5, 6, 7):
            noisy.append("DEPOLARIZE1", data, 0.15)
    events, flips = noisy.compile_detector_sampler(seed=1).sample(600, separate_observables=True)
    decoder = compiled("harmony_fast", model_of(circuit))
    soft = decoder.decode_batch_soft(events)
    wrong = (soft.predictions != flips).any(axis=1)
    assert wrong.sum() > 30 and wrong[soft.confidence >= 0.999].sum() <= 2
    assert 1 / 3 < (1 - soft.confidence).sum() / wrong.sum() < 2
    assert members_run(decoder, pack(events)).mean() < 100


def test_the_fit_recovers_a_risk_that_was_planted():
    rng, size = np.random.default_rng(0), 4000
    signs = np.zeros((size, len(SIGNS)))
    signs[:, 0], signs[:, SIGNS.index("Gap")] = 1, rng.uniform(0, 6, size)
    planted = fitting.risks_of(np.exp(0.5 - 0.6 * signs[:, SIGNS.index("Gap")]), 1)

    def shots(place):
        places = Places(np.arange(size), np.full(size, place), np.ones(size), np.zeros(size), planted, planted, signs)
        return Shots(places, np.ones(size), np.zeros(size), rng.random(size) < planted)

    searched = shots(fitting.NEIGHBOURHOOD)
    fitted = fitting.fit([Measured(shots(fitting.CYCLE), [(searched, searched)] * 3, 1)])
    for each in (shots(fitting.CYCLE), searched):
        assert fitting.risks_of(fitting.odds_of(each, fitted[:, :-1]), 1) == pytest.approx(planted, rel=0.3)


def test_the_script_measures_and_writes_a_header_like_the_stored_one():
    measured = measure(Experiment(lambda: colour_code(5, 2, 0.01)), "harmony_hypergraph", 0.5)
    first, searched = measured.steps[0]
    assert measured.first.is_wrong.any() and (first.answers != searched.answers).any()
    written, stored = fit_risk.header([fitting.fit([measured])] * 2), (SEARCH / "fitted_risk.h").read_text()
    assert [line.count(",") for line in written.splitlines()] == [line.count(",") for line in stored.splitlines()]
    assert written.splitlines()[:4] == stored.splitlines()[:4]
