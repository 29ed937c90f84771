"""`from_check_matrix`, on every kind of input and against enumeration."""

import itertools
import pickle

import numpy as np
import pytest
import scipy.sparse
import stim
from odd_models import SEARCHING_DECODERS

import harmony_sinter
from harmony_sinter import from_check_matrix

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
SINGLE = np.eye(7, dtype=np.uint8)
CHAIN = np.eye(30, 31, dtype=int) + np.eye(30, 31, 1, dtype=int)


def every_word(length):
    return np.array(list(itertools.product([0, 1], repeat=length)), dtype=np.uint8).reshape(2**length, length)


def chances(words, probabilities):
    return np.where(words, probabilities, 1 - probabilities).prod(axis=-1)


def with_stored_zeros(matrix):
    sparse = scipy.sparse.csr_array(np.ones_like(matrix))
    sparse.data[:] = matrix.ravel()
    return sparse


FORMS = {
    **{kind: lambda matrix, kind=kind: matrix.astype(kind) for kind in ("bool", "i1", ">u8", "f2", "f8", "O")},
    **{
        f"{form}_{kind}": getattr(scipy.sparse, f"{form}_{kind}")
        for form in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
        for kind in ("array", "matrix")
    },
    "list": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "todense": lambda matrix: scipy.sparse.csr_matrix(matrix).todense(),
    "sparse bool": lambda matrix: scipy.sparse.csc_array(matrix, dtype=bool),
    "sparse float": lambda matrix: scipy.sparse.coo_array(matrix, dtype=np.float32),
    "stored zeros": with_stored_zeros,
    "galois": lambda matrix: pytest.importorskip("galois").GF2(matrix),
}


@pytest.mark.parametrize("form", FORMS)
def test_matrices_of_every_type(form):
    checks = FORMS[form](HAMMING)
    stored = getattr(checks, "nnz", None)
    for observables in (None, FORMS[form](np.ones((1, 7), dtype=int))):
        corrections = from_check_matrix(checks, 0.05, observables).decode_batch(HAMMING.T)
        assert corrections.dtype == np.uint8 and np.array_equal(corrections, SINGLE)
    assert getattr(checks, "nnz", None) == stored


@pytest.mark.parametrize("seed", range(25))
def test_without_observables_a_small_code_gets_the_likeliest_correction(seed):
    rng = np.random.default_rng(seed)
    checks = (rng.random((5, 6)) < 0.4)[rng.integers(5, size=6)][:, rng.integers(6, size=10)].astype(int)
    probabilities = np.where(rng.random(10) < 0.2, rng.choice([0, 1, 0.5, 0.8], 10), rng.uniform(0.01, 0.45, 10))
    words, matrix = every_word(10), from_check_matrix(checks, probabilities)
    for syndrome in every_word(6):
        best = chances(words[(words @ checks.T % 2 == syndrome).all(axis=1)], probabilities).max(initial=0)
        if not best:
            with pytest.raises(harmony_sinter.ImpossibleSyndromeError):
                matrix.decode(syndrome)
            continue
        correction = matrix.decode(syndrome)
        assert np.array_equal(checks @ correction % 2, syndrome)
        assert chances(correction, probabilities) == pytest.approx(best)


def test_equal_columns_add_up_only_with_observables():
    checks, probabilities = [[1, 1, 1, 0], [0, 0, 1, 1]], [0.08, 0.07, 0.25, 0.25]
    assert from_check_matrix(checks, probabilities).decode([1, 0]).tolist() == [0, 0, 1, 1]
    assert from_check_matrix(checks, probabilities, [[0, 0, 0, 1]]).decode([1, 0]).tolist() == [1, 0, 0, 0]


def test_a_check_that_looks_like_a_herald_is_none():
    checks = np.block([[np.kron(np.eye(3), np.ones(4))], [np.kron(np.eye(3), [[0, 1, 0, 1], [0, 0, 1, 1]])]])
    checks = np.vstack([checks, checks[3:]])
    assert "herald" not in from_check_matrix(checks, 0.05)._runner.method


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 3)])
def test_empty_matrices(shape):
    matrix = from_check_matrix(np.zeros(shape), 0.1, np.zeros((0, shape[1])))
    assert matrix.decode(np.zeros(shape[0])).tolist() == shape[1] * [0]
    matrix.update_channel_probs(0.9)
    assert matrix.decode_batch(np.zeros((2, shape[0]))).tolist() == 2 * [shape[1] * [1]]
    assert matrix.decode_batch(np.zeros((0, shape[0]))).shape == (0, shape[1])


@pytest.mark.parametrize("name", SEARCHING_DECODERS)
@pytest.mark.parametrize("observables", [None, np.eye(1, 31)])
def test_updated_probabilities_decide_between_the_two_corrections_of_a_chain(name, observables):
    rng = np.random.default_rng(0)
    matrix = from_check_matrix(CHAIN, 0.1, observables, harmony_sinter.decoder(name, threads=2))
    for _ in range(6):
        error = (rng.random(31) < 0.6).astype(np.uint8)
        probabilities = np.where(error, rng.choice([0.45, 0.5, 0.8, 1], 31), rng.choice([0, 0.001, 0.01], 31))
        matrix.update_channel_probs(probabilities)
        probabilities[:] = 0
        assert np.array_equal(matrix.decode(CHAIN @ error % 2), error)
        assert np.array_equal(matrix.decode_batch(3 * [CHAIN @ error % 2]), 3 * [error])


