"""`fit_model` on shots whose true model is known."""

import itertools
import re
import warnings

import numpy as np
import pytest
import stim

import harmony_sinter
from harmony_sinter import fit_model
from harmony_sinter._files.models import model_of
from harmony_sinter._model.fitting.counting import count_parities
from harmony_sinter._model.fitting.subsets import Subsets
from harmony_sinter._model.ragged import Ragged

pytestmark = pytest.mark.filterwarnings("error")


def probabilities(dem):
    return np.array([error.args_copy()[0] for error in dem.flattened() if error.type == "error"])


def with_probabilities(dem, values):
    values = iter(values.tolist())
    return stim.DetectorErrorModel(re.sub(r"error\([^)]*", lambda _: f"error({next(values)}", str(dem.flattened())))


def sample(dem, shots):
    return dem.compile_sampler(seed=7).sample(shots)[0]


def divergence(truth, model):
    """Of the errors' distributions, in nats a shot."""
    p, q = probabilities(truth), probabilities(model)
    return np.sum(p * np.log(p / q) + (1 - p) * np.log((1 - p) / (1 - q)))


def code(task="surface_code:rotated_memory_x", distance=3, rounds=3, p=0.004):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **noise).detector_error_model()


def uneven(dem):
    given = probabilities(dem)
    return with_probabilities(dem, given * np.random.default_rng(1).lognormal(0, 0.7, len(given)))


@pytest.mark.parametrize("dem", [code(), code("color_code:memory_xyz", 5, 2, 0.002)], ids=["surface", "colour"])
def test_the_fit_converges_on_the_truth_and_few_shots_do_no_harm(dem):
    truth = uneven(dem)
    events = sample(truth, 400_000)
    start = divergence(truth, dem)
    few, some, more, most = (divergence(truth, fit_model(dem, events[:n])) for n in (30, 1000, 20_000, 400_000))
    assert few < 1.25 * start  # Even the overall scale is uncertain.
    assert start > some > 2 * more > 8 * most
    assert most < start / 30


def divergences_with_and_without_coordinates(seed, *, rounds_alike=True):
    """Of fits to a device whose errors are each off by a factor, which is the same in every round if they are alike."""
    dem = code(rounds=40)
    rng, points, factor_at, factors = np.random.default_rng(seed), dem.get_detector_coordinates(), {}, []
    for error in filter(lambda item: item.type == "error", dem.flattened()):
        own = np.array([points[target.val] for target in error.targets_copy() if target.is_relative_detector_id()])
        place = (own - [0, 0, own[:, 2].min() * rounds_alike]).tobytes()
        factors.append(factor_at.setdefault(place, rng.lognormal(0, 0.7)))
    truth = with_probabilities(dem, probabilities(dem) * factors)
    events = sample(truth, 2000)
    anonymous = stim.DetectorErrorModel(re.sub(r"detector\([^)]*\)", "detector", str(dem)))
    return divergence(truth, fit_model(dem, events)), divergence(truth, fit_model(anonymous, events))


def check_that_rounds_share():
    """The gain varies widely from one device to the next, so the firm limit is on the sum of several."""
    shared, apart = np.transpose([divergences_with_and_without_coordinates(seed) for seed in range(1, 6)])
    assert shared.sum() < 0.6 * apart.sum()
    assert np.all(shared < 0.8 * apart)


def test_rounds_share_what_they_learn_where_coordinates_show_that_they_are_alike():
    check_that_rounds_share()


@pytest.mark.parametrize("power", [0.0, 0.5], ids=["off", "weak"])
def test_that_check_fails_without_full_sharing(monkeypatch, power):
    monkeypatch.setattr("harmony_sinter._model.fitting.rounds._POWERS", (power,))
    with pytest.raises(AssertionError):
        check_that_rounds_share()


def test_sharing_does_no_harm_where_rounds_differ():
    shared, apart = divergences_with_and_without_coordinates(1, rounds_alike=False)
    assert shared < 1.02 * apart


def test_a_model_that_is_right_stays_put():
    dem = code()
    assert probabilities(fit_model(dem, sample(dem, 5000))) == pytest.approx(probabilities(dem), rel=0.15)


