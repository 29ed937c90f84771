import numpy as np
import pymatching
import pytest

import harmony_sinter
from harmony_sinter._compare.shared import tally
from harmony_sinter._decoders.events import pack
from harmony_sinter._sampling.adapter import Answer
from harmony_sinter._sampling.shots import Shots
from paper import plan
from paper.paired import PairedDecoders
from paper.table import pairing

POOLED = [f"harmony_{pooling}_{size}" for pooling in ("vote", "sum", "mle") for size in (1, 2, 4, 12)]
LAYERED = ["harmony_layered_1_12", "harmony_layered_2_12", "harmony_layered_4_12", "harmony_layered_3_7"]


def sample(point, shots):
    circuit = point.circuit()
    events, actual = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    return circuit.detector_error_model(decompose_errors=True), events, actual


@pytest.mark.parametrize(
    "point", [plan.REPETITION.point(5), plan.PHENOMENOLOGICAL.point(3), plan.CIRCUIT.point(3, 0.008)], ids=str
)
@pytest.mark.parametrize(
    "names",
    [["harmony_mwpm", "harmony_correlated", "harmony_fast", *POOLED, *LAYERED], ["harmony_mle_2", *LAYERED]],
    ids=["all members", "second layer only on dissent"],
)
def test_one_pass_equals_the_named_decoders(point, names):
    dem, events, actual = sample(point, 600)
    outcomes = PairedDecoders(dem, names).decode(pack(events))
    counts = tally(Shots(events, events, pack(actual)), outcomes, [])
    assert sorted(outcomes) == sorted(names)
    for name in names:
        expected = harmony_sinter.decoder(name).compile_decoder_for_dem(dem=dem).decode_batch(events)
        np.testing.assert_array_equal(outcomes[name].predictions, expected, err_msg=name)
        assert counts[name].errors == np.count_nonzero(expected != actual) > 0
    assert len({outcome.predictions.tobytes() for outcome in outcomes.values()}) > len(names) // 2


def test_triggers_are_the_shots_on_which_the_first_layer_is_not_confident():
    dem, events, _ = sample(plan.CIRCUIT.point(3, 0.008), 600)
    counts = PairedDecoders(dem, ["harmony_layered_4_12"]).decode(pack(events))["harmony_layered_4_12"].counts
    soft = harmony_sinter.decoder("harmony_vote_4").compile_decoder_for_dem(dem=dem).decode_batch_soft(events)
    dissent = np.count_nonzero(soft.confidence < 1)
    assert dissent > 0
    assert counts == {"triggers": dissent, "decodes": 4 * 600 + 12 * dissent}


def test_batch_without_dissent():
    dem, events, _ = sample(plan.CIRCUIT.point(3), 3)
    outcome = PairedDecoders(dem, ["harmony_layered_4_12"]).decode(pack(np.zeros_like(events)))["harmony_layered_4_12"]
    assert not outcome.predictions.any()
    assert outcome.counts == {"triggers": 0, "decodes": 12}


def test_the_peer_is_correlated_pymatching():
    dem, events, _ = sample(plan.PHENOMENOLOGICAL.point(5), 300)
    matching = pymatching.Matching.from_detector_error_model(dem, enable_correlations=True)
    predictions = PairedDecoders(dem, [plan.PEER]).decode(pack(events))[plan.PEER].predictions
    np.testing.assert_array_equal(predictions, matching.decode_batch(events, enable_correlations=True))


def test_ungauged_rows_come_from_an_ungauged_decoder():
    dem, events, _ = sample(plan.PHENOMENOLOGICAL.point(5), 60)
    outcomes = PairedDecoders(dem, [plan.mps(1), plan.mps(1, gauge=False)]).decode(pack(events))
    expected = (
        harmony_sinter.decoder("harmony_tnml_1", gauge=False).compile_decoder_for_dem(dem=dem).decode_batch(events)
    )
    np.testing.assert_array_equal(outcomes[plan.mps(1, gauge=False)].predictions, expected)
    assert (outcomes[plan.mps(1)].predictions != expected).any()


def test_joint_failures_are_counted_by_who_failed():
    this = np.array([0, 1, 1, 0, 0, 0, 1, 1, 1, 1], dtype=np.uint8)[:, None]
    reference = np.array([0, 0, 0, 1, 1, 1, 1, 1, 1, 1], dtype=np.uint8)[:, None]
    answers = {"a": Answer(this, np.zeros(10, bool), 0), "harmony_b": Answer(reference, np.zeros(10, bool), 0)}
    counts = tally(Shots(*[np.zeros((10, 1), np.uint8)] * 3), answers, [pairing("a", "harmony_b")] * 2)
    assert counts["a"].custom_counts == {"b:00": 1, "b:10": 2, "b:01": 3, "b:11": 4}
    assert (counts["a"].errors, counts["harmony_b"].errors) == (6, 7)
