"""Deriving a model in a child process, and finding how much memory is left."""

import proclimits
import pytest
import stim

from harmony_sinter._model import derivation, derivation_child
from harmony_sinter._model.memory import require_memory

AWKWARD = """
    QUBIT_COORDS(0.123456789) 0
    REPEAT[loop] 5000 {
        R 0 1
        PAULI_CHANNEL_1[a(\\C\\n é](0.0123456789012, 1e-30, 0) 0 1
        MPP[)](0.1) !Z0*Z1 Z1
        DETECTOR[d](0.3333333333333333, 1e15) rec[-1] rec[-2]
        DETECTOR rec[-1]
        SHIFT_COORDS(0.1)
    }
    OBSERVABLE_INCLUDE(3) rec[-1]
"""


@pytest.fixture
def only_in_a_child(monkeypatch):
    monkeypatch.delattr(derivation_child, "first_model")


def test_the_child_derives_exactly_what_stim_does(only_in_a_child):
    circuit = stim.Circuit(AWKWARD)
    assert stim.Circuit(derivation.exact_text(circuit)) == circuit
    for each in (circuit, circuit.flattened()):
        expected = each.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
        assert derivation.derive_model(each) == expected


def test_the_child_passes_on_stims_refusal(only_in_a_child):
    with pytest.raises(ValueError, match="non-deterministic detectors"):
        derivation.derive_model(stim.Circuit(f"{AWKWARD}\nMX 0\nDETECTOR rec[-1]"))


def test_the_limit_of_a_container_or_batch_job_counts(monkeypatch):
    budget = proclimits.MemoryBudget(limit=10**9, used=7 * 10**8, available=3 * 10**8)
    monkeypatch.setattr(proclimits, "get_memory_budget", lambda: budget)
    require_memory(2e8, "It", "")
    with pytest.raises(ValueError, match=r"0\.40 GB of memory, and 0\.30 GB is available"):
        require_memory(4e8, "It", "")
