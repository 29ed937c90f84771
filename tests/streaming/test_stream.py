"""Pushes, and what a stream says between them."""

import pickle

import numpy as np
import pytest
import sinter
from compiling import compiled
from odd_models import written_errors
from streaming_models import failures, memory, sample

import harmony_sinter
from benchmarks.family_circuits import colour_code

DEM = memory(30, p=0.004)
EVENTS, FLIPS = sample(DEM, 20)
TOTAL = DEM.num_detectors


@pytest.fixture(scope="module", params=[{"commit": 40, "buffer": 27}, {}], ids=["windows", "one window"])
def decoder(request):
    decoder = compiled("harmony_streaming", DEM, **request.param)
    assert decoder.has_windows == bool(request.param)
    return decoder


def assert_same(first, second):
    for name in ("predictions", "confidence", "discarded", "observable_confidence"):
        assert np.array_equal(getattr(first, name), getattr(second, name))


@pytest.mark.parametrize("most", [1, 9, 100, TOTAL])
def test_pushes_of_any_size_give_one_answer(decoder, most):
    stream, rng = decoder.stream(len(EVENTS)), np.random.default_rng(most)
    while stream.pushed < TOTAL:
        events = EVENTS[:, stream.pushed : stream.pushed + rng.integers(most + 1)]
        stream.push([events, np.asfortranarray(events), events.astype(np.uint8)][rng.integers(3)])
        assert stream.committed <= stream.pushed
        assert not decoder.has_windows or stream.committed > stream.pushed - 67
    assert stream.committed == TOTAL
    assert np.array_equal(stream.predictions, decoder.decode_batch(EVENTS))
    assert_same(stream.finish(), decoder.decode_batch_soft(EVENTS))


def test_predictions_so_far_are_those_of_the_committed_errors():
    stream = compiled("harmony_streaming", "repeat 99 {\nerror(0.1) D0 D1 L0\nshift_detectors 1\n}", commit=7).stream()
    happened = np.append(np.random.default_rng(0).random(99) < 0.3, False)
    for event in happened ^ np.roll(happened, 1):
        stream.push([[event]])
        assert stream.predictions[0, 0] == happened[: stream.committed].sum() % 2


def test_bad_calls_leave_the_stream_usable(decoder):
    stream = decoder.stream(len(EVENTS))
    stream.push(EVENTS[:, :100].astype(float))
    for events, message in [
        (EVENTS[0], r"needs \(20, k\)"),
        (EVENTS[1:, :5], r"needs \(20, k\)"),
        (np.full((20, 3), 2), "0 or 1"),
        (np.full((20, 3), "1"), "Convert them"),
        (EVENTS, "past the end: 100 of the model's 240"),
        (EVENTS[:, :141], "past the end"),
    ]:
        with pytest.raises(ValueError, match=message):
            stream.push(events)
    with pytest.raises(ValueError, match="Push the other 140"):
        stream.finish()
    stream.push(EVENTS[:, 100:])
    stream.finish()
    with pytest.raises(ValueError, match="finished"):
        stream.push(EVENTS[:, :0])
    assert_same(stream.finish(), decoder.decode_batch_soft(EVENTS))


def test_probabilities_may_arrive_with_their_detectors(decoder):
    rounds = np.array([((mask & -mask).bit_length() - 1) // 8 for _, mask, _ in written_errors(DEM)])
    probabilities = np.random.default_rng(0).choice([0, 0.001, 0.02, 0.6], (20, len(rounds)), p=[0.1, 0.6, 0.29, 0.01])
    stream = decoder.stream(20)
    for each in range(30):
        errors = np.flatnonzero(rounds == each)
        stream.push(EVENTS[:, :0], errors=errors, probabilities=probabilities[:, errors])
        with pytest.raises(ValueError, match="Name each error once"):
            stream.push(EVENTS[:, :1], errors=errors[:1], probabilities=probabilities[:, :1])
        stream.push(EVENTS[:, 8 * each : 8 * each + 8])
    whole = decoder.decode_batch_soft(EVENTS, errors=np.arange(len(rounds)), probabilities=probabilities)
    assert np.array_equal(stream.finish().predictions, whole.predictions)
    assert stream.finish().confidence == pytest.approx(whole.confidence)
    assert (whole.predictions != decoder.decode_batch(EVENTS)).any()


def test_probabilities_that_come_late_are_refused():
    dem = "repeat 300 {\nerror(0.1) D0\nerror(1) D0 L0\nshift_detectors 1\n}"
    stream = compiled("harmony_streaming", dem).stream()
    stream.push([[0]])
    with pytest.raises(ValueError, match="an earlier push"):
        stream.push([[0]], errors=[0, 3], probabilities=[[0.2, 0]])
    assert stream.pushed == 1
    stream.push(np.ones((1, 299)), errors=[3], probabilities=[[0]])
    assert stream.finish().predictions.tolist() == [[True]]


def test_threads_pickles_and_few_shots(decoder):
    soft = decoder.decode_batch_soft(EVENTS)
    threaded = compiled("harmony_streaming", DEM, threads=3, **decoder.__getstate__()[1].changed())
    for other in (threaded, pickle.loads(pickle.dumps(decoder))):
        assert_same(other.decode_batch_soft(EVENTS), soft)
    for shots in (0, 1):
        stream = decoder.stream(shots, confidence=False)
        stream.push(EVENTS[:shots])
        assert np.array_equal(stream.finish().predictions, soft.predictions[:shots])
        assert np.isnan(stream.finish().confidence).all()
        assert np.array_equal(decoder.decode_batch(EVENTS[:shots]), soft.predictions[:shots])
    with pytest.raises(ValueError, match="whole number"):
        decoder.stream(-1)


@pytest.mark.parametrize("name", ["harmony_fast", "harmony_streaming:commit=72"])
@pytest.mark.parametrize("by_matching", [True, False])
def test_a_capped_search_does_less_and_says_so(name, by_matching):
    dem = memory(10, distance=5, p=0.007) if by_matching else colour_code(5, 15, 0.003).detector_error_model()
    events, flips = sample(dem, 1000)
    free, ample, capped = (compiled(name, dem, max_work=cap).decode_batch_soft(events) for cap in (None, 10**9, 0))
    assert_same(free, ample)
    assert 0 < np.count_nonzero(capped.predictions != free.predictions) < 100
    assert capped.confidence.mean() < free.confidence.mean()
    assert failures(capped.predictions, flips) < 1.15 * np.sum(1 - capped.confidence)


def test_sinter_collects_with_it():
    circuit = harmony_sinter.paper_circuit("circuit", distance=3, p=0.002, rounds=50)
    (stats,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=circuit)],
        decoders=["harmony_streaming"],
        custom_decoders=harmony_sinter.sinter_decoders(),
        max_shots=2000,
    )
    assert stats.shots == 2000 and 20 < stats.errors < 130
