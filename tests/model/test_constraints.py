"""Elimination, and the parity constraints that rest on it, against enumeration."""

import numpy as np
import pytest
import stim

from harmony_sinter._decoders.conditioning.possibility import Possibility
from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._model.null_space import null_space
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.ragged import Ragged

DETECTORS = 9


def random_errors(seed):
    rng = np.random.default_rng(seed)
    smallest = 1 + seed % 3
    sizes = rng.integers(smallest, smallest + 3, rng.integers(1, 11))
    return [set(rng.choice(DETECTORS, size, replace=False).tolist()) for size in sizes]


def violations(dem, shots):
    constraints = Constraints(read_mechanisms(dem).detectors, dem.num_detectors)
    culprits = Possibility(parse_errors(dem), constraints).culprits(shots, None)
    return np.full(len(shots), -1) if culprits is None else culprits


def span(errors):
    sums = {frozenset()}
    for error in errors:
        sums |= {each ^ error for each in sums}
    return sums


@pytest.mark.parametrize("seed", range(30))
def test_a_row_reduces_to_nothing_exactly_if_it_is_a_sum_and_its_payload_says_of_what(seed):
    errors, echelon = random_errors(seed), Echelon()
    for index, error in enumerate(errors):
        assert echelon.insert(Row(set(error), {index})) == (error not in span(errors[:index]))
    assert 2 ** len(echelon) == len(span(errors))
    for target in span(errors):
        row, total = Row(set(target), set()), set()
        echelon.reduce(row)
        for index in row.payload:
            total ^= errors[index]
        assert (row.symbols, total) == (set(), target)


@pytest.mark.parametrize("seed", range(60))
def test_exactly_the_sums_of_errors_are_possible(seed):
    errors = random_errors(seed)
    lines = ["error(0.1) " + " ".join(f"D{detector}" for detector in error) for error in errors]
    dem = stim.DetectorErrorModel("\n".join([*lines, f"detector D{DETECTORS - 1}"]))
    shots = (np.arange(2**DETECTORS)[:, None] >> np.arange(DETECTORS) & 1).astype(bool)
    culprits = violations(dem, np.packbits(shots, axis=1, bitorder="little"))
    assert {frozenset(np.flatnonzero(shot).tolist()) for shot in shots[culprits < 0]} == span(errors)
    assert shots[culprits >= 0, culprits[culprits >= 0]].all()


def rank(rows):
    echelon = Echelon()
    return sum(echelon.insert(Row(set(row), 0)) for row in rows)


@pytest.mark.parametrize("seed", range(24))
def test_peeling_finds_a_basis_of_the_null_space(seed):
    rng, width = np.random.default_rng(seed), 120
    sizes = rng.integers(*[(0, 6), (4, 5), (6, 30)][seed % 3], [30, 110, 300, 900][seed % 4])
    rows = [rng.choice(width, size, replace=False).tolist() for size in sizes]
    rows += seed % 2 * 20 * rows[:20]
    basis = null_space(Ragged.from_lists(rows), width).toarray()
    assert not (Ragged.from_lists(rows).to_matrix(width) @ basis.T % 2).any()
    assert rank(np.flatnonzero(row).tolist() for row in basis) == len(basis) == width - rank(rows)


def test_a_long_chain_that_contracts_one_link_at_a_time():
    dem = stim.DetectorErrorModel("error(0.1) D0 D1\nrepeat 20000 {\nerror(0.1) D0 D1 D2\nshift_detectors 1\n}")
    shots = dem.compile_sampler(seed=1).sample(4, bit_packed=True)[0]
    shots[2:, 0] ^= 1
    assert (violations(dem, shots) >= 0).tolist() == [False, False, True, True]
