import json
import os
import pathlib
import subprocess
import sys
import time

import local_probes
import numpy as np
import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter._cli.main import main
from harmony_sinter._sampling.peers import FunctionDecoder

CIRCUIT = harmony_sinter.paper_circuit("circuit", distance=3, p=0.01, rounds=2)
HYPEREDGE = stim.Circuit("X_ERROR(0.2) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3 + "OBSERVABLE_INCLUDE(0) rec[-1]")
CUSTOM = {"twin": sinter.BUILT_IN_DECODERS["pymatching"], "fails_later": local_probes.decoders()["fails_later"]}


def compare(decoders, circuits=CIRCUIT, **options):
    options.setdefault("custom_decoders", CUSTOM)
    return {row.decoder: row for row in harmony_sinter.compare(circuits, decoders, **options)}


def test_decoders_see_identical_shots_and_the_ratio_is_paired():
    rows = compare(["pymatching", "twin", "vacuous", "harmony_mle_3:seed=0"], max_shots=1e4)
    baseline, twin, vacuous, _ = rows.values()
    assert list(rows)[-1] == "harmony_mle_3"
    assert twin.failures == baseline.failures > 200
    assert 0.98 < twin.ratio_low < twin.ratio == 1 < twin.ratio_high < 1.02
    assert 1 < vacuous.ratio_low < vacuous.ratio == vacuous.failures / baseline.failures < vacuous.ratio_high
    assert baseline.ratio is None
    assert baseline.error_rate_low < baseline.error_rate == baseline.failures / 10_000 < baseline.error_rate_high


def test_times_leave_out_each_other_and_waiting():
    def work(seconds):
        end = time.process_time() + seconds
        while time.process_time() < end:
            pass

    def compile_slowly(_):
        work(0.1)
        return lambda events: work(1e-4 * len(events)) or time.sleep(0.05) or np.zeros((len(events), 1), np.uint8)

    rows = compare(["vacuous", "slow"], custom_decoders={"slow": FunctionDecoder(compile_slowly)}, max_shots=500)
    assert 1e-4 <= rows["slow"].seconds_per_shot < 2e-4
    assert 0.099 < rows["slow"].compile_seconds < 0.2
    assert rows["vacuous"].seconds_per_shot < 1e-5


def test_max_errors_waits_for_the_best_decoder():
    rows = compare(["vacuous", "pymatching"], max_shots=10**9, max_errors=100)
    assert 100 <= rows["pymatching"].failures < 200
    assert rows["vacuous"].shots == rows["pymatching"].shots


def test_post_selection_applies_to_every_decoder():
    mask = np.packbits(np.arange(CIRCUIT.num_detectors) < 4, bitorder="little")
    task = sinter.Task(circuit=CIRCUIT, postselection_mask=mask)
    rows = compare(["pymatching", "twin", "harmony_fast:min_confidence=0.95"], task, screen=["twin"], max_shots=3000)
    baseline, twin, choosy = rows.values()
    assert 100 < baseline.discards == twin.discards < choosy.discards
    assert baseline.error_rate == baseline.failures / (3000 - baseline.discards)


def test_a_run_resumes_in_any_order_and_sinter_reads_it(tmp_path):
    first = compare(["pymatching", "vacuous"], max_shots=1000, out=tmp_path)
    assert compare(["pymatching", "vacuous"], max_shots=1000, out=tmp_path) == first
    rows = compare(["vacuous", "pymatching"], max_shots=1500, out=tmp_path)
    assert rows["pymatching"].ratio == rows["pymatching"].failures / rows["vacuous"].failures
    model = CIRCUIT.detector_error_model(decompose_errors=True)
    for stats in sinter.read_stats_from_csv_files(tmp_path / "stats.csv"):
        task = sinter.Task(
            circuit=CIRCUIT, detector_error_model=model, decoder=stats.decoder, json_metadata={"index": 0}
        )
        assert (stats.strong_id, stats.shots, stats.errors) == (task.strong_id(), 1500, rows[stats.decoder].failures)


def test_decoders_that_did_not_share_the_recorded_shots_are_not_compared(tmp_path):
    compare(["pymatching"], max_shots=100, out=tmp_path)
    compare(["vacuous"], max_shots=100, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for other, screen in (("twin", []), ("vacuous", []), ("twin", ["twin"])):
        with pytest.raises(ValueError, match=f"{other} and pymatching shared 0"):
            compare(["pymatching", other], screen=screen, max_shots=200, out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.filterwarnings("ignore:.* is refused by")
def test_refusals_get_rows_and_outlast_the_run(tmp_path):
    circuits = {"hyperedge": HYPEREDGE, "random": stim.Circuit("H 0\nM 0\nDETECTOR rec[-1]")}
    decoders = ["harmony_mwpm", "fails_later", "vacuous", "harmony_tnml_exact"]
    for shots in (5000, 6000):
        table = harmony_sinter.compare(circuits, decoders, custom_decoders=CUSTOM, max_shots=shots, out=tmp_path)
        matching, failing, vacuous, exact, *rest = table
        assert matching.refusal and matching.failures is None
        assert failing.refusal == "a hard shot"
        assert (vacuous.baseline, vacuous.shots, exact.shots, exact.ratio) == ("vacuous", shots, shots, 0)
        assert len(rest) == 4 and all("non-deterministic" in row.refusal for row in rest)
        assert "refused: a hard shot" in str(table)


def test_names_stay_text_and_no_failures_still_draw(tmp_path):
    custom = {r"_$\bad{$": CUSTOM["twin"]}
    quiet = harmony_sinter.paper_circuit("repetition", distance=3, p=0)
    table = harmony_sinter.compare(
        {"$\\x$\x1b": quiet}, ["vacuous", *custom], custom_decoders=custom, max_shots=50, out=tmp_path
    )
    assert [(row.failures, row.ratio) for row in table] == [(0, None)] * 2
    assert "\x1b" not in str(table)
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decoders": []}, "from 1 to"),
        ({"decoders": ["harmony_fats"]}, "Did you mean"),
        ({"decoders": [CUSTOM["twin"]]}, "by its name"),
        ({"screen": ["vacuous"]}, "is the baseline"),
        ({"screen": ["twin"]}, "not among"),
        ({"custom_decoders": {"vacuous": sinter.BUILT_IN_SAMPLERS["perfectionist"]}}, "sampler"),
        ({"max_shots": 1.5}, "whole number"),
        ({"num_workers": 0}, "num_workers"),
        ({"circuits": []}, "no circuits"),
        ({"circuits": [np.eye(2)]}, "got a ndarray"),
        ({"out": __file__}, "is a file"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        compare(**{"decoders": ["vacuous"], "max_shots": 10, **options})


@pytest.mark.smoke
def test_the_command_survives_a_kill_and_python_resumes_it(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("c.stim")
    words = "compare --circuits c.stim --decoders pymatching harmony_fast --screen harmony_mle_3 --out out --max_shots"
    stats = pathlib.Path("out/stats.csv")
    with subprocess.Popen([sys.executable, "-m", "harmony_sinter._cli", *words.split(), "1e12"]) as process:
        while process.poll() is None and not (stats.exists() and "pymatching" in stats.read_text()):
            time.sleep(0.05)
        process.kill()
    (shots,) = {row.shots for row in sinter.read_stats_from_csv_files(stats)}

    assert main([*words.split(), str(shots + 1000), "--processes", "2"]) == 0
    printed, messages = capfd.readouterr()
    assert "The plot is out" in messages
    assert printed == pathlib.Path("out/comparison.txt").read_text()
    assert os.path.getsize("out/comparison.png") > 10_000
    decoders = ["pymatching", "harmony_fast", "harmony_mle_3"]
    table = harmony_sinter.compare("c.stim", decoders, screen=decoders[2:], max_shots=0, out="out")
    assert [row.shots for row in table] == [shots + 1000] * 3
    assert f"{table}\n" == printed


def test_installed_peers_work_by_name_and_pattern(tmp_path, monkeypatch, capfd):
    pytest.importorskip("tesseract_decoder")
    pytest.importorskip("chromobius")
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("c.stim")
    words = "compare --circuits c.stim --decoders vacuous chromobius tesseract-short*-surface* --max_shots 300"
    assert main([*words.split(), "--processes", "1", "--out", "."]) == 0
    vacuous, tesseract = sinter.read_stats_from_csv_files("stats.csv")
    assert tesseract.decoder == "tesseract-short-beam-sparsify-surface-code-like"
    assert tesseract.errors < vacuous.errors
    (why,) = json.loads(pathlib.Path("refusals.json").read_text()).values()
    assert f"refused: {why}" in capfd.readouterr().out
