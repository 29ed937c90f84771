"""The tensor-network decoders as users meet them: limits, flags, repeatability and Ctrl-C."""

import _thread
import gc
import pickle
import threading
import time

import numpy as np
import pytest
import stim
from tensor_oracles import only_network, random_model, sample

import harmony_sinter
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.tensor_network import parts
from harmony_sinter._decoders.tensor_network.likelihood import MaximumLikelihood, estimate_cost
from harmony_sinter._decoders.tensor_network.mps import MpsContraction
from harmony_sinter._errors import ImpossibleSyndromeError, UnsupportedModelError
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._paper_circuit import paper_circuit


def compiled(name, dem, **settings):
    return harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(dem=dem)


def paper_model(family, distance, p, rounds=None):
    return paper_circuit(family, distance=distance, p=p, rounds=rounds).detector_error_model()


@pytest.mark.parametrize(("name", "distance"), [("harmony_tnml_exact", 3), ("harmony_tnml_4", 5)])
def test_results_depend_only_on_the_model_and_the_shot(name, distance):
    dem = paper_model("phenomenological", distance, 0.06).flattened()
    events, _ = sample(dem, 23)
    decoder = compiled(name, dem)
    expected = decoder.decode_batch_soft(events).class_probabilities
    lines = str(dem).splitlines()
    shuffled = stim.DetectorErrorModel("\n".join(np.random.default_rng(0).permutation(lines)))
    for other in pickle.loads(pickle.dumps(decoder)), compiled(name, dem, threads=3), compiled(name, shuffled):
        assert np.array_equal(other.decode_batch_soft(events[::-1]).class_probabilities[::-1], expected)
    singles = [decoder.decode_batch_soft(shot[None]).class_probabilities[0] for shot in events]
    assert np.array_equal(singles, expected)
    assert decoder.decode_batch_soft(events[:0]).class_probabilities.shape == (0, 2)


def test_exact_gives_the_same_numbers_with_room_for_only_one_shot():
    dem = paper_model("repetition", 7, 0.05)
    events, _ = sample(dem, 9)
    tight = compiled("harmony_tnml_exact", dem, max_memory_bytes=8 << 9).decode_batch_soft(events)
    assert np.array_equal(tight.confidence, compiled("harmony_tnml_exact", dem).decode_batch_soft(events).confidence)


def test_a_wide_model_is_refused_with_an_estimate_and_a_remedy():
    with pytest.raises(UnsupportedModelError, match=r"hold 5\d detectors.*about \d+ PiB.*harmony_tnml_CHI"):
        compiled("harmony_tnml_exact", paper_model("circuit", 7, 0.001))
    with pytest.raises(UnsupportedModelError, match="max_memory_bytes=1,000 "):
        compiled("harmony_tnml_exact", paper_model("repetition", 11, 0.01), max_memory_bytes=1000)


def test_a_bond_past_the_memory_limit_is_refused():
    with pytest.raises(UnsupportedModelError, match=r"Bond dimension 1024 .* max_memory_bytes"):
        compiled("harmony_tnml_1024", paper_model("phenomenological", 9, 0.01))


def test_too_many_open_detectors_are_refused():
    dem = stim.DetectorErrorModel("error(0.1) L0 " + " ".join(f"D{k}" for k in range(2000)) + "\nerror(0.1) L0")
    with pytest.raises(UnsupportedModelError, match="2,001 detectors and observables open at once"):
        compiled("harmony_tnml_8", dem)


