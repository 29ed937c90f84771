import numpy as np
import pytest
import scipy.stats
import sinter

from harmony_sinter._statistics.intervals import Pair, Rate, per_round
from paper.fits import fit_crossing, improvement_per_round, ratio_of_correlated


@pytest.mark.parametrize(("errors", "shots"), [(0, 10), (3, 1000), (300, 100_000), (10, 10)])
def test_rate_interval_is_scipys(errors, shots):
    ours = Rate(errors, shots).per_shot()
    assert (ours.low, ours.high) == pytest.approx(tuple(scipy.stats.binomtest(errors, shots).proportion_ci()), abs=1e-9)


@pytest.mark.parametrize("rate", [0, 1e-6, 0.01, 0.49])
def test_error_per_round_is_sinters(rate):
    assert per_round(rate, 14) == pytest.approx(sinter.shot_error_rate_to_piece_error_rate(rate, pieces=14), rel=1e-6)


@pytest.mark.parametrize("expected", [(10, 20, 10), (30, 60, 240), (400, 500, 9000)])
def test_paired_ratio_covers_the_truth_19_times_in_20(expected):
    only_this, only_reference, both = expected
    truth = (only_this + both) / (only_reference + both)
    draws = np.random.default_rng(1).poisson(expected, size=(3000, 3))
    intervals = [Pair(10**6, *map(int, draw)).ratio() for draw in draws]
    assert 0.935 < np.mean([ratio.low < truth < ratio.high for ratio in intervals]) < 0.975


def test_fewer_failures_is_an_improvement_and_more_so_per_round():
    gain = improvement_per_round(Pair(neither=500, only_this=50, only_reference=250, both=150), 10)
    assert gain.value == pytest.approx(per_round(400 / 950, 10) / per_round(200 / 950, 10))
    assert 2 < gain.low < gain.value < gain.high


def test_ratio_of_correlated_estimates_covers_the_truth():
    draws = np.random.default_rng(2).multivariate_normal([70, 100], [[200, 150], [150, 300]], size=3000)
    intervals = [ratio_of_correlated(top, bottom, 200, 300, 150) for top, bottom in draws]
    assert 0.935 < np.mean([ratio is not None and ratio.low < 0.7 < ratio.high for ratio in intervals]) < 0.965
    assert ratio_of_correlated(70, 10, 200, 300, 150) is None


def scaling_samples(threshold, rng):
    # Not the fitted form, so that the fit has to approximate it.
    return [
        (d, p, Rate(int(rng.binomial(20_000, 0.5 * np.tanh(0.4 * (p / threshold) ** ((d + 1) / 2)))), 20_000))
        for d in (5, 7, 9)
        for p in np.linspace(0.0075, 0.01, 6)
    ]


@pytest.mark.parametrize("threshold", [0.008, 0.0088, 0.0095])
def test_fit_finds_a_known_crossing(threshold):
    crossing = fit_crossing(scaling_samples(threshold, np.random.default_rng(3)))
    assert crossing.value == pytest.approx(threshold, rel=0.015)
    assert 0 < crossing.high - crossing.low < 0.05 * threshold


def test_fit_finds_a_known_crossing_per_round():
    rng, shots = np.random.default_rng(5), 200_000
    samples = []
    for d in (5, 7, 9):
        for p in (0.0095, 0.01, 0.0106, 0.0113, 0.012):
            each_round = 0.015 * (p / 0.011) ** ((d + 1) / 2)
            samples.append((d, p, Rate(rng.binomial(shots, (1 - (1 - 2 * each_round) ** (4 * d)) / 2), shots)))
    assert fit_crossing(samples, by_round=True).value == pytest.approx(0.011, rel=0.01)


def test_fit_does_not_extrapolate():
    assert fit_crossing(scaling_samples(0.012, np.random.default_rng(4))) is None
    assert fit_crossing([]) is None
