"""harmony_fast and harmony_best against what they predicted when released."""

import numpy as np
import pytest
from release_files import IMPROVING, RELEASE, StoredShots

# Both are shares of the shots.
MAX_CHANGED = 0
MAX_EXTRA_FAILURES = 0


@pytest.mark.parametrize("label", [label for label in RELEASE["decoders"] if label.startswith(IMPROVING)])
def test_predictions_stay_the_same_and_fail_no_more_often(label):
    stored = [StoredShots(model) for model in RELEASE["models"]]
    flips = np.concatenate([each.flips for each in stored])
    then = np.concatenate([each.predictions(label) for each in stored])
    now = np.concatenate([each.compile(label).decode_batch(each.events) for each in stored])
    assert np.sum(now != then) <= MAX_CHANGED * len(flips)
    assert np.sum(now != flips) <= np.sum(then != flips) + MAX_EXTRA_FAILURES * len(flips)
