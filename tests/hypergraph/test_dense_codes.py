"""Failures that the code does not force: the true errors are far lighter than the solution that was found."""

import functools
import itertools

import numpy as np
import pytest
import stim
from compiling import compiled

from benchmarks.family_circuits import bch_code
from benchmarks.ldpc_codes import lifted_product_checks
from harmony_sinter._decoders import model_arrays

pytestmark = pytest.mark.many_shots


def switch_off(monkeypatch, part):
    monkeypatch.setattr(model_arrays, "ModelArrays", functools.partial(model_arrays.ModelArrays, ablated=(part,)))


def replayed(dem, faults):
    return dem.compile_sampler().sample(len(faults), recorded_errors_to_replay=faults)[:2]


def test_every_one_or_two_errors_of_a_dense_code_of_distance_five_are_corrected(monkeypatch):
    dem = bch_code(0.01).detector_error_model()
    singles = np.eye(dem.num_errors, dtype=bool)
    events, flips = replayed(dem, np.array([*singles, *(a | b for a, b in itertools.combinations(singles, 2))]))
    assert len(events) == 93 + 93 * 92 // 2
    assert np.array_equal(compiled("harmony_fast", dem).decode_batch(events), flips)
    switch_off(monkeypatch, "small_clusters")
    assert not np.array_equal(compiled("harmony_fast", dem).decode_batch(events), flips)


def test_escalation_finds_the_light_solutions_of_a_lifted_product_code(monkeypatch):
    checks = lifted_product_checks()[1]
    lines = ["error(0.05) " + " ".join(f"D{k}" for k in np.flatnonzero(column)) for column in checks.T]
    dem = stim.DetectorErrorModel("\n".join(lines))
    faults = np.random.default_rng(0).random((1000, dem.num_errors)) < 0.05
    events, _ = replayed(dem, faults)

    def heavier_than_the_truth():
        found = compiled("harmony_fast", dem).decode_batch_to_errors(events)
        return np.count_nonzero([len(each) for each in found] > faults.sum(axis=1))

    escalated = heavier_than_the_truth()
    switch_off(monkeypatch, "escalation")
    assert escalated < 0.6 * heavier_than_the_truth()
