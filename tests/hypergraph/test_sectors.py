import numpy as np
import pytest
import stim
from random_hypergraphs import small_hypergraph

from benchmarks import css_codes
from benchmarks.css_experiments import memory_circuit
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sectors import find_sectors


def assert_pieces_make_the_errors(mechanisms, sectors):
    made = sectors.pieces.combined(Ragged.from_lists([row[row >= 0] for row in sectors.of_mechanism]))
    assert made.detectors.to_lists() == mechanisms.detectors.to_lists()
    assert made.observables.to_lists() == mechanisms.observables.to_lists()
    for sector, pieces in enumerate(sectors.of_mechanism.T):
        assert np.all(sectors.of_detector[sectors.pieces.detectors.take(pieces[pieces >= 0]).values] == sector)


@pytest.mark.parametrize("seed", range(30))
def test_pieces_make_the_errors_of_random_models(eager_sectors, seed):
    mechanisms = read_mechanisms(small_hypergraph(np.random.default_rng(seed)))
    assert_pieces_make_the_errors(mechanisms, find_sectors(mechanisms))


@pytest.mark.parametrize("basis", "xz")
@pytest.mark.parametrize("rounds", [2, 3, 6])
def test_the_sectors_of_a_surface_code_are_its_two_kinds_of_check(basis, rounds):
    circuit = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}", distance=5, rounds=rounds, after_clifford_depolarization=0.001
    )
    mechanisms = read_mechanisms(circuit.detector_error_model())
    sectors = find_sectors(mechanisms)
    assert_pieces_make_the_errors(mechanisms, sectors)
    kinds = np.array([int(x + y) // 2 % 2 for x, y, _ in circuit.get_detector_coordinates().values()])
    # The first round has only checks of the observable's kind.
    assert np.array_equal(sectors.of_detector, kinds ^ kinds[0])


def test_separate_patches_all_keep_their_observables_in_one_sector():
    patches = stim.DetectorErrorModel()
    for basis in "xzzx":
        circuit = stim.Circuit.generated(
            f"surface_code:rotated_memory_{basis}", distance=5, rounds=3, after_clifford_depolarization=0.001
        )
        patches += circuit.detector_error_model().flattened()
        patches.append("shift_detectors", [], [circuit.num_detectors])
    sectors = find_sectors(read_mechanisms(patches))
    assert sectors.of_detector.mean() == pytest.approx(1 / 3)
    labelled = sectors.pieces.detectors.take(np.flatnonzero(sectors.pieces.observables.lengths))
    assert not sectors.of_detector[labelled.values].any()


@pytest.mark.parametrize(
    "code",
    [
        css_codes.bch_31(),
        css_codes.reed_muller(1, 4),
        css_codes.concatenated(css_codes.hamming(3), css_codes.hamming(3)),
    ],
)
def test_the_sectors_of_a_dense_circuit_are_its_two_bases_though_each_detector_alone_is_an_error(code):
    sectors = find_sectors(read_mechanisms(memory_circuit(code, 3, 0.001).detector_error_model()))
    assert np.array_equal(sectors.of_detector, np.repeat([0, 0, 1, 0, 1, 0], len(code.z)))