@pytest.mark.parametrize("name", ["harmony_tnml_exact", "harmony_tnml_4"])
def test_the_limit_on_observables_counts_independent_ones_in_one_part(name):
    def star(count):
        return stim.DetectorErrorModel("\n".join(["error(0.3) D0"] + [f"error(0.01) D0 L{k}" for k in range(count)]))

    soft = compiled(name, star(16)).decode_batch_soft([[1]])
    assert not soft.predictions.any()
    assert soft.confidence[0] == pytest.approx(0.3 * 0.99**16 / ((1 - 0.4 * 0.98**16) / 2), rel=1e-4)
    with pytest.raises(UnsupportedModelError, match=r"17 observables.* all but 16"):
        compiled(name, star(17))

    separate = stim.DetectorErrorModel("\n".join(f"error(0.2) D{k} L{k}\nerror(0.01) D{k}" for k in range(100)))
    events = np.random.default_rng(0).random((5, 100)) < 0.5
    assert np.array_equal(compiled(name, separate).decode_batch(events), events)


@pytest.mark.parametrize("name", ["harmony_tnml_exact", "harmony_tnml_2"])
def test_an_observable_on_every_qubit_of_a_long_code(name):
    inner = [f"error(0.1) D{k - 1} D{k} L{k}" for k in range(1, 100)]
    dem = stim.DetectorErrorModel("\n".join(["error(0.1) D0 L0", *inner, "error(0.1) D99 L100"]))
    events, flips = sample(dem, 20)
    assert np.array_equal(compiled(name, dem).decode_batch(events), flips)


@pytest.mark.parametrize("name", ["harmony_tnml_exact", "harmony_tnml_4"])
def test_an_impossible_syndrome_is_named_or_discarded(name):
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 L0\nerror(0.2) D1 D2\nerror(0.2) D0 D2")
    events = [[1, 1, 0], [1, 0, 0]]
    with pytest.raises(ImpossibleSyndromeError):
        compiled(name, dem).decode_batch(events)
    assert compiled(name, dem, discard_impossible=True).decode_batch_soft(events).discarded.tolist() == [False, True]


def test_odd_coordinates_do_not_change_the_answer():
    dem = paper_model("phenomenological", 3, 0.05).flattened()
    errors = [str(line) for line in dem if line.type == "error"]
    events, _ = sample(dem, 10)
    expected = compiled("harmony_tnml_exact", dem).decode_batch_soft(events).class_probabilities
    for point in ["({k})", "(0, 0, 0)", "(1e308, -1e308, {k})", "({k}, 1, 2, 3, 4, 5)"]:
        declared = [f"detector{point.format(k=k * 7 % 24)} D{k}" for k in range(24)]
        for lines in declared, declared[:5]:
            other = stim.DetectorErrorModel("\n".join(errors + lines))
            actual = compiled("harmony_tnml_8", other).decode_batch_soft(events).class_probabilities
            np.testing.assert_allclose(actual, expected, atol=1e-2)


def test_shuffled_detectors_without_coordinates_are_put_back_in_order():
    dem = paper_model("repetition", 5, 0.05, rounds=40).flattened()
    new_index = np.random.default_rng(0).permutation(dem.num_detectors)
    shuffled = stim.DetectorErrorModel()
    for line in dem:
        if line.type == "error":
            targets = [
                stim.target_relative_detector_id(new_index[t.val]) if t.is_relative_detector_id() else t
                for t in line.targets_copy()
            ]
            shuffled.append("error", line.args_copy(), targets)
    events, _ = sample(dem, 10)
    expected = compiled("harmony_tnml_exact", dem).decode_batch_soft(events).class_probabilities
    events = events[:, np.argsort(new_index)]
    np.testing.assert_allclose(
        compiled("harmony_tnml_exact", shuffled).decode_batch_soft(events).class_probabilities, expected
    )
    approximate = MpsContraction(only_network(shuffled), 8, True, 2**30).contract(pack(events))
    np.testing.assert_allclose(approximate.probabilities, expected, atol=1e-2)


