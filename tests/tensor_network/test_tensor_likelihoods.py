"""Class probabilities against brute force and against the paper's own network."""

import numpy as np
import pytest
import stim
from tensor_oracles import brute_force, likelihoods, only_network, paper_likelihoods, random_model, sample

import harmony_sinter
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.tensor_network import likelihood
from harmony_sinter._decoders.tensor_network.exact import ExactContraction, candidate_sweeps, cost_of
from harmony_sinter._decoders.tensor_network.mps import MpsContraction
from harmony_sinter._paper_circuit import paper_circuit

MEMORY = 2**30


@pytest.fixture(params=["exact", "mps", "ungauged mps"])
def decoder(request, monkeypatch):
    # Narrow models normally skip the matrix product state, which would leave it untested here.
    monkeypatch.setattr(likelihood, "_fits_untruncated", lambda *_: False)
    if request.param == "exact":
        return harmony_sinter.decoder("harmony_tnml_exact"), 1e-12
    return harmony_sinter.decoder("harmony_tnml_32", gauge=request.param == "mps"), 1e-5


def check_against_brute_force(dem, decoder, tolerance):
    """Returns the decoder's exact failure probability."""
    events, tables = brute_force(dem)
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    soft = compiled.decode_batch_soft(events)
    assert not soft.unreliable.any()
    assert np.array_equal(compiled.decode_batch(events), soft.predictions)
    assert (soft.class_probabilities is None) == (dem.num_observables > 12)
    failure = 0.0
    for shot, table in enumerate(tables):
        total = sum(table.values())
        predicted = sum(1 << int(k) for k in np.flatnonzero(soft.predictions[shot]))
        assert table[predicted] / total == pytest.approx(max(table.values()) / total, abs=tolerance)
        assert soft.confidence[shot] == pytest.approx(table[predicted] / total, abs=tolerance)
        if soft.class_probabilities is not None:
            expected = np.zeros(2**dem.num_observables)
            expected[list(table)] = list(table.values())
            np.testing.assert_allclose(soft.class_probabilities[shot], expected / total, atol=tolerance)
        failure += sum(value for flips, value in table.items() if flips != predicted)
    return failure


