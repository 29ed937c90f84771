"""Screening's estimates and intervals, against rates that are known exactly."""

import collections

import numpy as np
import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter._compare import screening
from harmony_sinter._sampling.adapter import Answer
from harmony_sinter._sampling.peers import FunctionDecoder
from harmony_sinter._statistics.weighted import WeightedCount

# Kinds of shot, by the screen's failure probability, with about the shares of a noisy distance-7 surface code.
CHANCE = np.array([0.3, 0.03, 3e-3, 3e-4, 3e-5, 3e-6, 0])
SHARE = np.array([0.002, 0.004, 0.01, 0.02, 0.04, 0.1, 0.824])
SEEN_CHANCE = np.where(CHANCE > 1e-4, CHANCE, 0)  # The gate lets the rest by.
SHOTS = 50_000
RUNS = 300
# For each kind of shot, the chance that the screened decoder fails, whatever the baseline does.
DECODERS = {
    "like the screen": 0.8 * CHANCE,
    "a little weaker": 1.3 * CHANCE,
    "much weaker": np.minimum(0.5, np.sqrt(CHANCE)),
    "blind to difficulty": np.full(len(CHANCE), 0.02),
    "rarely wrong on safe shots": 0.8 * CHANCE + 0.0004,
}


def simulate(chances, rng):
    """Returns the pair that one run records. The baseline is the screen, and its confidence is honest."""
    kinds = np.repeat(np.arange(len(SHARE)), rng.multinomial(SHOTS, SHARE))
    failed = {"baseline": rng.random(SHOTS) < CHANCE[kinds], "slow": rng.random(SHOTS) < chances[kinds]}
    choice = screening.choose(np.where(failed["baseline"], 1, SEEN_CHANCE[kinds]), rng)
    rows = np.concatenate([choice.typical, choice.hard])
    tallies = screening.Tallies(["slow"], SHOTS, SHOTS, failed["baseline"].sum())
    answers = {"slow": Answer(np.zeros((len(rows), 1), np.uint8), np.zeros(len(rows), bool), 0)}
    chosen = {label: each[rows] for label, each in failed.items()}
    tallies.add_outcomes(answers, chosen, [("slow", "baseline")], choice.weights[rows])
    assert len(rows) < SHOTS / 10
    return screening.read_pair(tallies.counts, "slow", "baseline")


@pytest.mark.parametrize("name", DECODERS)
def test_estimates_are_unbiased_and_intervals_cover(name):
    rng = np.random.default_rng(0)
    pairs = [simulate(DECODERS[name], rng) for _ in range(RUNS)]
    rate = SHARE @ DECODERS[name]
    ratio = rate / (SHARE @ CHANCE)

    rates = [pair.this.per_shot() for pair in pairs]
    values = [each.value for each in rates]
    assert abs(np.mean(values) - rate) < 3.5 * np.std(values) / np.sqrt(RUNS)
    assert np.mean([rate * SHOTS <= screening.worst_case(pair.this.failures).estimate().high for pair in pairs]) >= 0.95
    covered = np.mean([each.low <= rate <= each.high for each in rates])
    ratios_covered = np.mean([(each := pair.ratio()).low <= ratio <= each.high for pair in pairs])
    if name == "rarely wrong on safe shots":
        # Most runs see none of those failures. This is the case that every estimate warns of.
        assert covered < 0.9
    else:
        assert min(covered, ratios_covered) >= 0.93
    if name in ("like the screen", "blind to difficulty"):
        assert np.median([each.high - each.low for each in rates]) < 5 * np.std(values)


def test_with_no_weights_the_interval_is_poissons():
    estimate = WeightedCount({1: 10}).estimate()
    assert (estimate.low, estimate.high) == pytest.approx((4.795, 18.390), abs=1e-3)


def test_a_real_run_agrees_with_enumeration_for_a_decoder_unlike_ours(tmp_path):
    """A repetition code read once, and a decoder that trusts its first qubit unless only the first check fires."""
    qubits, p = 7, 0.06
    circuit = stim.Circuit(f"X_ERROR({p}) {' '.join(map(str, range(qubits)))}\nM {' '.join(map(str, range(qubits)))}")
    circuit += stim.Circuit("".join(f"DETECTOR rec[{k - qubits}] rec[{k + 1 - qubits}]\n" for k in range(qubits - 1)))
    circuit += stim.Circuit(f"OBSERVABLE_INCLUDE(0) rec[{-qubits}]")
    exact = p * (1 - (1 - p) ** (qubits - 1)) + (1 - p) * p ** (qubits - 1)
    odd = FunctionDecoder(lambda _: lambda events: (events == 1).astype(np.uint8))

    shots = 1_000_000
    baseline, row = harmony_sinter.compare(
        circuit, ["pymatching", "odd"], custom_decoders={"odd": odd}, screen=["odd"], max_shots=shots, out=tmp_path
    )
    assert row.screened and row.failures is None and row.decoded_shots < shots / 4
    # Shots are not seeded. Even with every failure at the largest weight, this is five standard deviations.
    assert abs(row.estimated_failures - exact * shots) < 5 * np.sqrt(screening.WEIGHTS[-1] * exact * shots)
    assert row.ratio == pytest.approx(row.estimated_failures / baseline.failures)
    assert "~ Estimated: odd" in (tmp_path / "comparison.txt").read_text()
    (stored,) = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert (stored.decoder, stored.errors) == ("pymatching", baseline.failures)


def test_the_typical_shots_are_a_uniform_sample():
    chance = np.tile([1.0, 0.0], 320_000)
    choice = screening.choose(chance, np.random.default_rng(0))
    kinds = collections.Counter(chance[choice.typical])
    assert kinds[0] == pytest.approx(5000, rel=0.06) == kinds[1]
    assert set(chance[choice.hard]) == {1}


def test_hard_shots_are_found_on_a_model_too_small_for_a_gate():
    model = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\nerror(0.06) D0 D1 D2\nerror(0.01) D0")
    sampler, screen = model.compile_sampler(seed=0), screening.Screen(model)
    for _ in range(3):
        events, flips, _ = sampler.sample(5000, bit_packed=True)
        weights = screen.choose(events, flips, np.zeros(5000, bool), screening.Cost()).weights
    assert set(weights[events[:, 0] == 0b111]) == {1}