def test_a_negative_contraction_is_retried_and_otherwise_flagged():
    dem = paper_model("phenomenological", 5, 0.04)
    events, _ = sample(dem, 200)
    decoder = compiled("harmony_tnml_2", dem, gauge=False)
    ((_, contraction),) = decoder._runner.engine.likelihood._parts
    events = events[contraction.attempt(pack(events), contraction.first)[0].unreliable]
    assert len(events) > 0
    retried = decoder.decode_batch_soft(events)
    assert not retried.unreliable.all()

    contraction.retry = contraction.first
    flagged = decoder.decode_batch_soft(events)
    assert flagged.unreliable.all() and not flagged.confidence.any()
    assert (flagged.class_probabilities >= 0).all()
    np.testing.assert_allclose(flagged.class_probabilities.sum(axis=1), 1)


def test_a_state_that_underflows_is_flagged():
    dem = paper_model("phenomenological", 5, 1e-200)
    events, _ = sample(paper_model("phenomenological", 5, 0.05), 3)
    soft = compiled("harmony_tnml_4", dem).decode_batch_soft(events)
    assert soft.unreliable.all() and not soft.confidence.any()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", ["harmony_tnml_exact", "harmony_tnml_128"])
def test_ctrl_c_interrupts_a_single_slow_shot(name, threads):
    dem = paper_model("repetition", 21, 0.1, 100) if "exact" in name else paper_model("phenomenological", 7, 0.1)
    decoder, (events, _) = compiled(name, dem, threads=threads), sample(dem, 2)
    gc.collect()  # Python drops an interrupt that lands in a finalizer.
    timer = threading.Timer(0.2, _thread.interrupt_main)
    start = time.process_time()
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        decoder.decode_batch(events)
    # One shot takes tens of seconds, so this tells stopping from finishing and is no test of speed.
    assert time.process_time() - start < 5


def test_the_quick_estimate_of_cost_is_near_the_planned_one():
    for dem in paper_model("phenomenological", 5, 0.04), paper_model("circuit", 5, 0.004, rounds=3):
        mechanisms = read_mechanisms(dem)
        assert 0.5 < estimate_cost(mechanisms, 8) / MaximumLikelihood(mechanisms, Settings(), 8).cost < 2


def test_giving_up_on_elimination_changes_no_answer(monkeypatch):
    dem = random_model(1, observables=8, errors=9, odd=False)
    events, _ = sample(dem, 50)
    expected = compiled("harmony_tnml_exact", dem).decode_batch_soft(events).class_probabilities
    assert next(parts.split(read_mechanisms(dem), np.empty((6, 0)))).network.num_observables < 8
    monkeypatch.setattr(parts, "_ELIMINATION_BUDGET", 0)
    actual = compiled("harmony_tnml_exact", dem).decode_batch_soft(events).class_probabilities
    np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_exact_agrees_with_the_tensor_network_shipped_with_sycamore(data_dir):
    folder = data_dir / "sycamore" / "surface_code_bX_d3_r05_center_3_5"
    dem = stim.DetectorErrorModel.from_file(folder / "pij_from_odd_for_even.dem")
    events = stim.read_shot_data_file(path=folder / "detection_events.b8", format="b8", num_detectors=dem.num_detectors)
    path = folder / "obs_flips_predicted_by_tensor_network_contraction.01"
    shipped = stim.read_shot_data_file(path=path, format="01", num_observables=1)
    assert (compiled("harmony_tnml_exact", dem).decode_batch(events[:2000:2]) != shipped[:2000:2]).sum() <= 1


@pytest.mark.parametrize("name", ["color_superdense_d5_p0.001_X", "transcx_d3_p0.002_X"])
def test_codes_that_matching_finds_hard_are_decoded(data_dir, name):
    dem = stim.Circuit.from_file(data_dir / "circuits" / f"{name}.stim").detector_error_model(
        approximate_disjoint_errors=True
    )
    events, flips = sample(dem, 24, seed=1)
    soft = compiled("harmony_tnml_4", dem).decode_batch_soft(events)
    sure = soft.confidence > 0.99
    assert flips[sure].any() and np.array_equal(soft.predictions[sure], flips[sure])
