"""The decoders on the paper's circuits and on other people's."""

import numpy as np
import pymatching
import pytest
import stim
from compiling import compiled
from odd_models import FINDING_ERRORS, effect_of, to_bits, to_mask, written_errors

import harmony_sinter


def failures(predictions, flips):
    return np.count_nonzero(np.any(predictions != flips, axis=1))


@pytest.mark.parametrize("distance", [3, 5])
@pytest.mark.parametrize("name", [*FINDING_ERRORS[:2], "harmony_mle_30", "harmony_layered_4_100", "harmony_fast"])
def test_every_single_fault_is_corrected(name, distance):
    dem = harmony_sinter.paper_circuit("circuit", distance=distance, p=0.001).detector_error_model(
        decompose_errors=True
    )
    _, detectors, observables = zip(*written_errors(dem), strict=True)
    assert len(detectors) > 20 * distance**3
    predictions = compiled(name, dem).decode_batch(to_bits(detectors, dem.num_detectors))
    assert np.array_equal(predictions, to_bits(observables, 1))


@pytest.mark.parametrize("name", FINDING_ERRORS)
def test_chosen_errors_reproduce_the_shot_and_the_prediction(name):
    circuit = harmony_sinter.paper_circuit("circuit", distance=5, p=0.008, rounds=5)
    dem = circuit.detector_error_model(decompose_errors=True)
    decoder, errors = compiled(name, dem), written_errors(dem)
    events = circuit.compile_detector_sampler(seed=2).sample(60)
    for shot, prediction in zip(events, decoder.decode_batch(events), strict=True):
        assert effect_of(errors, decoder.decode_to_errors(shot)) == (to_mask(shot), to_mask(prediction))


@pytest.mark.parametrize(
    ("file", "limit"),
    [
        ("bolza_16_4_2_SD6_X", 1.05),
        ("color_midout_d3_p0.001_Z", 1),
        ("heavy_hex_d3_X_flags", 1),
        ("lattice_surgery_cnot", 1),
        ("negative_weight_circuit", 1),
        ("surface_si1000_d3_p0.002_Z", 1),
        ("transcx_d3_p0.002_X", 0.85),
    ],
)
def test_third_party_circuits_fail_less_than_under_pymatching(data_dir, file, limit):
    circuit = stim.Circuit.from_file(data_dir / "circuits" / f"{file}.stim")
    dem = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    shots = {"bolza": 3000, "surfa": 100_000}.get(file[:5], 15_000)
    events, flips = circuit.compile_detector_sampler(seed=3).sample(shots, separate_observables=True)
    baseline = failures(pymatching.Matching.from_detector_error_model(dem).decode_batch(events), flips)
    for name in ("harmony_mle_10", "harmony_fast"):
        assert 0 < failures(compiled(name, dem).decode_batch(events), flips) <= limit * baseline


def test_a_code_that_matching_cannot_decode_is_refused(data_dir):
    circuit = stim.Circuit.from_file(data_dir / "circuits" / "bb_72_12_6_p0.001_Z.stim")
    with pytest.raises(harmony_sinter.UnsupportedModelError, match=r"error\(.*harmony_tnml_"):
        compiled("harmony_correlated", circuit.detector_error_model(approximate_disjoint_errors=True))
