"""Estimates against rates that are known exactly."""

import math

import pytest

import harmony_sinter
from benchmarks.exact_rates import WrongOnErrors, chain, chain_rate, toric, toric_rate


def assert_covers(found, truth):
    """With half as much margin again, so that a test does not hang on its seed."""
    assert found.converged, found.notes
    assert found.rate * (found.low / found.rate) ** 1.5 <= truth <= found.rate * (found.high / found.rate) ** 1.5
    assert (found.high - found.low) / 2 <= 0.2 * found.rate


@pytest.mark.parametrize(("length", "p"), [(25, 0.05), (25, 0.008), (15, 1e-20)])
def test_a_repetition_code(length, p):
    found = harmony_sinter.estimate(chain(length, p), "pymatching", seed=1)
    assert found.method == "splitting"
    assert_covers(found, chain_rate(length, p))
    assert found.fewest_faults == length // 2 + 1


def test_a_toric_code():
    assert_covers(harmony_sinter.estimate(toric(5, 1e-5), "pymatching", seed=1), toric_rate(5, 1e-5))


@pytest.mark.parametrize(("length", "p"), [(3, 1e-4), (9, 3e-3)])
def test_a_floor_that_is_hidden_at_high_noise_is_counted(length, p):
    model = chain(25, 0.05, tag="strong") + chain(length, p, first_detector=24, observable=1, tag="weak")
    found = harmony_sinter.estimate(model, "pymatching", seed=1)
    assert_covers(found, chain_rate(25, 0.05) + chain_rate(length, p))
    assert found.fewest_faults == length // 2 + 1
    assert found.failing_sets[0].min() >= 25


def test_a_pair_that_the_decoder_gets_wrong_is_counted():
    p = 1e-3
    found = harmony_sinter.estimate(chain(25, p), WrongOnErrors(3, 17), seed=1)
    assert_covers(found, p**2 * (1 - p) ** 23)
    assert found.failing_sets[0].tolist() == [3, 17]
    assert math.isclose(found.budget["error"], 2 - 23 * p, abs_tol=0.05)
