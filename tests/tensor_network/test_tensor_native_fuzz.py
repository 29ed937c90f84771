"""Generated models, syndromes and damaged tables against the native code. Run under sanitizers too.

Set HARMONY_FUZZ_SECONDS for a longer run.
"""

import contextlib
import dataclasses
import os
import time

import numpy as np
import pytest
import stim
from tensor_oracles import sample

from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.tensor_network import _mps
from harmony_sinter._decoders.tensor_network.exact import ExactContraction
from harmony_sinter._decoders.tensor_network.mps import Attempt, MpsContraction
from harmony_sinter._decoders.tensor_network.parts import split
from harmony_sinter._model.mechanisms import read_mechanisms

SEEDS = range(25)
MEMORY = 2**30


def banded_model(rng, probabilities):
    """Long and narrow, so that it truncates and can still be contracted exactly. D0 alone can hide any observable."""
    detectors, band, observables = rng.integers(1, 40), rng.integers(1, 10), rng.integers(1, 4)
    lines = [f"error(0.1) D0 L{k}" for k in range(observables)] + ["error(0.1) D0"]
    lines += [f"error({rng.choice(probabilities)}) D{k} D{k + 1}" for k in range(detectors - 1)]
    for _ in range(rng.integers(4 * detectors)):
        chosen = np.minimum(rng.integers(detectors) + rng.integers(band, size=rng.integers(7)), detectors - 1)
        targets = [f"D{k}" for k in chosen] + [f"L{k}" for k in range(observables) if rng.random() < 0.1]
        lines.append(f"error({rng.choice(probabilities)}) {' '.join(targets)}")
    dem = stim.DetectorErrorModel("\n".join(lines))
    (part,) = split(read_mechanisms(dem), rng.integers(4, size=(detectors, rng.integers(4))).astype(float))
    return dem, part.network


@pytest.mark.parametrize("seed", SEEDS)
def test_an_untruncated_mps_equals_the_dense_sweep(seed):
    rng = np.random.default_rng([0, seed])
    dem, network = banded_model(rng, [0.01, 0.05, 0.2, 0.5])
    events = pack(sample(dem, 3, seed)[0])
    exact = ExactContraction(network, MEMORY).contract(events)
    full, _ = MpsContraction(network, 4, True, MEMORY).attempt(events, Attempt(256, 1e-17, rng.choice([0, 0.7])))
    np.testing.assert_allclose(full.probabilities, exact.probabilities, atol=1e-4)
    np.testing.assert_allclose(full.log_likelihood, exact.log_likelihood, atol=1e-4)
    assert not full.unreliable.any() and (full.truncation_error < 1e-8).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_extreme_models_and_arbitrary_syndromes_give_distributions(seed):
    rng = np.random.default_rng([1, seed])
    _, network = banded_model(rng, rng.choice([5e-324, 1e-300, 1e-150, 1e-30, 1e-9, 0.01, 0.5], size=3))
    events = pack(rng.random((5, network.num_detectors)) < rng.random())
    mps = MpsContraction(network, int(rng.integers(1, 14)), rng.random() < 0.7, MEMORY)
    exact = ExactContraction(network, MEMORY).contract(events)
    assert not exact.unreliable.any()
    for posterior in exact, mps.contract(events):
        assert (posterior.probabilities >= 0).all() and np.isfinite(posterior.truncation_error).all()
        assert np.isfinite(posterior.log_likelihood[~posterior.unreliable]).all()
        np.testing.assert_allclose(posterior.probabilities.sum(axis=1), 1)


def damaged(rng, table):
    if rng.random() < 0.15:
        return table[: rng.integers(len(table))].copy()
    result = table.copy()
    values = [-1, 0, 1, 2, 3, 64, 2**31 - 1, -(2**31)] if table.dtype.kind != "f" else [0, -1, np.nan, np.inf, 1e300]
    result.flat[rng.integers(result.size)] = np.array(rng.choice(values)).astype(table.dtype)
    return result


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_tables_are_refused_or_run_safely(seed):
    rng = np.random.default_rng([2, seed])
    dem, network = banded_model(rng, [0.01, 0.2])
    events = pack(sample(dem, 2, seed)[0])
    mps, exact = MpsContraction(network, 4, True, MEMORY), ExactContraction(network, MEMORY)
    schedule, instructions = mps._schedule, exact._instructions
    expected = [contraction.contract(events).probabilities for contraction in (mps, exact)]
    for name in ["odds", "first_link", "link_errors", "first_factor", "terms", "weights", *["factors"] * 8]:
        mps._schedule = dataclasses.replace(schedule, **{name: damaged(rng, getattr(schedule, name))})
        exact._instructions = damaged(rng, instructions)
        for contraction in mps, exact:
            with contextlib.suppress(ValueError), np.errstate(all="ignore"):
                contraction.contract(events)
    mps._schedule, exact._instructions = schedule, instructions
    assert np.array_equal([contraction.contract(events).probabilities for contraction in (mps, exact)], expected)


@pytest.mark.skipif("HARMONY_FUZZ_SECONDS" not in os.environ, reason="a long run")
def test_further_seeds():
    deadline = time.monotonic() + float(os.environ["HARMONY_FUZZ_SECONDS"])
    seed = len(SEEDS)
    while time.monotonic() < deadline:
        test_an_untruncated_mps_equals_the_dense_sweep(seed)
        test_extreme_models_and_arbitrary_syndromes_give_distributions(seed)
        test_damaged_tables_are_refused_or_run_safely(seed)
        seed += 1
    print(f"{3 * seed} models")


def test_arguments_of_the_wrong_size_are_refused():
    dem, network = banded_model(np.random.default_rng(0), [0.1])
    events = pack(sample(dem, 2)[0])
    mps, exact = MpsContraction(network, 4, True, MEMORY), ExactContraction(network, MEMORY)
    for contraction in mps, exact:
        with pytest.raises(ValueError, match="wrong width"):
            contraction.contract(np.hstack([events, events]))
    for attempt in Attempt(0, 0, 0), Attempt(10**6, 0, 0), Attempt(4, np.nan, 0), Attempt(4, 0, -1):
        with pytest.raises(ValueError, match="out of range"):
            mps.attempt(events, attempt)
    outputs = np.empty((1, 2**network.num_observables)), np.empty(2)
    with pytest.raises(ValueError, match="wrong shape"):
        _mps.sweep_dense(
            exact._instructions, network.probabilities, network.num_detectors, events, True, *outputs, list
        )
