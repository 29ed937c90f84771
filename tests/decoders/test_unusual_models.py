"""Legal but unusual models, for every decoder."""

import numpy as np
import pytest
import stim
from compiling import compiled
from odd_models import (
    ALL_DECODERS,
    FINDING_ERRORS,
    effect_of,
    exact_failure,
    joint_distribution,
    random_lines,
    to_bits,
    to_mask,
    written_errors,
)

import harmony_sinter


@pytest.mark.parametrize("name", ["harmony_mle_100", "harmony_fast-by-matching", "harmony_best-by-matching"])
def test_small_models_are_decoded_nearly_as_well_as_by_the_most_likely_error(small_model, name):
    dem = stim.DetectorErrorModel(small_model["dem"])
    if not small_model["matchable"]:
        with pytest.raises(harmony_sinter.UnsupportedModelError, match=r"error\(0.07\) D0 D1 D2.*harmony_tnml_"):
            compiled(name, dem)
        return
    failure = exact_failure(compiled(name, dem), dem)
    assert 0.999 * small_model["maximum_likelihood_failure"] <= failure
    assert failure <= 1.25 * small_model["most_likely_error_failure"]


@pytest.mark.parametrize("name", FINDING_ERRORS)
def test_random_models(name):
    rng = np.random.default_rng(FINDING_ERRORS.index(name))
    explained = rejected = 0
    for _ in range(50):
        lines = random_lines(rng)
        dem = stim.DetectorErrorModel("\n".join(lines))
        errors, joint = written_errors(dem), joint_distribution(dem)
        possible = {syndrome for syndrome, _ in joint}
        events = to_bits(range(2**dem.num_detectors), dem.num_detectors)

        decoder = compiled(name, dem, discard_impossible=True)
        soft = decoder.decode_batch_soft(events)
        assert set(np.flatnonzero(~soft.discarded)) == possible
        assert np.all((soft.confidence >= 0) & (soft.confidence <= 1))
        assert np.array_equal(decoder.decode_batch(events), soft.predictions)
        shuffled = compiled(name, "\n".join(rng.permutation(lines)), discard_impossible=True)
        assert np.array_equal(shuffled.decode_batch(events), soft.predictions)

        for syndrome in sorted(possible)[:6]:
            detectors, observables = effect_of(errors, decoder.decode_to_errors(events[syndrome]))
            assert detectors == syndrome
            if (syndrome, to_mask(soft.predictions[syndrome])) in joint:
                assert observables == to_mask(soft.predictions[syndrome])
                explained += 1
        rejected += np.count_nonzero(soft.discarded)
    assert explained > 100 and rejected > 100


@pytest.mark.parametrize("name", ALL_DECODERS)
@pytest.mark.parametrize(
    ("dem", "shot", "detector"),
    [
        ("error(0.1) D0 L0\ndetector D2", [0, 0, 1], 2),
        ("error(0.1) D0 L0\nerror(0.1) D1 D2", [1, 0, 1], 2),
        ("error(0.1) D0 L0 ^ D1\nerror(0.1) D2", [0, 1, 1], 1),
    ],
    ids=["untouched", "no boundary", "never alone"],
)
def test_impossible_syndromes(name, dem, shot, detector):
    decoder = compiled(name, dem)
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError, match=f"shot 1 at detector D{detector}") as caught:
        decoder.decode_batch([[0, 0, 0], shot])
    assert (caught.value.shot, caught.value.detector) == (1, detector)
    assert decoder.decode_batch([[0, 0, 0]]).tolist() == [[False]]

    packed = np.packbits([[0, 0, 0], shot], axis=1, bitorder="little")
    discarding = compiled(name, dem, discard_impossible=True)
    assert discarding.decode_shots_bit_packed(bit_packed_detection_event_data=packed).tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize("name", [name for name in ALL_DECODERS if name != "harmony_mwpm"])
def test_heralded_errors_are_used(name):
    circuit = stim.Circuit("""
        HERALDED_ERASE(0.2) 0 1 2
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        DETECTOR rec[-3]
        X_ERROR(0.001) 0 1 2
        M 0 1 2
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    dem = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    # Two erased qubits that both flipped look, without the heralds, like a flip of the third.
    assert compiled(name, dem).decode_batch([[1, 1, 0, 0, 1], [0, 0, 1, 0, 1]]).tolist() == [[True], [False]]


@pytest.mark.parametrize("name", FINDING_ERRORS)
def test_an_error_of_many_pieces(name):
    lines = [f"error(0.01) D{k}" for k in range(200)] + [
        "error(0.1) D0 L0 ^ " + " ^ ".join(f"D{k}" for k in range(1, 200))
    ]
    lines[0] += " L0"
    assert compiled(name, "\n".join(lines)).decode_to_errors(np.ones(200, dtype=bool)).tolist() == [200]


@pytest.mark.parametrize("name", ["harmony_mle_10", "harmony_fast", "harmony_tnml_8"])
@pytest.mark.parametrize(
    ("dem", "what"),
    [
        ("repeat 1000000000000 {\nerror(0.1) D0 D1\nshift_detectors 1\n}", "errors"),
        ("error(0.1) D4000000000000", "detectors"),
        ("error(0.1) D0 L4000000000", "observables"),
        ("repeat 4294967296 {\nrepeat 4294967296 {\nerror(0.1) D0\n}\n}", "instructions"),
        ("repeat 1000000000000 {\nshift_detectors(1) 0\n}", "instructions"),
        ("repeat 1 {\n" * 100 + "error(0.1) D0\n" + "}\n" * 100, "deeper"),
        ("repeat 50000000 {\nerror(0.1) " + "D0 " * 100 + "\n}", "targets"),
    ],
    ids=lambda value: value if value.isalpha() else "",
)
def test_models_past_the_limits_are_refused(name, dem, what):
    with pytest.raises(harmony_sinter.UnsupportedModelError, match=f"{what}.*limit"):
        compiled(name, dem)


@pytest.mark.parametrize("name", ["harmony_fast", "harmony_best"])
def test_confidence_is_the_posterior_on_a_small_model(name):
    dem = stim.DetectorErrorModel("error(0.03) L0\nerror(0.08) D0 L0\nerror(0.2) D0 D1\nerror(0.2) D1")
    joint = joint_distribution(dem)
    expected = [max(joint[s, 0], joint[s, 1]) / (joint[s, 0] + joint[s, 1]) for s in range(4)]
    assert compiled(name, dem).decode_batch_soft(to_bits(range(4), 2)).confidence == pytest.approx(expected, abs=0.03)