@pytest.mark.parametrize("factor", [1e-4, 0.1, 10])
def test_a_wrong_overall_scale_is_mended_by_few_shots(factor):
    truth = code()
    fitted = fit_model(with_probabilities(truth, factor * probabilities(truth)), sample(truth, 2000))
    assert probabilities(fitted) == pytest.approx(probabilities(truth), rel=0.4)


def test_only_probabilities_change():
    dem = stim.DetectorErrorModel("""
        error[a (1)\\C](0.01) D0 L1 ^ D1
        error(0.03) D1 D0
        error(0) D0
        error(0.07) L0
        error(0.08) D1 D1
        error(0.5) D6
        error(1) D7
        error(1e-320) D1
        repeat 3 {
            detector[t](1.5, 0) D2
            error(0.1) D2
            shift_detectors(0, 1) 1
        }
        error(0.6) D2
        logical_observable L3
    """)
    truth = probabilities(dem) * [4, 4, 1, 3, 3, 1, 1, 1, 0.5, 1, 2, 1.5]
    text = re.sub(r"\[a.*?\]", "", str(dem.flattened()))
    fitted = fit_model(dem, sample(with_probabilities(stim.DetectorErrorModel(text), truth), 200_000))

    def but_for_probabilities(model):
        return [(item.tag, item.targets_copy(), item.type == "error" or item.args_copy()) for item in model.flattened()]

    assert but_for_probabilities(fitted) == but_for_probabilities(dem)
    assert probabilities(fitted)[2:8].tolist() == probabilities(dem)[2:8].tolist()
    assert np.delete(probabilities(fitted), [3, 4]) == pytest.approx(np.delete(truth, [3, 4]), rel=0.08)


def test_an_error_with_many_detectors():
    wide = " ".join(f"D{index}" for index in range(40))
    dem = stim.DetectorErrorModel(f"error(0.02) {wide}\n" + "\n".join(f"error(0.02) D{k} D{k + 1}" for k in range(45)))
    truth = with_probabilities(dem, np.array([0.06] + [0.01] * 45))
    assert probabilities(fit_model(dem, sample(truth, 100_000))) == pytest.approx(probabilities(truth), rel=0.15)


def erasure_circuit(erasure, flip):
    lines = [f"X_ERROR({flip}) 0 1 2 3 4", f"HERALDED_ERASE({erasure}) 0 1 2 3 4", "MZZ 0 1 1 2 2 3 3 4", "M 0"]
    detectors = [f"DETECTOR rec[-{k}]" for k in range(2, 11)]
    return stim.Circuit("\n".join([*lines, *detectors, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def test_heralded_errors_exclude_each_other_and_keep_their_ratios():
    device, guess = erasure_circuit(0.1, 0.01), erasure_circuit(0.03, 0.02)
    truth, dem = (model_of(each) for each in (device, guess))
    fitted = fit_model(dem, device.compile_detector_sampler(seed=3).sample(1_000_000))
    # Taking them to be independent would put the unheralded flips 30% too low.
    assert probabilities(fitted) == pytest.approx(probabilities(truth), rel=0.1)
    assert len(set((probabilities(fitted) / probabilities(dem)).round(9))) == 5 + 5
    method = harmony_sinter.decoder("harmony_correlated").compile_decoder_for_dem(dem=fitted).method
    assert "5 heralds" in method


def test_correlations_that_the_model_lacks_do_not_drain_its_other_errors():
    dem = code(distance=5, rounds=3, p=0.006)
    rng = np.random.default_rng(2)
    quiet, loud = (
        sample(with_probabilities(dem, probabilities(dem) * f), n) for f, n in ((0.7, 85_000), (2.7, 15_000))
    )
    ratios = probabilities(fit_model(dem, rng.permutation(np.vstack([quiet, loud])))) / probabilities(dem)
    assert 0.5 < np.quantile(ratios, 0.02) < np.quantile(ratios, 0.98) < 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda bits: 0, "D7 never fired in 20,000 shots"),
        (lambda bits: 1, "D7 fired in all 20,000 shots"),
        (lambda bits: ~bits, "D7 disagreed with the model in most shots"),
    ],
)
def test_a_faulty_detector_is_named_and_spoils_nothing(fault, message):
    dem = code()
    events = sample(dem, 20_000)
    events[:, 7] = fault(events[:, 7])
    with pytest.warns(UserWarning, match=f"^{message}"):
        fitted = fit_model(dem, events)
    assert probabilities(fitted) == pytest.approx(probabilities(dem), rel=0.15)


