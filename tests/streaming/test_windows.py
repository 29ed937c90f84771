"""What windows predict, against exact answers and against whole shots."""

import re

import numpy as np
import pytest
import stim
from compiling import compiled
from streaming_models import erasures, failures, memory, random_loops, sample

import harmony_sinter
from benchmarks.family_circuits import colour_code, honeycomb_code, transversal_cnots
from harmony_sinter._decoders.streaming import layout

NAME = "harmony_streaming"


@pytest.mark.parametrize("seed", [*range(8), 34, 37, 56, 66])  # The last four have look-alikes of heralds.
def test_errors_that_the_events_decide_are_found_exactly(seed):
    rng = np.random.default_rng(seed)
    while not 40 < (dem := random_loops(rng, invertible=True)).num_detectors < 300:
        pass
    decoder = compiled(NAME, dem, commit=int(rng.integers(5, 14)), buffer=int(rng.integers(3, 7)))
    events, flips = sample(dem, 50)
    soft = decoder.decode_batch_soft(events)
    assert decoder.has_windows and flips.any()
    assert np.array_equal(soft.predictions, flips)
    assert soft.confidence.min() > 0.999


@pytest.mark.parametrize("rounds", range(1, 10))
def test_every_single_fault_is_corrected_at_every_remainder_of_rounds(rounds):
    dem = memory(rounds, p=0.001)
    sampler = dem.compile_sampler()
    events, flips, _ = sampler.sample(dem.num_errors, recorded_errors_to_replay=np.eye(dem.num_errors, dtype=bool))
    decoder = compiled(NAME, dem, commit=24, buffer=16)
    assert decoder.has_windows == (rounds > 5)
    assert failures(decoder.decode_batch(events), flips) == 0


LONG = {
    "surface": lambda: memory(70, p=0.003),
    "undecomposed": lambda: harmony_sinter.paper_circuit(
        "circuit", distance=3, p=0.003, rounds=50
    ).detector_error_model(),
    "colour": lambda: colour_code(3, 130, 0.0005).detector_error_model(),
    "transversal": lambda: transversal_cnots(3, 30, 0.008).detector_error_model(),
    "honeycomb": lambda: honeycomb_code(3, 40, 0.002).detector_error_model(),
    "erasures": lambda: erasures(100, "HERALDED_ERASE(0.1)"),
    "biased heralds": lambda: erasures(100, "HERALDED_PAULI_CHANNEL_1(0.03, 0.12, 0, 0)"),
}


@pytest.mark.parametrize("kind", LONG)
def test_windows_are_as_good_and_as_sure_as_whole_shots(kind):
    dem = LONG[kind]()
    events, flips = sample(dem, 500)
    decoder, fast = compiled(NAME, dem), compiled("harmony_fast", dem)
    assert decoder.has_windows
    assert decoder.method.split(",")[0] == fast.method.split(",")[0]
    assert ("herald" in decoder.method) == ("herald" in fast.method)
    ours, whole = decoder.decode_batch_soft(events), fast.decode_batch_soft(events)
    assert np.array_equal(ours.predictions, decoder.decode_batch(events))
    wrong = failures(whole.predictions, flips)
    assert wrong >= 5 and failures(ours.predictions, flips) <= 1.1 * wrong + 5
    assert np.sum(1 - ours.confidence) == pytest.approx(np.sum(1 - whole.confidence), rel=0.2)


def test_a_folded_model_decodes_as_its_flattened_form_does():
    dem = memory(100)
    events, _ = sample(dem, 100)
    for settings in ({}, {"commit": 20, "buffer": 19}):
        folded, flat = (compiled(NAME, each, **settings).decode_batch_soft(events) for each in (dem, dem.flattened()))
        assert np.array_equal(folded.predictions, flat.predictions)
        assert np.array_equal(folded.confidence, flat.confidence)


def test_compiling_does_not_unroll_loops(monkeypatch):
    monkeypatch.setattr(layout, "MAX_WINDOWS_READ", 12)
    dem = stim.DetectorErrorModel(re.sub(r"repeat \d+", f"repeat {10**12}", str(memory(100))))
    stream = compiled(NAME, dem).stream()
    stream.push(np.zeros((1, 10_000), dtype=bool))
    assert 9000 < stream.committed < 10_000
    with pytest.raises(harmony_sinter.UnsupportedModelError, match="limit of 12 windows"):
        compiled(NAME, memory(600).flattened())


