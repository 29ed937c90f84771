"""Default windows keep the distance of the whole experiment."""

import re

import numpy as np
import pytest
import stim
from compiling import compiled
from streaming_models import memory, repetition, sample, uneven_patches

import harmony_sinter
from harmony_sinter._model import memory as free_memory

NAME = "harmony_streaming"


def model(*arguments, **options):
    return stim.DetectorErrorModel("\n".join(repetition(*arguments, **options)))


def buffer_of(decoder):
    return int(re.search(r"buffer of up to (\d+)", decoder.method)[1])


def large_patch_first():
    lines = repetition(25, 20, lambda _: 0.06, lambda _: 0.06)
    lines += repetition(3, 700, lambda _: 1e-4, lambda _: 1e-4, index=lambda t, k: 480 + 2 * t + k, observable=1)
    return stim.DetectorErrorModel("\n".join(lines))


UNEVEN = {
    "stability": lambda: model(5, 400, lambda _: 0.05, lambda _: 0.1, is_stability=True),
    "check by check": lambda: model(41, 10, lambda _: 0.08, lambda _: 0.08, index=lambda t, k: 10 * k + t),
    "heavy misreading": lambda: model(7, 600, lambda _: 0.003, lambda _: 0.25),
    "a large patch first": large_patch_first,
    **{f"random {seed}": lambda seed=seed: uneven_patches(np.random.default_rng(seed)) for seed in range(6)},
}


def assert_as_good_as_whole_shots(dem, shots):
    events, flips = sample(dem, shots)
    ours, whole = ((compiled(name, dem).decode_batch(events) != flips).any(axis=1) for name in (NAME, "harmony_fast"))
    # Close calls that they settle differently fall either way.
    assert ours.sum() <= 1.05 * whole.sum() + 2 * np.sqrt(np.sum(ours != whole))


@pytest.mark.parametrize("kind", UNEVEN)
def test_windows_fail_no_more_often_than_whole_shots(kind):
    assert_as_good_as_whole_shots(UNEVEN[kind](), 200 if kind.startswith("random") else 1000)


@pytest.mark.parametrize(
    "name", ["stability_r34.stim", "listed_check_by_check.dem", "heavy_misreading.dem", "uneven_patches.dem"]
)
def test_nor_on_models_that_once_misled_them(data_dir, name):
    path = data_dir / "untuned" / name
    is_model = name.endswith("dem")
    dem = stim.DetectorErrorModel.from_file(path) if is_model else stim.Circuit.from_file(path).detector_error_model()
    assert_as_good_as_whole_shots(dem, 4000)


def test_a_long_stability_experiment_corrects_a_long_run_of_misreadings():
    decoder = compiled(NAME, model(5, 3000, lambda _: 0.01, lambda _: 0.01, is_stability=True))
    events = np.arange(12_000) == 4 * np.arange(14)[:, None]
    assert decoder.has_windows and decoder.decode_batch(events).all()


def test_a_buffer_holds_as_many_rounds_as_the_distance_however_quiet_they_are():
    for distance in (5, 9):
        decoder = compiled(NAME, model(distance, 500, lambda _: 0.01, lambda _: 1e-9))
        assert distance - 1 <= buffer_of(decoder) / (distance - 1) <= distance


def test_erasures_do_not_shorten_the_buffer():
    """Counted as errors, they would make the logical cycle look light."""
    lines = repetition(5, 300, lambda _: 1e-6, lambda _: 0.05, index=lambda t, k: 9 * t + k)
    for t in range(300):
        for k, edge in enumerate(["D{0} L0", "D{0} D{1}", "D{1} D{2}", "D{2} D{3}", "D{3}"]):
            herald = f"D{9 * t + 4 + k}"
            lines += [f"error(0.005) {herald}", f"error(0.005) {herald} ^ {edge.format(*range(9 * t, 9 * t + 4))}"]
    decoder = compiled(NAME, "\n".join(lines))
    rounds = 5 * -np.log(0.01 + 2e-3) / -np.log(2 * np.sqrt(0.05 * 0.95))
    assert "herald" in decoder.method and buffer_of(decoder) / 9 == pytest.approx(rounds, abs=1.5)


def test_windows_shrink_again_after_a_noisy_stretch():
    dem = model(5, 2000, lambda _: 0.01, lambda t: 0.2 if t < 300 else 0.01)
    decoder = compiled(NAME, dem)
    stream = decoder.stream()
    stream.push(np.zeros((1, 7000), bool))
    assert stream.pushed - stream.committed < 300 < 4 * buffer_of(decoder)


def test_links_that_never_end_are_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(free_memory, "available_bytes", lambda: 10**8)
    dem = "repeat 1000000000 {\nerror(0.5) D0 D1\nerror(0.01) D0 L0\nerror(0.01) D0\nshift_detectors 1\n}"
    with pytest.raises(harmony_sinter.UnsupportedModelError, match="Set buffer"):
        compiled(NAME, dem)
    assert compiled(NAME, dem, buffer=50).has_windows


def test_an_error_that_spans_too_much_is_named(monkeypatch):
    monkeypatch.setattr(free_memory, "available_bytes", lambda: 10**8)
    dem = "error(0.1) D0 D1000000\nrepeat 1000000000 {\nerror(0.1) D0 D1 L0\nshift_detectors 1\n}"
    with pytest.raises(harmony_sinter.UnsupportedModelError, match=r'"D0 D1000000" reaches 1,000,000 .* its [1-9]'):
        compiled(NAME, dem)


@pytest.mark.parametrize("rounds", [20, 1000])
def test_more_shots_than_fit_in_memory_are_refused(monkeypatch, rounds):
    decoder = compiled(NAME, memory(rounds))
    monkeypatch.setattr(free_memory, "available_bytes", lambda: 10**8)
    with pytest.raises(ValueError, match=r"A stream of 1,000,000 shots needs .* fewer side by side"):
        decoder.stream(10**6)
