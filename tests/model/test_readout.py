"""`readout_model`, against Stim's conversion of measurements and its own model."""

import numpy as np
import pytest
import stim

import harmony_sinter
from harmony_sinter._model.mechanisms import read_mechanisms

EVERY_KIND = """
    R 0 1 2 3
    RX 4 5
    RY 6 7
    DEPOLARIZE1[m0](0.0123456789) 0 1 2 3 4 5 6 7
    REPEAT 3 {
        M[a (b)\\C](0.01) 0 !1 0
        MX(0.02) 4
        MY 6
        MZZ(0.03) 0 1 1 2
        MXX 4 5
        MYY(0.75) 6 7
        MPP(0.04) Z0*X4*Y6 !Z2 Z3*Z3
        MPAD(0.05) 0 1
        HERALDED_ERASE(0.06) 0 1
        HERALDED_PAULI_CHANNEL_1(0.01, 0.02, 0, 0.03) 2
        REPEAT 2 {
            MR(0.07) 3
            DETECTOR(1.5, 2) rec[-1]
        }
        MRX 5
        MRY(0) 7
        SHIFT_COORDS(0, 1)
        DETECTORS
    }
    OBSERVABLE_INCLUDE(1) rec[-1] rec[-5]
    M(0.08) 8
""".replace("DETECTORS", "\n".join(f"DETECTOR({k}, 0) rec[-{k}] rec[-{k + 1}]" for k in range(1, 21)))

CIRCUITS = {
    "every kind": stim.Circuit(EVERY_KIND),
    "surface code": stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=9, after_clifford_depolarization=0.01
    ),
    "no measurements": stim.Circuit("X_ERROR(0.1) 0"),
    "hyperedge": stim.Circuit("M(0.1) 0\n" + "DETECTOR rec[-1]\n" * 3),
}


def errors_of(dem):
    return [instruction for instruction in dem.flattened() if instruction.type == "error"]


def effect(error, dem):
    bits = np.zeros(dem.num_detectors + dem.num_observables, dtype=bool)
    for target in error.targets_copy():
        if not target.is_separator():
            bits[target.val + dem.num_detectors * target.is_logical_observable_id()] ^= True
    return bits


def merged(dem):
    mechanisms = read_mechanisms(dem)
    return {mechanisms.symptoms.describe(row): p for row, p in enumerate(mechanisms.probabilities)}


@pytest.mark.parametrize("circuit", CIRCUITS.values(), ids=CIRCUITS)
def test_each_error_does_what_flipping_its_measurement_does_and_the_model_is_stims(circuit):
    dem, errors = harmony_sinter.readout_model(circuit)
    count = circuit.num_measurements
    assert len(set(errors.tolist())) == len(errors) == count
    converter = circuit.compile_m2d_converter()
    blank, *flipped = converter.convert(measurements=np.eye(count + 1, count, -1, dtype=bool), append_observables=True)
    listed = errors_of(dem)
    for index, expected in zip(errors, flipped, strict=True):
        assert np.array_equal(effect(listed[index], dem), expected ^ blank)

    stims = circuit.detector_error_model(approximate_disjoint_errors=True)
    assert merged(dem) == pytest.approx(merged(stims), rel=1e-12)
    assert dem.get_detector_coordinates() == stims.get_detector_coordinates()
    assert dem.num_observables == stims.num_observables


def test_misreadings_have_their_instructions_probability_and_tag():
    dem, errors = harmony_sinter.readout_model(CIRCUITS["every kind"])
    listed = errors_of(dem)
    round_ = [0.01] * 3 + [0.02, 0, 0.03, 0.03, 0, 0.75] + [0.04] * 3 + [0.05] * 2 + [0] * 3 + [0.07] * 2 + [0, 0]
    assert [listed[index].args_copy()[0] for index in errors] == [*round_ * 3, 0.08]
    assert listed[errors[0]].tag == "a (b)]"
    assert {error.tag for error in listed} == {"", "m0", "a (b)]"}


def test_a_misreading_acts_through_feedback():
    circuit = stim.Circuit("M(0.125) 0\nHERALDED_ERASE(0.5) 3\nCX rec[-2] 1 rec[-1] 2\nM 1 2")
    dem, errors = harmony_sinter.readout_model(circuit + stim.Circuit("DETECTOR rec[-2]\nDETECTOR rec[-1]"))
    assert [str(errors_of(dem)[index]) for index in errors[:2]] == ["error(0.125) D0", "error(0) D1"]


def test_errors_are_decomposed_even_beside_one_that_cannot_be():
    dem, _ = harmony_sinter.readout_model(CIRCUITS["surface code"] + stim.Circuit("M 99\n" + "DETECTOR rec[-1]\n" * 3))
    pieces = [piece for error in errors_of(dem) for piece in str(error).split("^")]
    assert [piece.count("D") for piece in pieces if piece.count("D") > 2] == [3]
    assert "^" in str(dem)


def test_bad_input():
    with pytest.raises(TypeError, match=r"Expected a stim\.Circuit"):
        harmony_sinter.readout_model(stim.DetectorErrorModel())
    with pytest.raises(ValueError, match="non-deterministic"):
        harmony_sinter.readout_model(stim.Circuit("MX 0\nDETECTOR rec[-1]"))
    with pytest.raises(harmony_sinter.UnsupportedModelError, match="Unrolling the circuit needs about"):
        harmony_sinter.readout_model(stim.Circuit("REPEAT 1000000000000 {\nM 0\n}"))
