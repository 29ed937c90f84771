import os

import pytest
import stim

from harmony_sinter._files import models
from harmony_sinter._files.models import read_circuit, read_model
from harmony_sinter._files.text import FileError


def test_resaved_circuits_and_models_read_the_same(tmp_path, circuit, resave):
    model = circuit.detector_error_model(decompose_errors=True)
    model.to_file(tmp_path / "m.dem")
    resave(tmp_path / "m.dem")
    resave(tmp_path / "c.stim")
    assert read_model(tmp_path / "m.dem") == model
    assert read_circuit(tmp_path / "c.stim") == circuit


def test_comments_may_hold_anything(tmp_path):
    (tmp_path / "m.dem").write_bytes(f"# café {'{' * 200}\nerror[{'{' * 200}](0.25) D0\n".encode("cp1252"))
    assert read_model(tmp_path / "m.dem").num_errors == 1


def test_the_largest_experiment_that_we_promise_is_within_the_limits(tmp_path):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=25, rounds=2500, after_clifford_depolarization=0.001
    )
    circuit.to_file(tmp_path / "c.stim")
    assert read_circuit(tmp_path / "c.stim") == circuit


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_circuit, "REPEAT 1000000000000 {\nM 0\nDETECTOR rec[-1]\n}", "unrolled.*limit"),
        (read_circuit, "REPEAT 1000000000000 {\n}", "unrolled.*limit"),
        (read_circuit, "REPEAT 4294967296 {\n" * 2 + "H 0\n" + "}\n" * 2, "unrolled.*limit"),
        (read_circuit, "REPEAT 1 {\n" * 100_000 + "H 0\n" + "}\n" * 100_000, "line 65.*nest"),
        (read_circuit, "REPEAT[}] 1 {" * 100_000, "nest"),
        (read_circuit, "H 16000000", "qubits"),
        (read_circuit, "M 0\nOBSERVABLE_INCLUDE(4000000000) rec[-1]", "observables"),
        (read_circuit, "H 0\nHH 1\n", "Line 2, 'HH 1'"),
        (read_circuit, "H[open 0", "Line 1"),
        (read_circuit, "REPEAT 2 {\nH 0\n", "not a Stim circuit"),
        (read_circuit, "error(0.1) D0", "looks like a detector error model"),
        (read_circuit, "# nothing\n", "no instructions"),
        (read_model, "repeat 1000000000000 {\nerror(0.1) D0\nshift_detectors 1\n}", "limit"),
        (read_model, "repeat 1 {\n" * 100_000 + "}\n" * 100_000, "nest"),
        (read_model, "error(0.1) D4000000000000", "limit"),
        (read_model, "error(0.1) D99999999999999999999999", "Line 1"),
        (read_model, "error(0.1) D0\n\0error(0.1) D1\n", "NUL"),
        (read_model, "error(0.1) D0\nerror(0,1) D1\n", "Line 2"),
        (read_model, "R 0\n", "--circuit"),
        (read_model, "", "no instructions"),
    ],
    ids=lambda value: value.__name__ if callable(value) else repr(value[:24]),
)
def test_a_bad_file_is_refused_by_name(tmp_path, read, text, message):
    (tmp_path / "input").write_text(text)
    with pytest.raises(FileError, match=f"input.*{message}"):
        read(tmp_path / "input")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_a_text_over_the_limit_is_refused(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(models, "MAX_FILE_CHARACTERS", 1000)
    (tmp_path / "c.stim").write_text("H 0\n" * 249, encoding)
    assert read_circuit(tmp_path / "c.stim").num_qubits == 1
    data = ("H 0\n" * 251).encode(encoding)
    (tmp_path / "c.stim").write_bytes(data + bytes(4))  # Reading it would find the NUL first.
    reader, writer = os.pipe()
    os.write(writer, data)
    os.close(writer)
    for path in (tmp_path / "c.stim", reader):
        with pytest.raises(FileError, match="longer than the limit"):
            read_circuit(path)
