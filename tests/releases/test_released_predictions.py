"""The paper's decoders and the tensor networks predict what they did when released, since results/ rests on them."""

import numpy as np
import pytest
from release_files import IMPROVING, RELEASES, StoredShots


def fixed_labels(stored):
    return [label for label in stored.labels if not label.startswith(IMPROVING)]


MODELS = [(each, model) for each in RELEASES for model in each["models"] if fixed_labels(StoredShots(each, model))]


@pytest.mark.parametrize(("release", "model"), MODELS, ids=str)
def test_predictions_and_confidence_are_unchanged(release, model):
    stored = StoredShots(release, model)
    labels = fixed_labels(stored)
    shared = min(len(stored.predictions(label)) for label in labels)
    assert len({stored.predictions(label)[:shared].tobytes() for label in labels}) > 1, "the shots tell decoders apart"
    for label in labels:
        expected = stored.predictions(label)
        compiled, events = stored.compile(label), stored.events[: len(expected)]
        soft = compiled.decode_batch_soft(events)
        np.testing.assert_array_equal(soft.predictions, expected, err_msg=label)
        np.testing.assert_array_equal(compiled.decode_batch(events), expected, err_msg=label)
        # Truncation magnifies the rounding of a tensor network, which differs between processors.
        tolerance = 1e-2 if "tnml" in label else 1e-6
        np.testing.assert_allclose(soft.confidence, stored.confidence(label), atol=tolerance, err_msg=label)
