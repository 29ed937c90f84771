"""Windows do all that a whole shot does: corrections, redundant detectors, heralds and per-shot probabilities."""

import itertools
import re

import numpy as np
import pytest
import stim
from compiling import compiled
from streaming_models import erasures, failures, memory, random_loops, sample

import harmony_sinter
from benchmarks.family_circuits import colour_code
from harmony_sinter._decoders.streaming import stretches

NAME = "harmony_streaming"


def own_probabilities(dem):
    return np.array([each.args_copy()[0] for each in dem.flattened() if each.type == "error"])


def replayed(dem, happened):
    return dem.compile_sampler().sample(len(happened), recorded_errors_to_replay=happened)[:2]


def assert_corrects(decoder, dem, events, **given):
    """Stim replays each correction, which must give the shot and its prediction. Returns them as a table."""
    chosen = np.zeros((len(events), dem.num_errors), dtype=bool)
    for row, errors in zip(chosen, decoder.decode_batch_to_errors(events, **given), strict=True):
        row[errors] = True
    again, flips = replayed(dem, chosen)
    assert np.array_equal(again, events) and np.array_equal(flips, decoder.decode_batch(events, **given))
    return chosen


def with_redundant(dem, width, terms):
    """Each round of `width` detectors ends in one more for each set of terms, which is their sum."""
    wider, lines = width + len(terms), []
    for error in (each for each in dem.flattened() if each.type == "error"):
        targets = [each for each in error.targets_copy() if not each.is_separator()]
        flipped, sums = set(), set()
        for target in targets:
            if target.is_relative_detector_id():
                time, place = divmod(target.val, width)
                flipped ^= {f"D{time * wider + place}"}
                sums ^= {f"D{time * wider + width + k}" for k, each in enumerate(terms) if place in each}
            else:
                flipped ^= {str(target)}
        lines.append(f"error({error.args_copy()[0]}) {' '.join(sorted(flipped | sums))}")
    return stim.DetectorErrorModel("\n".join(lines))


def model_of(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


MODELS = {
    "surface": lambda: memory(60, p=0.003),
    "colour": lambda: colour_code(3, 130, 0.001).detector_error_model(),
    "erasures": lambda: erasures(100, "HERALDED_ERASE(0.1)"),
    "biased heralds": lambda: erasures(100, "HERALDED_PAULI_CHANNEL_1(0.03, 0.12, 0, 0)"),
    "redundant": lambda: with_redundant(memory(90, p=0.003), 8, [{0}, {1, 2}]),
}


@pytest.mark.parametrize("kind", MODELS)
def test_corrections_are_as_light_as_those_of_whole_shots(kind):
    dem = MODELS[kind]()
    events, own = sample(dem, 60)[0], own_probabilities(dem)
    decoder = compiled(NAME, dem)
    assert decoder.has_windows
    ours, whole = (assert_corrects(each, dem, events) for each in (decoder, compiled("harmony_fast", dem)))
    weights = np.log((1 - own) / own)
    assert np.sum(ours @ weights) <= 1.01 * np.sum(whole @ weights)
    assert np.array_equal(decoder.decode_to_errors(events[3]), np.flatnonzero(ours[3]))
    assert decoder.decode_batch_to_errors(events[:0]) == []


@pytest.mark.parametrize("seed", range(12))
def test_corrections_under_any_probabilities_are_the_errors_that_the_events_decide(seed):
    rng = np.random.default_rng(seed)
    while not 40 < (dem := random_loops(rng, invertible=True)).num_detectors < 300:
        pass
    decoder = compiled(NAME, dem, commit=int(rng.integers(5, 14)), buffer=int(rng.integers(3, 7)))
    probabilities = rng.choice([0, 0.01, 0.3, 0.7, 1], (20, dem.num_errors))
    happened = rng.random(probabilities.shape) < probabilities
    given = {"errors": np.arange(dem.num_errors), "probabilities": probabilities}
    assert decoder.has_windows
    assert np.array_equal(assert_corrects(decoder, dem, replayed(dem, happened)[0], **given), happened)


@pytest.mark.parametrize("terms", [[{0}], [{0}, {0}, {3}], [{1, 2}, {5, 6}]], ids=str)
def test_redundant_detectors_change_no_answer(terms):
    plain = with_redundant(memory(90, p=0.004), 8, [])
    wider = with_redundant(memory(90, p=0.004), 8, terms)
    happened = np.random.default_rng(0).random((500, plain.num_errors)) < own_probabilities(plain)
    (events, flips), (more, _) = replayed(plain, happened), replayed(wider, happened)
    expected, decoder = compiled(NAME, plain).decode_batch_soft(events), compiled(NAME, wider)
    soft = decoder.decode_batch_soft(more)
    assert decoder.has_windows and decoder.method.startswith("correlated matching")
    assert failures(soft.predictions, flips) <= 1.05 * failures(expected.predictions, flips) + 3
    assert np.sum(1 - soft.confidence) == pytest.approx(np.sum(1 - expected.confidence), rel=0.1)
    more[7, 40 * (8 + len(terms)) + 8] ^= True
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError, match="shot 7"):
        decoder.decode_batch(more)