def test_small_models_reach_the_maximum_likelihood_failure_rate(small_model, decoder):
    failure = check_against_brute_force(stim.DetectorErrorModel(small_model["dem"]), *decoder)
    assert failure == pytest.approx(small_model["maximum_likelihood_failure"], rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_random_hypergraphs_match_brute_force(seed, decoder):
    dem = random_model(seed, detectors=4 + seed % 5, observables=1 + seed % 4, errors=10, odd=seed % 3 > 0)
    check_against_brute_force(dem, *decoder)


@pytest.mark.parametrize("seed", range(4))
def test_many_dependent_observables_match_brute_force(seed, decoder):
    check_against_brute_force(random_model(seed, observables=70, errors=9, odd=False), *decoder)


def test_exact_losing_classes_keep_their_relative_precision():
    dem = stim.DetectorErrorModel(
        "error(1e-9) D0 L0\nrepeat 7 {\nerror(2e-9) D0 D1\nshift_detectors 1\n}\nerror(1e-9) D0"
    )
    events, tables = brute_force(dem)
    expected = [[table[0], table[1]] for table in tables]
    np.testing.assert_allclose(likelihoods(ExactContraction(only_network(dem), MEMORY), events), expected, rtol=1e-12)


@pytest.mark.parametrize(("family", "distance", "rounds"), [("repetition", 5, 3), ("phenomenological", 3, 2)])
def test_the_papers_network_gives_the_same_likelihoods(family, distance, rounds):
    dem = paper_circuit(family, distance=distance, p=0.05, rounds=rounds).detector_error_model()
    events, _ = sample(dem, 5)
    expected = [paper_likelihoods(dem, shot) for shot in events]
    network = only_network(dem)
    np.testing.assert_allclose(likelihoods(ExactContraction(network, MEMORY), events), expected, rtol=1e-10)
    np.testing.assert_allclose(likelihoods(MpsContraction(network, 64, True, MEMORY), events), expected, rtol=1e-4)


@pytest.mark.parametrize("gauge", [True, False])
@pytest.mark.parametrize("coordinates", [True, False])
def test_the_mps_converges_as_the_bond_grows(gauge, coordinates):
    dem = paper_circuit("circuit", distance=3, p=0.02, rounds=4).detector_error_model().flattened()
    if not coordinates:
        dem = stim.DetectorErrorModel("\n".join(str(line) for line in dem if line.type == "error"))
    network, events = only_network(dem), sample(dem, 10)[0]
    expected = likelihoods(ExactContraction(network, MEMORY), events)
    errors, discarded = [], []
    for bond in (2, 4, 8, 16, 64):
        contraction = MpsContraction(network, bond, gauge, MEMORY)
        errors.append(np.abs(np.log(likelihoods(contraction, events) / expected)).mean())
        discarded.append(contraction.contract(pack(events)).truncation_error.mean())
    assert errors == sorted(errors, reverse=True)
    assert discarded == sorted(discarded, reverse=True)
    assert errors[0] > 1e-2 and errors[-1] < 1e-4


def test_the_gauge_reduces_the_error_at_a_small_bond():
    dem = paper_circuit("phenomenological", distance=5, p=0.04).detector_error_model()
    network, events = only_network(dem), sample(dem, 30)[0]

    def ratios(bond, gauge):
        return np.diff(np.log(likelihoods(MpsContraction(network, bond, gauge, MEMORY), events)))

    reference = ratios(24, False)
    assert np.median(np.abs(ratios(4, True) - reference)) < np.median(np.abs(ratios(4, False) - reference)) / 3


def test_cotengra_costs_every_order_as_we_count_its_open_nodes():
    network = only_network(paper_circuit("circuit", distance=3, p=0.01, rounds=2).detector_error_model())
    for sweep in candidate_sweeps(network):
        assert sorted(sweep.errors) == list(range(len(network.nodes)))
        cost = cost_of(network, sweep)
        assert (cost.width, cost.operations) == (sweep.widths.max(), (2.0**sweep.widths).sum())


def test_cotengra_finds_a_narrow_order_for_a_tree():
    # Sweeping a binary tree level by level would hold 64 leaves open.
    lines = [f"error(0.1) D{(k - 1) // 2} D{k}" for k in range(1, 255)] + [f"error(0.1) D{k}" for k in range(127, 255)]
    network = only_network(stim.DetectorErrorModel("\n".join([*lines, "error(0.1) D0 L0"])))
    assert ExactContraction(network, MEMORY).width <= 10


@pytest.mark.parametrize("p", [1e-9, 1e-100, 1e-300])
def test_exact_survives_likelihoods_below_the_range_of_a_float(p):
    # One event in the middle of a chain needs 6 errors on the side of the observable, or 6 twice as likely.
    left = [f"error({p}) D0 L0"] + [f"error({p}) D{k} D{k + 1}" for k in range(5)]
    right = [f"error({2 * p}) D{k} D{k + 1}" for k in range(5, 10)] + [f"error({2 * p}) D10"]
    dem = stim.DetectorErrorModel("\n".join(left + right))
    posterior = ExactContraction(only_network(dem), MEMORY).contract(pack(np.arange(11)[None] == 5))
    np.testing.assert_allclose(posterior.probabilities, [[64 / 65, 1 / 65]], rtol=1e-6)
    assert posterior.log_likelihood[0] == pytest.approx(6 * np.log(p) + np.log(65))


@pytest.mark.parametrize(("p", "sampled_at"), [(0.05, 0.05), (1e-9, 0.003)])
def test_a_thousand_rounds_do_not_underflow(p, sampled_at):
    model, source = (
        paper_circuit("repetition", distance=5, p=q, rounds=1000).detector_error_model() for q in (p, sampled_at)
    )
    network, events = only_network(model), pack(sample(source, 2)[0])
    exact = ExactContraction(network, MEMORY).contract(events)
    approximate = MpsContraction(network, 8, True, MEMORY).contract(events)
    assert (exact.log_likelihood < -800).all() and not approximate.unreliable.any()
    np.testing.assert_allclose(approximate.log_likelihood, exact.log_likelihood, atol=1e-2)
    np.testing.assert_allclose(approximate.probabilities, exact.probabilities, atol=1e-3)
