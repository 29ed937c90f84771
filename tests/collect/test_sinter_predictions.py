import numpy as np
import pytest
import sinter
import stim

import harmony_sinter

MODEL = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.09) D0 D1\nerror(0.4) D1\ndetector D2")


def predict(shots, **settings):
    decoders = {"it": harmony_sinter.decoder("harmony_tnml_exact", **settings)}
    return sinter.predict_observables(dem=MODEL, dets=np.array(shots, bool), decoder="it", custom_decoders=decoders)


@pytest.mark.parametrize(
    ("settings", "shot"), [({"discard_impossible": True}, [0, 0, 1]), ({"min_confidence": 0.9}, [1, 0, 0])]
)
def test_a_discarded_shot_does_not_pass_for_a_prediction(settings, shot):
    assert predict([[0, 0, 0]], **settings).tolist() == [[False]]
    with pytest.raises(ValueError, match="discards shot 1"):
        predict([[0, 0, 0], shot], **settings)


def test_an_impossible_shot_raises():
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError):
        predict([[0, 0, 1]])