def test_a_column_that_could_not_happen_can_after_an_update():
    matrix = from_check_matrix([[1, 1, 0], [0, 0, 1]], [0.1, 0, 0])
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError):
        matrix.decode([1, 1])
    matrix.update_channel_probs([0.1, 0.2, 0.1])
    assert matrix.decode([1, 1]).tolist() == pickle.loads(pickle.dumps(matrix)).decode([1, 1]).tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HAMMING[0], 0.1), r"checks has shape \(7,\)"),
        ((HAMMING[None], 0.1), r"checks has shape \(1, 3, 7\)"),
        (([[1, 0], [1]], 0.1), "rows of checks differ"),
        ((2 * HAMMING, 0.1), "row 0 has 2 in column 0"),
        ((256 * HAMMING, 0.1), "has 256"),
        ((-HAMMING, 0.1), "has -1"),
        ((scipy.sparse.csr_array(HAMMING / 2), 0.1), "has 0.5"),
        ((scipy.sparse.coo_array(([1, 1], ([0, 0], [1, 1]))), 0.1), "has 2 in column 1"),
        (([[np.nan]], 0.1), "has nan"),
        (([["1"]], 0.1), "checks has type"),
        ((None, 0.1), "got NoneType"),
        ((stim.Circuit(), 0.1), "detector_error_model"),
        (([[1]],), "needs probabilities"),
        ((scipy.sparse.coo_array((10**9, 1)), 0.1), "limit is 10,000,000"),
        ((HAMMING, [0.1]), r"needs \(7,\)"),
        ((HAMMING, -0.1), "column 0 has -0.1"),
        ((HAMMING, [0.1] * 6 + [1.5]), "column 6 has 1.5"),
        ((HAMMING, [0.1, np.nan] + [0.1] * 5), "column 1 has nan"),
        ((HAMMING, [None] * 7), "probabilities has type"),
        ((HAMMING, 0.1, [[1, 1]]), r"needs \(observables, 7\)"),
        ((HAMMING, 0.1, 3 * HAMMING), "observables must hold 0 or 1"),
        ((HAMMING, 0.1, None, "harmony_tnml_8"), "finds no corrections"),
        ((HAMMING, 0.1, None, "harmony_fats"), "Did you mean"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        from_check_matrix(*arguments)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_impossible_syndrome_can_get_no_correction_in_place_of_an_error(threads):
    decoder = harmony_sinter.decoder("harmony_fast", discard_impossible=True, threads=threads)
    matrix = from_check_matrix([[1, 0], [1, 0], [0, 1]], 0.1, decoder=decoder)
    assert matrix.decode([1, 0, 1]).tolist() == [0, 0]
    assert matrix.decode_batch([[0, 0, 1], [1, 0, 1], [1, 1, 1]]).tolist() == [[0, 1], [0, 0], [1, 1]]


def test_a_matrix_over_another_field():
    with pytest.raises(ValueError, match=r"GF\(3\)"):
        from_check_matrix(pytest.importorskip("galois").GF(3)(HAMMING), 0.1)


def test_bad_calls_leave_the_decoder_as_it_was():
    matrix = from_check_matrix(np.vstack([HAMMING, HAMMING[0]]), 0.05)
    for call, argument, message in [
        (matrix.decode, [1, 0, 1], r"needs \(4,\)"),
        (matrix.decode, [[1, 0, 1, 1]], "use decode_batch"),
        (matrix.decode, [2, 0, 0, 0], "must be 0 or 1"),
        (matrix.decode, [1, 0, 0, 0], "No set of errors"),
        (matrix.decode_batch, [1, 0, 0, 1], "use decode"),
        (matrix.decode_batch, [[0, 0, 0, 0], [0, 0, 0, 1]], "shot 1"),
        (matrix.update_channel_probs, [0.9] * 6 + [2], "column 6"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(argument)
    with pytest.raises(AttributeError, match="error_channel"):
        matrix.error_channel = 0.9
    assert np.array_equal(matrix.decode([1, 0, 0, 1]), SINGLE[0])


@pytest.mark.parametrize(("dtype", "copies"), [(bool, 2), (int, 2), (np.uint8, 256), (np.uint8, 257)])
@pytest.mark.parametrize("form", ["coo", "csr", "csc"])
def test_a_repeated_entry_is_refused_in_any_type(dtype, copies, form):
    data, zeros = np.ones(copies, dtype), np.zeros(copies, int)
    places = ((zeros, zeros),) if form == "coo" else (zeros, [0, copies])
    matrix = getattr(scipy.sparse, f"{form}_array")((data, *places), shape=(1, 1))
    with pytest.raises(ValueError, match=f"row 0 has {copies} in column 0"):
        from_check_matrix(matrix, 0.1)
