"""A folded model against Stim's flattened one."""

import numpy as np
import pytest
from odd_models import written_errors
from streaming_models import random_loops

from harmony_sinter._model.folding import FoldedModel


def as_masks(written, origin):
    effects = written.effects()
    rows = zip(written.probabilities, effects.detectors.to_lists(), effects.observables.to_lists(), strict=True)
    return [(p, sum(1 << origin + k for k in detectors), sum(1 << k for k in flips)) for p, detectors, flips in rows]


@pytest.mark.parametrize("seed", range(25))
def test_stretches_and_indices_are_those_of_the_flattened_model(seed):
    rng = np.random.default_rng(seed)
    dem = random_loops(rng, invertible=False)
    folded, flat = FoldedModel(dem), written_errors(dem)
    assert as_masks(folded.errors(folded.locate(np.arange(len(flat))), 0), 0) == flat
    for start in rng.integers(0, dem.num_detectors, 10).tolist():
        stop = start + int(rng.integers(1, 40))
        inside = [each for each in flat if each[1] and not each[1] & ~((1 << stop) - (1 << start))]
        assert sorted(as_masks(folded.errors(folded.between(start, stop), start), start)) == sorted(inside)


def test_errors_repeat_as_far_as_a_period_says():
    checked = 0
    for seed in range(30):
        folded = FoldedModel(random_loops(np.random.default_rng(seed), invertible=False))
        words = folded.signatures(folded.between(0, folded.num_detectors), 0, folded.num_detectors)
        for start in range(0, folded.num_detectors - 8, 3):
            for period, limit in folded.periods(start, start + 8):
                repeating = words[start:limit]
                assert np.array_equal(repeating[period:], repeating[:-period])
                checked += len(repeating) > period
    assert checked > 1000
