import pickle

import numpy as np
import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter._cli.main import main
from harmony_sinter._sampling.jobs import Experiment

MEASURED = "M 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
FULL_CHANNEL = stim.Circuit(f"PAULI_CHANNEL_1({1 / 6}, {1 / 6}, {2 / 3}) 0\n{MEASURED}")
# Rounding would also fuse the two instructions.
MANY_DIGITS = stim.Circuit(f"REPEAT 2 {{\nX_ERROR[a)](0.123456789) 0\nX_ERROR[a)](0.123456788) 1\n}}\n{MEASURED}")
MODEL = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1\ndetector(0, 0, 0, 1) D1")


def on_a_worker(task):
    return pickle.loads(pickle.dumps(Experiment.of(task))).tasks(["vacuous"])["vacuous"]


@pytest.mark.parametrize("circuit", [FULL_CHANNEL, MANY_DIGITS])
def test_workers_get_every_digit(circuit):
    task = on_a_worker(sinter.Task(circuit=circuit))
    assert task.circuit == circuit
    assert task.detector_error_model == circuit.detector_error_model(approximate_disjoint_errors=True)


def test_a_channel_that_sums_to_one_is_sampled():
    (row,) = harmony_sinter.compare(FULL_CHANNEL, ["vacuous"], max_shots=20_000)
    assert row.error_rate == pytest.approx(1 / 3, abs=0.02)


def test_strong_ids_are_those_of_sinters_own_workers(tmp_path):
    (tmp_path / "c.stim").write_text(f"X_ERROR(0.123456789) 0\n{MEASURED}")
    tasks = [
        sinter.Task(circuit=MANY_DIGITS, json_metadata=0),
        sinter.Task(circuit=MANY_DIGITS, detector_error_model=MANY_DIGITS.detector_error_model(), json_metadata=1),
        sinter.Task(circuit_path=tmp_path / "c.stim", json_metadata=2),
    ]
    stats = sinter.collect(num_workers=1, tasks=tasks, decoders=["vacuous"], max_shots=1)
    theirs = {row.json_metadata: row.strong_id for row in stats}
    assert {task.json_metadata: on_a_worker(task).strong_id() for task in tasks} == theirs


def test_a_bare_model_is_sampled_and_resumed(tmp_path):
    other = stim.DetectorErrorModel("error(0.3) L0")
    for shots in (10_000, 40_000):
        table = harmony_sinter.compare([MODEL, other], ["vacuous", "pymatching"], max_shots=shots, out=tmp_path)
    assert [row.circuit for row in table[::2]] == ["model 0", "model 1"]
    expected = [0.1, 3 * 0.1**2 * 0.9 + 0.1**3, 0.3, 0.3]
    assert [row.error_rate for row in table] == pytest.approx(expected, abs=0.012)
    assert [row.shots for row in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")] == [40_000] * 4


@pytest.mark.parametrize("name", ["m.dem", "model.txt"])
def test_the_command_takes_a_model_file_and_python_resumes_it(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    MODEL.to_file(name)
    words = f"--circuits {name} --decoders pymatching --max_shots 5000 --processes 1".split()
    assert main(["compare", *words, "--out", "out"]) == 0
    (row,) = harmony_sinter.compare(name, ["pymatching"], max_shots=0, out="out")
    assert row.shots == 5000
    selecting = ["--postselect_detectors_with_non_zero_4th_coord", "--save_resume_filepath", "s.csv"]
    assert main(["collect", *words, *selecting]) == 0
    (stats,) = sinter.read_stats_from_csv_files("s.csv")
    assert np.isclose(stats.discards / stats.shots, 2 * 0.1 * 0.9, atol=0.03)
