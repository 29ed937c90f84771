"""The confidence of harmony_fast means what it says: real failures agree with the expected ones."""

import functools

import numpy as np
import pytest
import scipy.stats

import harmony_sinter
from benchmarks import ambiguous_models, css_codes
from benchmarks.css_experiments import memory_circuit
from benchmarks.erasure_circuits import qubit_erasures
from benchmarks.family_circuits import colour_code, honeycomb_code
from harmony_sinter._files.models import model_of

# The least confidence of some shots, and the factor by which their real and expected failures may differ.
FACTORS = {0: 1.25, 0.99: 2, 0.999: 2}
# The chance that one count falls outside its band although the factor holds.
FALSE_ALARM = 1e-3
FAMILIES = {
    "surface": (lambda: harmony_sinter.paper_circuit("circuit", distance=5, p=0.005, rounds=5), 60_000),
    "stability": (lambda: ambiguous_models.stability(10, 6, 0.02), 40_000),
    "patches": (lambda: ambiguous_models.patches(30, 0.002), 8000),
    "erasure": (lambda: qubit_erasures(3, 0.02, 0.002, 0.002), 40_000),
    "colour": (lambda: colour_code(5, 3, 0.007), 8000),
    "honeycomb": (lambda: honeycomb_code(3, 3, 0.007), 3000),
    "dense": (lambda: memory_circuit(css_codes.subsystem_product(css_codes.cyclic(7, 0, 1, 3)), 2, 0.005), 2500),
}


@functools.cache
def decoded(family):
    """The soft result, and which observables of each shot it got wrong."""
    make, shots = FAMILIES[family]
    source = make()
    if hasattr(source, "compile_detector_sampler"):
        events, flips = source.compile_detector_sampler(seed=14).sample(shots, separate_observables=True)
        source = model_of(source)
    else:
        events, flips, _ = source.compile_sampler(seed=14).sample(shots)
    soft = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=source).decode_batch_soft(events)
    return soft, soft.predictions != flips


def miscalibrated(confidence, wrong):
    complaints = []
    for least, factor in FACTORS.items():
        kept = confidence >= least
        real, expected = wrong[kept].sum(), np.sum(1 - confidence[kept]) + 1e-9
        fewest, most = scipy.stats.poisson.ppf([FALSE_ALARM, 1 - FALSE_ALARM], [expected / factor, expected * factor])
        if not fewest <= real <= most:
            complaints.append(f"at {least} and up, {real} failures where {expected:.1f} were expected")
    return complaints


@pytest.mark.parametrize("family", FAMILIES)
def test_real_failures_agree_with_the_expected_ones(family):
    soft, wrong = decoded(family)
    assert wrong.any(axis=1).sum() > 100
    assert miscalibrated(soft.confidence, wrong.any(axis=1)) == []
    assert miscalibrated(soft.observable_confidence, wrong) == []


@pytest.mark.parametrize("power", [0.7, 1.5])
def test_the_check_catches_log_odds_that_are_scaled(power):
    soft, wrong = decoded("stability")
    right, failure = soft.confidence**power, (1 - soft.confidence) ** power
    assert miscalibrated(right / (right + failure), wrong.any(axis=1)) != []
