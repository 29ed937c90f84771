"""Names, labels, and the settings that concern each decoder."""

import copy
import pickle
import re
import warnings

import numpy as np
import pytest
import stim

import harmony_sinter
from harmony_sinter._decoders import labels, registry
from harmony_sinter._decoders.settings import Settings

CIRCUIT = harmony_sinter.paper_circuit("phenomenological", distance=3, p=0.06)
DEM = CIRCUIT.detector_error_model(decompose_errors=True)
# Too many detectors for a table, then a herald and a detector that nothing flips.
HERALDED = (
    harmony_sinter.paper_circuit("phenomenological", distance=5, p=0.06, rounds=2)
    .detector_error_model(decompose_errors=True)
    .flattened()
)
HERALDED += stim.DetectorErrorModel("error(0.2) D90\nerror(0.2) D90 ^ D0 D1\ndetector D91")
ONE_OF_EACH = [family.name(family.presets[len(family.presets) // 2]) for family in registry.FAMILIES]
OTHER_VALUES = {
    "seed": 2**64 - 1,
    "alphas": (0.5, 1e-7, 1),
    "threads": 2,
    "min_confidence": np.float64(0.25),
    "discard_impossible": np.True_,
    "gauge": False,
    "max_memory_bytes": 10**8,
    "herald_misreading": 0,
    "max_work": 0,
    "commit": 10,
    "buffer": 30,
}
pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect on")


def test_every_setting_has_a_spelling():
    assert Settings(**OTHER_VALUES).changed().keys() == labels.SETTINGS.keys() == vars(Settings()).keys()


def test_labels_keep_their_spelling():
    assert harmony_sinter.decoder("harmony_best", **OTHER_VALUES).label == (
        "harmony_best:alphas=0.5,1e-07,1:discard_impossible=true:gauge=false:herald_misreading=0"
        ":max_memory_bytes=100000000:min_confidence=0.25:seed=18446744073709551615"
    )


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_label_names_the_same_decoder(name):
    """So the settings that it leaves out change nothing."""
    given = harmony_sinter.decoder(name, **OTHER_VALUES)
    labelled = harmony_sinter.decoder(given.label)
    assert labelled.label == given.label == pickle.loads(pickle.dumps(labelled)).label
    events = CIRCUIT.compile_detector_sampler(seed=1).sample(100)
    first, second = (each.compile_decoder_for_dem(dem=DEM).decode_batch_soft(events) for each in (given, labelled))
    assert np.array_equal(first.predictions, second.predictions)
    assert first.confidence == pytest.approx(second.confidence)


def outcome(name, settings):
    """All that a user sees of some shots, and the warnings."""
    events = HERALDED.compile_sampler(seed=1).sample(100)[0]
    events[0, -1] = "discard_impossible" in settings
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            compiled = harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(dem=HERALDED)
            soft = compiled.decode_batch_soft(events)
            seen = compiled.method, soft.predictions.tolist(), soft.confidence.tolist(), soft.discarded.tolist()
        except harmony_sinter.UnsupportedModelError:
            seen = None
    return seen, [str(each.message) for each in caught]


@pytest.mark.parametrize(
    "name",
    [
        *("harmony_hypergraph", "harmony_mwpm", "harmony_correlated", "harmony_tnml_2"),
        *("harmony_vote_1", "harmony_sum_3", "harmony_layered_1_3", "harmony_layered_3_1", "harmony_layered_2_5"),
    ],
)
def test_a_setting_works_or_warns_and_names_a_decoder_that_has_it(name):
    strong = {"alphas": (0.1, 0.1, 0.1), "min_confidence": 0.99, "max_memory_bytes": 1, "herald_misreading": 0.2}
    default, messages = outcome(name, {})
    assert default and not messages
    for setting, value in (OTHER_VALUES | strong).items():
        seen, messages = outcome(name, {setting: value})
        if seen != default or setting == "threads":
            assert not messages
        else:
            (other,) = re.findall(f"{setting} has no effect on {name}: .* such as (harmony_\\w+)", str(messages))
            assert other != name and setting in registry.look_up(other).family.settings


def test_harmony_best_does_not_warn_of_settings_that_it_uses():
    compiled = harmony_sinter.decoder("harmony_best").compile_decoder_for_dem(dem=HERALDED)
    _, messages = outcome("harmony_best", {"seed": 1, "gauge": False})
    assert len(messages) == ("network" not in compiled.method)


@pytest.mark.parametrize(
    ("label", "why"),
    [
        ("harmony_mle_9:alphas=0,0,0:min_confidence=0.9", "always 1"),
        ("harmony_mle_9:alphas=0,0,0:seed=1", "nothing is perturbed"),
        ("harmony_fast:seed=1", "exactly"),
        ("harmony_best:gauge=false", "no tensor network"),
        ("harmony_fast:herald_misreading=0", "no heralds"),
    ],
)
def test_a_setting_that_other_settings_or_the_model_defeat_warns(label, why):
    with pytest.warns(UserWarning, match=why):
        harmony_sinter.decoder(label).compile_decoder_for_dem(dem=stim.DetectorErrorModel("error(0.1) D0 L0"))


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("harmony_mwpm:seed=1", "harmony_mwpm has no setting seed.* such as harmony_fast"),
        ("harmony_fast:sed=1", "Did you mean 'seed'"),
        ("harmony_fast:seed=nan", "whole number"),
        ("harmony_fast:alphas=1,2", "three numbers"),
        ("harmony_fast:", "no setting ''"),
        ("harmony_fats:seed=1", "Did you mean 'harmony_fast'"),
    ],
)
def test_bad_labels(label, message):
    with pytest.raises(ValueError, match=message):
        harmony_sinter.decoder(label)


def test_every_decoder_is_the_public_type_and_says_what_it_does():
    decoders = [harmony_sinter.decoder(name).compile_decoder_for_dem(dem=DEM) for name in ONE_OF_EACH]
    assert all(isinstance(each, harmony_sinter.CompiledDecoder) for each in decoders)
    assert len({each.method for each in decoders}) == len(decoders)


def test_a_call_that_a_decoder_cannot_answer_names_one_that_can():
    network = harmony_sinter.decoder("harmony_tnml_4").compile_decoder_for_dem(dem=DEM)
    with pytest.raises(ValueError, match=r"harmony_tnml_4 .* harmony_best"):
        network.decode_to_errors(np.zeros(DEM.num_detectors))
    with pytest.raises(ValueError, match=r"harmony_tnml_4 .* harmony_mle_10"):
        network.decode_members([])


def test_a_compiled_decoder_keeps_the_model_that_it_was_given():
    dem = stim.DetectorErrorModel("error(0.1) D0 L0")
    compiled = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=dem)
    dem.clear()
    assert copy.deepcopy(compiled).decode_batch([[1]]).all()