def test_per_shot_probabilities_act_as_they_do_on_whole_shots():
    dem, readout = harmony_sinter.readout_model(harmony_sinter.paper_circuit("circuit", distance=3, p=0.002, rounds=50))
    own = np.array([each.args_copy()[0] for each in dem.flattened() if each.type == "error"])
    rng = np.random.default_rng(0)
    probabilities = np.where(rng.random((300, len(own))) < 0.005, rng.choice([0.3, 0.9, 1], (300, len(own))), own)
    probabilities[:, readout] = rng.choice([0, 0.4], (300, len(readout)), p=[0.95, 0.05])
    assert not own[readout].any()
    happened = rng.random(probabilities.shape) < probabilities
    events, flips, _ = dem.compile_sampler().sample(300, recorded_errors_to_replay=happened)
    given = {"errors": np.arange(len(own)), "probabilities": probabilities}
    decoder = compiled(NAME, dem, commit=40, buffer=32)
    whole = failures(compiled("harmony_fast", dem).decode_batch(events, **given), flips)
    assert failures(decoder.decode_batch(events, **given), flips) <= 1.1 * whole + 5
    assert failures(decoder.decode_batch(events), flips) > 2 * whole + 10


def test_errors_that_flip_no_detector_count_once_each():
    dem = "repeat 301 {\nerror(0.1) D0\nerror(0.001) L0\nerror(1) L1\nshift_detectors 1\n}"
    decoder = compiled(NAME, dem)
    soft = decoder.decode_batch_soft(np.zeros((1, 301), dtype=bool))
    assert decoder.has_windows and soft.predictions.tolist() == [[False, True]]
    assert soft.confidence[0] == pytest.approx((1 + 0.998**301) / 2)


def test_an_erasure_that_flips_no_detector_halves_the_confidence():
    circuit = stim.Circuit(
        "REPEAT 300 {\nHERALDED_ERASE(0.001) 0\nDETECTOR rec[-1]\n}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    decoder = compiled(NAME, circuit.detector_error_model(approximate_disjoint_errors=True), commit=50, buffer=9)
    events = np.arange(300) == np.array([[-1], [3], [100], [299]])
    assert decoder.decode_batch_soft(events).confidence == pytest.approx([1, 0.5, 0.5, 0.5], abs=0.01)


def test_an_impossible_shot_is_named_or_discarded():
    dem = "repeat 200 {\nerror(0.1) D0 L0\nerror(0.1) D1 D2\nshift_detectors 4\n}\ndetector D0"
    events = np.zeros((3, 801), dtype=bool)
    events[:, 0] = events[1, 403] = events[2, 702] = True
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError, match="shot 1 at detector D403"):
        compiled(NAME, dem).decode_batch(events)
    soft = compiled(NAME, dem, discard_impossible=True).decode_batch_soft(events)
    assert soft.discarded.tolist() == [False, True, True] and soft.predictions[0, 0]


def test_a_possible_shot_that_the_windows_cannot_explain_has_no_confidence():
    dem = "error(0.1) D0 L0\nrepeat 400 {\nerror(0.1) D0 D1\nshift_detectors 1\n}"
    soft = compiled(NAME, dem).decode_batch_soft([np.arange(401) == 400])
    assert soft.confidence.tolist() == [0] and not soft.discarded.any()


def test_a_model_with_no_order_in_time_is_one_window():
    dem = memory(50).flattened()
    dem.append("error", 0.001, [stim.target_relative_detector_id(k) for k in (0, 399)])
    decoder, (events, _) = compiled(NAME, dem), sample(dem, 50)
    assert decoder.method.endswith("in one window")
    assert np.array_equal(decoder.decode_batch(events), compiled("harmony_fast", dem).decode_batch(events))


def test_a_buffer_that_errors_reach_past_is_refused():
    with pytest.raises(harmony_sinter.UnsupportedModelError, match=r"buffer of 3 detectors is too small.*D\d+"):
        compiled(NAME, memory(20), commit=16, buffer=3)


def test_a_score_that_differs_only_in_the_buffer_costs_no_confidence():
    dem = colour_code(5, 20, 0.003).detector_error_model()
    events, _ = sample(dem, 400)
    ours, whole = (compiled(name, dem).decode_batch_soft(events) for name in (f"{NAME}:commit=18", "harmony_fast"))
    assert np.count_nonzero((ours.confidence < 0.2) & (whole.confidence > 0.9)) <= 1
