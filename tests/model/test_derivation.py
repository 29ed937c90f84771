"""Deriving a model in a child process, and finding how much memory is left."""

import pytest
import stim

from harmony_sinter._model import derivation, derivation_child
from harmony_sinter._model.memory import room_in_cgroups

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


@pytest.mark.parametrize(
    ("membership", "mount", "limit", "usage", "cache"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "inactive_file"),
        (
            "5:cpu:/other\n4:memory:/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_a_limit_on_a_parent_cgroup_counts_and_its_file_cache_does_not(
    tmp_path, membership, mount, limit, usage, cache
):
    (tmp_path / "cgroup").write_text(membership)
    for group, value in (("job", "1000"), ("job/step", "max"), ("other", "5")):
        folder = tmp_path / mount / group
        folder.mkdir(parents=True)
        (folder / limit).write_text(f"{value}\n")
        (folder / usage).write_text("700\n")
        (folder / "memory.stat").write_text(f"anon 500\n{cache} 200\n")
    assert list(room_in_cgroups(tmp_path / "cgroup", tmp_path)) == [500]
    assert list(room_in_cgroups(tmp_path / "absent", tmp_path)) == []