def test_detectors_that_fire_without_a_cause_or_are_all_silent():
    dem = stim.DetectorErrorModel("error(0.1) D0\ndetector D1")
    with pytest.warns(UserWarning, match="^D1 changed from shot to shot"):
        fit_model(dem, [[0, 1], [1, 0]])
    with pytest.warns(UserWarning, match="^D0 never fired"):
        assert fit_model(dem, np.zeros((1000, 2), bool)) == dem


def test_every_form_of_the_same_shots_gives_the_same_model():
    dem = code()
    events = sample(uneven(dem), 9000)
    expected = fit_model(dem, events)
    packed = np.packbits(events, axis=1, bitorder="little")
    untouched = packed.copy()
    for form in (events[::-1], events.astype(float), events.tolist(), np.split(events, [0, 1, 70, 8500])):
        assert fit_model(dem, form) == expected
    assert fit_model(dem, iter(np.split(packed, 9)), bit_packed=True) == expected
    assert np.array_equal(packed, untouched)
    assert fit_model(dem, events[:0]) == fit_model(dem, []) == dem


@pytest.mark.parametrize("shots", [1, 2, 100, 5000])
def test_any_small_model_and_any_shots_give_valid_probabilities(small_model, shots):
    dem = stim.DetectorErrorModel(small_model["dem"])
    given = probabilities(dem)
    for rate in (0, 0.1, 0.5, 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            fitted = probabilities(fit_model(dem, np.random.default_rng(0).random((shots, dem.num_detectors)) < rate))
        assert np.all((fitted >= 0) & (fitted <= 1) & ((fitted > 0) == (given > 0)))


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (np.zeros((5, 3), np.uint8), "pass bit_packed=True"),
        (np.zeros(24), r"shape \(24,\)"),
        (np.full((2, 24), np.nan), "must be 0 or 1"),
        ([np.zeros((9, 24)), np.full((1, 24), 2)], "Counting from shot 9: .* shot 0 has 2"),
        ("events.b8", "Expected an array"),
        (None, "Expected an array"),
    ],
)
def test_bad_events(events, message):
    with pytest.raises(ValueError, match=message):
        fit_model(code(), events)


def test_a_circuit_is_no_model():
    with pytest.raises(TypeError, match="DetectorErrorModel"):
        fit_model(stim.Circuit(), [])


def test_counts_shared_strengths_and_variances_agree_with_their_definitions():
    errors, p = [[0], [0, 1], [1, 2, 3], [0, 1, 2, 3], [2], [3, 4]], np.array([0.05, 0.1, 0.02, 0.04, 0.08, 0.03])
    subsets = Subsets(Ragged.from_lists(errors), Ragged.from_lists([[0, 4]]))
    sets = [row.tolist() for members in subsets.members for row in members]
    within = {part for row in [*errors, [0, 4]] for size in range(5) for part in itertools.combinations(row, size)}
    assert sorted(map(tuple, sets)) == sorted(within)

    flips = Ragged.from_lists(errors).to_matrix(5).toarray()
    runs, shots = 400, 2000
    events = (np.random.default_rng(0).random((runs, shots, len(p))) < p) @ flips % 2
    counts = [
        count_parities([np.packbits(run, axis=1, bitorder="little")], subsets, np.zeros(5, bool)) for run in events
    ]
    assert counts[0].odd.tolist() == [np.sum(events[0][:, each].sum(axis=1) % 2) for each in sets]

    estimates = np.array([subsets.shared_strengths(each.mean_signs) for each in counts])[:, 1:]
    shared = np.array([0] + [-np.log1p(-2 * p) @ flips[:, each].all(axis=1) for each in sets[1:]])
    assert estimates.mean(axis=0) == pytest.approx(shared[1:], abs=0.004)
    assert estimates.var(axis=0) * shots == pytest.approx(subsets.variances(subsets.mean_signs(shared))[1:], rel=0.25)
