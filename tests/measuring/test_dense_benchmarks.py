"""The generated codes are what their names say, and an estimate on a dense code can be continued."""

import dataclasses

import pytest

from benchmarks import css_codes, dense_kinds, family_circuits
from benchmarks.cases import Cases
from benchmarks.groups import dense


@pytest.mark.parametrize("kind", [kind for kind in dense_kinds.KINDS if "subsystem" not in kind])
def test_the_checks_of_a_generated_code_commute_and_leave_logical_qubits(kind):
    large, _, small = dense_kinds.KINDS[kind]
    for code in (large(), small()):
        assert not (code.x @ code.z.T % 2).any()
        assert len(code.z_logicals) > 0


@pytest.mark.parametrize(
    "code,qubits,logical",
    [
        (css_codes.x_cube(4), 3 * 4**3, 6 * 4 - 3),
        (css_codes.parity_product(3), 512, 174),
        (css_codes.polar(6, 22), 64, 64 - 2 * 22),
    ],
)
def test_a_code_has_its_known_size(code, qubits, logical):
    assert code.z_logicals.shape == (logical, qubits)


def test_an_estimate_at_low_noise_goes_on_where_it_stopped(tmp_path):
    def measured(cases):
        (row,) = dense.low_noise("bch", lambda _: family_circuits.bch_code(0.4), cases)
        return row

    cases = Cases(None, 1, tmp_path)
    hurried = dataclasses.replace(cases, max_seconds=1e-9)
    assert measured(hurried).unfinished
    whole = measured(cases)
    assert not whole.unfinished and whole.evidence["sets"] >= 90
    assert measured(hurried) == whole
