"""harmony_fast and harmony_best against what they predicted when released."""

import numpy as np
import pytest
from release_files import IMPROVING, RELEASE, StoredShots

# A better search settles some close calls the other way, and by chance gets a few more or fewer of them right.
MAX_CHANGED_SHARE = 0.03
SIGMAS = 2.5


@pytest.mark.parametrize("label", [label for label in RELEASE["decoders"] if label.startswith(IMPROVING)])
def test_few_predictions_change_and_they_fail_no_more_often(label):
    stored = [StoredShots(model) for model in RELEASE["models"]]
    flips = np.concatenate([each.flips for each in stored])
    then = np.concatenate([each.predictions(label) for each in stored])
    now = np.concatenate([each.compile(label).decode_batch(each.events) for each in stored])
    changed = np.sum(now != then)
    assert changed <= MAX_CHANGED_SHARE * len(flips)
    assert np.sum(now != flips) <= np.sum(then != flips) + SIGMAS * np.sqrt(changed)
