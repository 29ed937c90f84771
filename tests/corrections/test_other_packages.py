"""In the place of BP-OSD: inside qldpc, and in a script written for ldpc."""

import functools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import harmony_sinter
from harmony_sinter import from_check_matrix

BUILD = functools.partial(from_check_matrix, probabilities=0.03)


@pytest.fixture(scope="module")
def codes():
    return pytest.importorskip("qldpc").codes


@pytest.fixture(scope="module")
def bicycle(codes):
    """[[72,12,6]]"""
    x, y = pytest.importorskip("sympy").symbols("x y")
    return codes.BBCode({x: 6, y: 6}, x**3 + y + y**2, y**3 + x + x**2)


def test_qldpc_bounds_distances(codes, bicycle):
    from qldpc.objects import Pauli

    assert bicycle.get_distance_bound_with_decoder(Pauli.X, 3000, cutoff=6, decoder=BUILD) == 6
    # Here two in three of qldpc's syndromes have no solution, and it draws again if the correction does not fit.
    lenient = functools.partial(BUILD, decoder=harmony_sinter.decoder("harmony_fast", discard_impossible=True))
    checks = scipy.linalg.block_diag(*(np.asarray(codes.RepetitionCode(length).matrix) for length in (3, 4)))
    assert codes.ClassicalCode(checks).get_distance_bound(20, decoder=lenient) == 3


@pytest.mark.parametrize("decoder", [BUILD, harmony_sinter.decoder("harmony_fast")], ids=["matrix", "sinter"])
def test_qldpc_estimates_a_logical_error_rate(bicycle, decoder):
    # 95% of these shots have an error. qldpc takes no seed, so the bounds in these tests are wide.
    rate, _ = bicycle.get_logical_error_rate_func(400, 0.05, decoder=decoder)(0.04)
    assert rate < 0.1


@pytest.mark.parametrize("decoder", [BUILD, harmony_sinter.decoder("harmony_fast")], ids=["matrix", "sinter"])
@pytest.mark.parametrize("windows", [False, True])
def test_qldpc_decodes_circuits_with_the_probabilities_of_their_model(codes, decoder, windows):
    from qldpc.decoders import SinterDecoder, SlidingWindowDecoder

    circuit = harmony_sinter.paper_circuit("circuit", distance=3, p=0.004, rounds=8)
    dem = circuit.detector_error_model()
    events, flips = circuit.compile_detector_sampler(seed=1).sample(3000, separate_observables=True, bit_packed=True)
    outer = SinterDecoder(decoder=decoder)
    if windows:
        outer = SlidingWindowDecoder(5, 2, detector_to_time=lambda index: (index + 4) // 8, decoder=decoder)
    theirs, ours = (
        np.sum(
            each.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed(bit_packed_detection_event_data=events)[:, :1]
            != flips
        )
        for each in (outer, harmony_sinter.decoder("harmony_fast"))
    )
    assert 50 < theirs < 1.15 * ours


def test_qldpc_decodes_batches(bicycle):
    from qldpc.decoders import protocols

    checks = bicycle.matrix_z
    errors = type(checks).Identity(72) + np.roll(type(checks).Identity(72), 1, axis=0)
    decoder = protocols.as_error_decoder(BUILD(checks))
    assert protocols.supports_batch_decoding(decoder)
    assert np.array_equal(protocols.batch_decode_errors(decoder, errors @ checks.T), errors)


def script_for_ldpc(construct):
    """Counts failures on a toric code: of Z errors, and then of X errors given those."""
    from ldpc.codes import ring_code

    ring, identity, p = ring_code(7), scipy.sparse.identity(7, dtype=np.uint8), 0.12
    hx = scipy.sparse.hstack([scipy.sparse.kron(ring, identity), scipy.sparse.kron(identity, ring.T)])
    hz = scipy.sparse.hstack([scipy.sparse.kron(identity, ring), scipy.sparse.kron(ring.T, identity)])
    ones, first = np.ones(7, dtype=int), np.eye(7, dtype=int)[0]
    lx = scipy.linalg.block_diag(np.kron(first, ones), np.kron(ones, first))
    lz = scipy.linalg.block_diag(np.kron(ones, first), np.kron(first, ones))
    assert not (hz @ lx.T % 2).any() and not (hx @ lz.T % 2).any()
    of_z, of_x = (construct(scipy.sparse.csr_matrix(each), 2 * p / 3) for each in (hx, hz))
    rng, failures = np.random.default_rng(0), np.zeros(2, dtype=int)
    for _ in range(400):
        pauli = rng.choice(4, 98, p=[1 - p, p / 3, p / 3, p / 3])
        x, z = (pauli & 1).astype(np.uint8), (pauli >> 1).astype(np.uint8)
        z_found = of_z.decode(hx @ z % 2)
        of_x.update_channel_probs([0.5 if bit else p / (3 - 2 * p) for bit in z_found])
        x_found = of_x.decode(hz @ x % 2)
        assert not (hx @ (z ^ z_found) % 2).any() and not (hz @ (x ^ x_found) % 2).any()
        failures += (lx @ (z ^ z_found) % 2).any(), (lz @ (x ^ x_found) % 2).any()
    return failures


def test_a_script_for_ldpc_needs_only_another_constructor():
    ldpc = pytest.importorskip("ldpc")
    theirs = script_for_ldpc(lambda pcm, p: ldpc.BpOsdDecoder(pcm, error_rate=p, osd_method="osd_cs", osd_order=7))
    ours = script_for_ldpc(from_check_matrix)
    assert ours.sum() <= 1.2 * theirs.sum()
    assert ours[1] < 0.8 * ours[0]