def test_windows_that_differ_on_a_redundant_detector_all_keep_it(monkeypatch):
    dem, calls = with_redundant(memory(90, p=0.001), 8, [{0}, {1, 2}]), itertools.count()
    events, _ = sample(dem, 200)
    found = stretches.redundant_in
    monkeypatch.setattr(stretches, "redundant_in", lambda *a, **k: found(*a, **k)[: 0 if next(calls) == 2 else None])
    soft = compiled(NAME, dem, commit=30, buffer=70).decode_batch_soft(events)
    assert next(calls) > 3 and soft.confidence.min() > 0.1


def heralds_in(decoder):
    return re.findall(r"on ([\d,]+) heralds", decoder.method)


def with_a_few_heralds():
    """Too few in any one window to pass for a channel, beside look-alikes at the ends of a chain."""
    lines = []
    for time in range(120):
        a, b, herald = 3 * time, 3 * time + 1, 3 * time + 2
        lines += [f"error(0.02) D{a} L0", f"error(0.02) D{a} D{b}", f"error(0.02) D{b}"]
        lines += [f"error(0.02) D{each} D{each + 3}" for each in (a, b) if time < 119]
        lines += [f"error(0.05) D{herald}", f"error(0.2) D{herald} D{a} D{b}"][: 1 + (time % 30 == 7)]
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.parametrize(
    "model",
    [
        MODELS["erasures"],
        MODELS["biased heralds"],
        lambda: with_redundant(erasures(100, "HERALDED_ERASE(0.1)"), 5, [{0}]),
        with_a_few_heralds,
    ],
)
def test_windows_read_the_heralds_that_a_whole_shot_reads(model):
    dem = model()
    fast, (events, flips) = compiled("harmony_fast", dem), sample(dem, 500)
    for settings in ({"commit": 30, "buffer": 41}, {"commit": 17, "buffer": 29}):
        decoder = compiled(NAME, dem, **settings)
        assert decoder.has_windows and heralds_in(decoder) == heralds_in(fast) != []
        assert failures(decoder.decode_batch(events), flips) <= 1.1 * failures(fast.decode_batch(events), flips) + 5


def test_a_buffer_grows_to_hold_what_two_errors_of_a_herald_flip_together():
    outcomes = ["D4", "D4 ^ D0 L0", "D4 ^ D7"]
    edges = ["D0 L0", "D0 D1", "D1 D2", "D2 D3", "D3", "D1 D3", "D0 D2"]
    lines = [f"error(0.02) {each}" for each in outcomes + edges]
    dem = stim.DetectorErrorModel("\n".join(["repeat 60 {", *lines, "shift_detectors 5", "}", "error(0.01) D2"]))
    decoder, fast, (events, _) = (
        compiled(NAME, dem, commit=11, buffer=4),
        compiled("harmony_fast", dem),
        sample(dem, 200),
    )
    assert heralds_in(decoder) == heralds_in(fast) != [] and "buffer of up to 7" in decoder.method
    assert_corrects(decoder, dem, events)


@pytest.mark.parametrize("kind", ["erasures", "biased heralds"])
def test_probabilities_of_heralded_errors_act_as_they_do_on_whole_shots(kind):
    dem, rng = MODELS[kind](), np.random.default_rng(0)
    own = own_probabilities(dem)
    probabilities = own * rng.choice([0, 0.05, 4], (300, len(own)), p=[0.3, 0.45, 0.25])
    events, flips = replayed(dem, rng.random(probabilities.shape) < probabilities)
    given = {"errors": np.arange(len(own)), "probabilities": probabilities}
    decoder = compiled(NAME, dem, commit=40, buffer=32)
    ours, whole = decoder.decode_batch(events, **given), compiled("harmony_fast", dem).decode_batch(events, **given)
    assert failures(ours, flips) <= 1.1 * failures(whole, flips) + 3 < failures(decoder.decode_batch(events), flips)


def test_probabilities_of_errors_that_flip_no_detector_merge_with_their_copies():
    dem = "repeat 301 {\nerror(0.1) D0\nerror(0.001) L0\nshift_detectors 1\n}"
    given = {"errors": [1, 301, 601], "probabilities": [[0.001, 0.001, 0.001], [0.9, 0, 0.2], [1, 1, 0]]}
    ours, whole = (
        compiled(name, dem).decode_batch_soft(np.zeros((3, 301)), **given) for name in (NAME, "harmony_fast")
    )
    assert ours.predictions.tolist() == whole.predictions.tolist() == [[False], [True], [False]]
    assert ours.confidence == pytest.approx(whole.confidence)


def test_an_error_of_probability_zero_explains_no_shot_until_it_is_given_another():
    decoder = compiled(NAME, "repeat 400 {\nerror(0.1) D0\nerror(0) D1 L0\nshift_detectors 2\n}")
    events = [np.arange(800) == 401]
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError, match="D401"):
        decoder.decode_batch(events)
    assert decoder.has_windows and decoder.decode_batch(events, errors=[401], probabilities=[[0.1]]).all()
