import itertools

import numpy as np
import pytest
import stim

import harmony_sinter
from paper import plan
from paper.paired import decoder_of
from paper.posterior import PosteriorDecoders, PosteriorRate, count_margins


def test_rounding_keeps_the_mean_and_every_shot():
    margins = np.repeat([1, 0.7, 0.5, 3e-9, 0, -0.3, -1], 20_000)
    counts = count_margins(margins, np.random.default_rng(1))
    assert sum(counts.values()) == len(margins)
    for margin in set(margins):
        rate = PosteriorRate.read(count_margins(margins[margins == margin], np.random.default_rng(2)))
        assert 1 - 2 * rate.value == pytest.approx(margin, rel=0.01)


def test_interval_covers_a_rate_that_no_count_could_tell_from_one_half():
    rng, truth = np.random.default_rng(3), 0.5 - 1e-8 * np.exp(0.5) * 0.8 / 2
    covered = []
    for _ in range(600):
        margins = 1e-8 * rng.lognormal(size=3000) * rng.choice([1, -1], 3000, p=[0.9, 0.1])
        estimate = PosteriorRate.read(count_margins(margins, rng)).per_shot()
        assert estimate.weighted
        assert estimate.high < 0.5
        covered.append(estimate.low < truth < estimate.high)
    assert 0.92 < np.mean(covered) < 0.975


def test_other_counts_give_no_rate():
    assert PosteriorRate.read({"triggers": 10, "margin +2^99999": 10}) is None


def test_rate_is_that_of_enumerating_every_set_of_errors():
    dem = harmony_sinter.paper_circuit("repetition", distance=3, p=0.12, rounds=1).detector_error_model()
    errors = [error for error in dem.flattened() if error.type == "error"]
    chances = np.array([error.args_copy()[0] for error in errors])
    columns = [stim.target_relative_detector_id(k) for k in range(dem.num_detectors)]
    columns.append(stim.target_logical_observable_id(0))
    flipped = np.array([[column in error.targets_copy() for column in columns] for error in errors], int)
    sets = np.array(list(itertools.product((0, 1), repeat=len(errors))))
    outcomes = (sets @ flipped % 2).astype(bool)
    compiled = harmony_sinter.decoder(plan.CORRELATED).compile_decoder_for_dem(dem=dem)
    wrong = compiled.decode_batch(outcomes[:, :-1])[:, 0] != outcomes[:, -1]
    truth = np.where(sets, chances, 1 - chances).prod(axis=1)[wrong].sum()

    events = dem.compile_sampler(seed=1).sample(50_000, bit_packed=True)[0]
    group = PosteriorDecoders(dem, {name: decoder_of(name) for name in (plan.CORRELATED, plan.EXACT)})
    rate = PosteriorRate.read(group.decode(events)[plan.CORRELATED].counts)
    assert rate.standard_error < 0.001
    assert rate.value == pytest.approx(truth, abs=5 * rate.standard_error)
