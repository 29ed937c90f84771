import csv
import json
import os
import pathlib
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time

import pytest
import sinter

import harmony_sinter
from benchmarks.exact_rates import chain, chain_rate

OUT = pathlib.Path("out")
RUN = "estimate --decoders pymatching --processes 1 --quiet --out out"
CUSTOM = """
import sinter

class Picky(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        raise RuntimeError("too many qubits")

def decoders():
    return {"picky": Picky()}
"""


def rows():
    return list(csv.DictReader((OUT / "estimates.csv").read_text().splitlines()))


def trials(folder=OUT):
    if not (folder / "work.sqlite").exists():
        return {}
    database = sqlite3.connect(folder / "work.sqlite")
    try:
        return dict(database.execute("SELECT key, json FROM trials WHERE done AND key LIKE '% %'"))
    except sqlite3.OperationalError:
        return {}
    finally:
        database.close()


@pytest.mark.smoke
def test_rates_a_fit_and_a_target(cli):
    for d in (3, 5, 7):
        for p in (0.01, 0.001):
            chain(d, p).to_file(f"d={d},r=1,q={2 * d - 1},p={p}.dem")
    outcome = cli(f"{RUN} --circuits *.dem --metadata_func auto --target 1e-12")
    assert outcome.status == 0
    assert len(rows()) == 6
    for row in rows():
        metadata = json.loads(row["json_metadata"])
        assert float(row["low"]) <= chain_rate(metadata["d"], metadata["p"]) <= float(row["high"])
        assert (row["converged"], row["decoder"]) == ("True", "pymatching")
        assert len(json.loads(row["failing_set"])) == int(row["fewest_faults"]) == metadata["d"] // 2 + 1
    assert "divides the rate per round by 293 (" in outcome.out
    assert "1e-12 per round takes distance 9 and about 17 qubits (extrapolated)." in outcome.out
    assert (OUT / "estimates.txt").read_text() == outcome.out
    assert (OUT / "estimates.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError):
        sinter.read_stats_from_csv_files(OUT / "estimates.csv")


def test_a_circuit_gives_its_own_qubits_and_places(cli):
    for d in (3, 5):
        harmony_sinter.paper_circuit("repetition", distance=d, p=0.03, rounds=d).to_file(f"d={d}.stim")
    outcome = cli(f"{RUN} --circuits *.stim --metadata_func auto --target 0.012 --seed 1")
    assert "takes distance 5 and 9 qubits (measured)" in outcome.out
    assert "taken to be as many as the distance" in outcome.out
    assert " TICKs, which flips " in outcome.out


def test_a_killed_run_resumes_and_then_refines(cli):
    chain(21, 0.02).to_file("c.dem")
    command = f"{RUN} --circuits c.dem --seed 3 --relative_error 0.3"
    process = subprocess.Popen([sys.executable, "-m", "harmony_sinter._cli", *command.split()])
    try:
        while len(trials()) < 100:
            assert process.poll() is None
            time.sleep(0.02)
    finally:
        process.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
        process.wait()
    assert not (OUT / "estimates.csv").exists()
    saved = trials()

    resumed = cli(command)
    assert saved.items() < trials().items()
    found = harmony_sinter.estimate(pathlib.Path("c.dem"), "pymatching", relative_error=0.3, seed=3)
    assert resumed.out == f"pymatching on c.dem\n{found}\n"

    saved = trials()
    cli(command.replace("0.3", "0.1"))
    (row,) = rows()
    assert (float(row["high"]) - float(row["low"])) / 2 <= 0.1 * float(row["rate"])
    new = sum(json.loads(text)["decoded"] for key, text in trials().items() if key not in saved)
    assert 0 < new < int(row["decoded_shots"]) - 0.8 * found.decoded_shots

    saved = trials()
    cli(command)
    assert (rows(), trials()) == ([row], saved)


def test_without_a_seed_a_folder_still_resumes_and_keeps_other_rows(cli):
    chain(15, 0.2).to_file("a.dem")
    chain(3, 0.2).to_file("b.dem")
    cli(f"{RUN} --circuits a.dem")
    (first,), saved = rows(), trials()
    cli(f"{RUN} --circuits a.dem")
    assert trials() == saved
    cli(f"{RUN} --circuits b.dem")
    assert rows()[0] == first and len(rows()) == 2
    chain(5, 0.2).to_file("b.dem")
    cli(f"{RUN} --circuits b.dem")
    assert [float(row["rate"]) for row in rows()[1:]] == [pytest.approx(chain_rate(5, 0.2))]


def test_progress_and_running_out_of_time(cli, monkeypatch):
    monkeypatch.setattr("harmony_sinter._sampling.status.StatusPrinter.show", lambda _, text: print(text))
    chain(25, 0.01).to_file("c.dem")
    assert cli(f"{RUN} --circuits c.dem --max_seconds 0.01").status == 0
    (row,) = rows()
    assert row["converged"] == "False" and row["notes"].startswith("Time ran out")
    outcome = cli(f"{RUN} --circuits c.dem")
    assert "pymatching on c.dem: trying chains of " in outcome.out and " left\n" in outcome.out
    assert [row["converged"] for row in rows()] == ["True"]


def test_users_text_stays_text(cli):
    chain(3, 0.1, tag="=1+1;=$\\B^").to_file("_$x^$.dem")
    assert cli(f"{RUN} --circuits *.dem --metadata_func", "{'a': ';=1', 'p': 'high', 'd': 1e99}").status == 0
    assert ";=" not in (OUT / "estimates.csv").read_text()
    assert json.loads(rows()[0]["json_metadata"])["a"] == ";=1"


def test_a_decoder_that_raises_is_left_out_before_any_work(cli):
    pathlib.Path("picky_decoders.py").write_text(CUSTOM)
    chain(3, 0.1).to_file("c.dem")
    flags = "--circuits c.dem --custom_decoders_module_function picky_decoders:decoders --processes 1 --quiet"
    assert cli(f"estimate {flags} --decoders picky").error() == "picky cannot decode c.dem: too many qubits\n"
    outcome = cli(f"estimate {flags} --decoders pymatching picky")
    assert outcome.err == "harmony-sinter: warning: picky cannot decode c.dem: too many qubits\n"
    assert outcome.out.startswith("pymatching on c.dem\n0.028 failures per shot")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--circuits none.dem", "none.dem has no observables"),
        ("--circuits c.dem --relative_error 20", "such as 0.2 for 20%"),
        ("--circuits c.dem --relative_error nan", "such as 0.2 for 20%"),
        ("--circuits c.dem --max_seconds 0", "positive number of seconds"),
        ("--circuits c.dem --target 12", "between 0 and 1"),
        ("--circuits c.dem --target 1e-12", "--metadata_func auto"),
        ("--circuits c.dem --decoders perfectionist", "is a sampler"),
        ("--circuits c.dem --out c.dem", "c.dem is a file"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(cli, flags, message):
    chain(3, 0.1).to_file("c.dem")
    pathlib.Path("none.dem").write_text("error(0.1) D0")
    outcome = cli(f"{RUN} {flags}")
    assert message in outcome.error()
    assert outcome.err.count("\n") == 1
    assert not OUT.exists()


@pytest.mark.parametrize(("name", "message"), [("work.sqlite", "damaged"), ("estimates.csv", "no work.sqlite")])
def test_files_that_are_not_ours_are_left_alone(cli, name, message):
    chain(3, 0.1).to_file("c.dem")
    os.mkdir(OUT)
    (OUT / name).write_text("someone's notes\n" * 20)
    assert message in cli(f"{RUN} --circuits c.dem").error()
    assert (OUT / name).read_text() == "someone's notes\n" * 20


def test_the_report_is_printed_though_the_plot_cannot_be_written(cli):
    chain(5, 0.01).to_file("model.dem")
    (OUT / "estimates.png").mkdir(parents=True)
    outcome = cli(f"{RUN} --circuits model.dem")
    assert "not all of their files" in outcome.error()
    assert "failures per shot" in outcome.out
    assert len(rows()) == 1


@pytest.mark.parametrize("flags", ["--seed 5", "--relative_error 0.01", ""])
def test_a_run_that_is_cut_short_leaves_a_converged_row(cli, flags):
    chain(21, 0.02).to_file("c.dem")
    cli(f"{RUN} --circuits c.dem --relative_error 0.5")
    (row,) = rows()
    assert cli(f"{RUN} --circuits c.dem --max_seconds 0.001 {flags}").status == 0
    assert row["converged"] == "True" and rows() == [row]


def test_a_run_that_is_cut_short_shows_bounds_alone(cli):
    chain(25, 0.01).to_file("c.dem")
    outcome = cli(f"{RUN} --circuits c.dem --max_seconds 0.3 --relative_error 0.01")
    (row,) = rows()
    assert (row["rate"], row["budget"]) == ("", "{}") and "NOT CONVERGED: somewhere from" in outcome.out


def test_a_reader_of_the_database_delays_only_the_saving(cli):
    chain(5, 0.01).to_file("a.dem")
    chain(7, 0.01).to_file("b.dem")
    cli(f"{RUN} --circuits a.dem")
    saved, reader = trials(), sqlite3.connect(OUT / "work.sqlite", check_same_thread=False)
    reader.execute("BEGIN").execute("SELECT * FROM trials").fetchall()

    def close_once_the_work_is_done():
        while "b.dem" not in (OUT / "estimates.txt").read_text():
            time.sleep(0.05)
        time.sleep(2)
        reader.close()

    threading.Thread(target=close_once_the_work_is_done, daemon=True).start()
    assert cli(f"{RUN} --circuits b.dem").status == 0
    assert saved.items() < trials().items()


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a C compiler and LD_PRELOAD")
def test_a_file_system_without_locks(tmp_path):
    (tmp_path / "unlocked.c").write_text("""
        #define _GNU_SOURCE
        #include <errno.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        int fcntl64(int file, int command, void* argument) {
            if (command < 5 || command > 7) return syscall(SYS_fcntl, file, command, argument);
            errno = ENOLCK;
            return -1;
        }
        int fcntl(int file, int command, void* argument) { return fcntl64(file, command, argument); }
    """)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "unlocked.so", "unlocked.c"], cwd=tmp_path, check=True)
    chain(5, 0.01).to_file(tmp_path / "c.dem")
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"LD_PRELOAD": str(tmp_path / "unlocked.so")},
        "capture_output": True,
    }
    plain = "import sqlite3; sqlite3.connect('plain', timeout=0).execute('CREATE TABLE t (c)')"
    assert b"locked" in subprocess.run([sys.executable, "-c", plain], **options).stderr
    subprocess.run(
        [sys.executable, "-m", "harmony_sinter._cli", *RUN.split(), "--circuits", "c.dem"], check=True, **options
    )
    assert trials(tmp_path / "out")
