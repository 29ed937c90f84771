"""The decoders that may improve, against what they predicted when released."""

import numpy as np
import pytest
from release_files import IMPROVING, RELEASES, StoredShots

# A better search settles some close calls the other way, and by chance gets a few more or fewer of them right.
MAX_CHANGED_SHARE = 0.03
SIGMAS = 2.5
LABELS = [(release, label) for release in RELEASES for label in release["decoders"] if label.startswith(IMPROVING)]


@pytest.mark.parametrize(("release", "label"), LABELS, ids=str)
def test_few_predictions_change_and_they_fail_no_more_often(release, label):
    counts = []
    for model in release["models"]:
        stored = StoredShots(release, model)
        then, now = stored.predictions(label), stored.compile(label).decode_batch(stored.events)
        pairs = (now, then), (now, stored.flips), (then, stored.flips)
        counts.append([len(now), *(np.any(one != other, axis=1).sum() for one, other in pairs)])
    shots, changed, failures_now, failures_then = np.sum(counts, axis=0)
    assert changed <= MAX_CHANGED_SHARE * shots, counts
    assert failures_now <= failures_then + SIGMAS * np.sqrt(changed), counts
