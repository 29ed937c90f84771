import numpy as np
import pytest

from harmony_sinter._statistics.intervals import Z_95, Estimate
from harmony_sinter._statistics.suppression import Requirement, Suppression, qubits_at
from harmony_sinter._statistics.uncertain import Uncertain


def points(rates, margin=1.1):
    return [(distance, Estimate(rate, rate / margin, rate * margin)) for distance, rate in rates.items()]


def test_the_interval_of_the_factor_holds_it_19_times_in_20():
    random, distances = np.random.default_rng(0), np.array([3, 5, 7])
    held = 0
    for _ in range(400):
        rates = 10.0 ** (-distances / 2) * np.exp(random.normal(0, 0.1, 3))
        factor = Suppression(points(dict(zip(distances, rates, strict=True)), np.exp(0.1 * Z_95))).factor
        held += factor.low <= 10 <= factor.high
    assert 370 <= held < 400


def test_a_bend_widens_the_interval():
    straight, bent = (Suppression(points({3: 1e-3, 5: middle, 7: 1e-5})).factor for middle in (1e-4, 3e-5))
    assert bent.high / bent.low > 2 * straight.high / straight.low


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (0.1, Requirement(3, "measured", 3, 3)),
        (2e-4, Requirement(5, "measured", 5, 5)),
        (1.05e-4, Requirement(5, "measured", 5, 7)),
        (2e-5, Requirement(7, "interpolated", 7, 7)),
        (2e-12, Requirement(21, "extrapolated", 21, 21)),
    ],
)
def test_the_distance_for_a_target(target, expected):
    assert Suppression(points({3: 1e-3, 5: 1e-4, 9: 1e-6})).requirement(target) == expected


def test_no_distance_helps_above_the_threshold():
    assert Suppression(points({3: 1e-2, 5: 2e-2})).requirement(1e-3) is None


def test_qubits_follow_the_measured_circuits():
    assert qubits_at(21, {d: 2 * d * d - 1 for d in (3, 5, 7, 9)}) == 881
    assert qubits_at(21, {3: 18, 5: 50}) == 882
    assert qubits_at(21, {3: 18}) is None


def test_the_mean_of_skewed_weights_is_covered():
    """As skewed as chains may be when they are accepted."""
    draws = np.random.default_rng(0).lognormal(-0.75, np.sqrt(1.5), (1000, 128))
    intervals = [Uncertain.mean_of(each).interval() for each in draws]
    assert 920 <= sum(each.low <= 1 <= each.high for each in intervals) <= 980
