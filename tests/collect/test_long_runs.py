"""What an overnight run of `collect` meets, with real processes."""

import io
import os
import pathlib
import signal
import subprocess
import sys
import time

import pytest
import sinter

from harmony_sinter._files.statistics import read_statistics

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
COIN = "X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
SAVE = "--save_resume_filepath stats.csv"


@pytest.fixture
def start(tmp_path):
    """Starts a collector in a folder that holds c.stim."""
    (tmp_path / "c.stim").write_text(COIN)
    path = os.pathsep.join(filter(None, [str(pathlib.Path(__file__).parent), os.environ.get("PYTHONPATH")]))
    started = []

    def run(flags):
        words = "-m harmony_sinter._cli collect --circuits c.stim --processes 1 --quiet"
        words += f" --custom_decoders_module_function local_probes:decoders {flags}"
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        started.append(
            subprocess.Popen(
                [sys.executable, *words.split()], cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, **options
            )
        )
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.communicate()


def finish(process, status=0):
    """Returns the output and the messages. The pipes close only when every worker has ended too."""
    out, messages = process.communicate(timeout=120)
    assert process.returncode == status, messages
    assert "Traceback" not in messages
    return out, messages


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def test_collectors_that_start_together_lose_nothing_and_do_not_overshoot(start, tmp_path):
    collectors = [start(f"--decoders vacuous --max_shots 5000 {SAVE}") for _ in range(3)]
    for collector in collectors:
        messages = collector.communicate(timeout=120)[1]
        assert collector.returncode == 0 or "Another run is collecting into stats.csv" in messages
    assert [row.shots for row in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")] == [5000]


def test_a_killed_collector_takes_its_workers_and_its_lock_with_it(start, tmp_path):
    first = start(f"--decoders hangs --max_shots 1e9 {SAVE}")
    wait_until(lambda: list(tmp_path.glob("*.pid")))
    (tmp_path / "link.csv").symlink_to("stats.csv")
    assert "Another run" in finish(start("--decoders vacuous --max_shots 9 --save_resume_filepath link.csv"), 1)[1]
    first.kill()
    finish(first, -signal.SIGKILL)
    finish(start(f"--decoders vacuous --max_shots 9 {SAVE}"))
    shots = {row.decoder: row.shots for row in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")}
    assert shots == {"hangs": 100, "vacuous": 9}


def test_ctrl_c_ends_everything_with_one_line(start, tmp_path):
    collector = start(f"--decoders hangs --max_shots 1e9 {SAVE}")
    wait_until(lambda: list(tmp_path.glob("*.pid")))
    os.killpg(collector.pid, signal.SIGINT)
    assert finish(collector, 130)[1] == "Interrupted.\n"


@pytest.mark.parametrize("when", ["compiling", "decoding"])
def test_a_killed_worker_is_replaced_and_the_totals_are_exact(start, when):
    out, messages = finish(start(f"--decoders dies_once_{when} chatty --max_shots 10007"))
    assert [row.shots for row in sinter.read_stats_from_csv_files(io.StringIO(out))] == [10_007] * 2
    assert f"while it ran dies_once_{when} on c.stim" in messages


@pytest.mark.parametrize("when", ["compiling", "decoding"])
def test_a_task_that_keeps_killing_workers_is_named(start, tmp_path, when):
    _, messages = finish(start(f"--decoders vacuous dies_{when} --max_shots 1e5 {SAVE}"), 1)
    assert f"error: dies_{when} on c.stim keeps killing its workers" in messages
    assert sinter.read_stats_from_csv_files(tmp_path / "stats.csv")[0].decoder == "vacuous"


def test_a_custom_count_stops_a_run_at_its_limit_and_no_sooner(start):
    flags = "--decoders vacuous --max_shots 1e5 --count_detection_events --custom_error_count_key detection_events"
    for most, shots in [(3000, range(27_000, 38_000)), (20_000, [100_000])]:
        (row,) = sinter.read_stats_from_csv_files(io.StringIO(finish(start(f"{flags} --max_errors {most}"))[0]))
        assert row.shots in shots
        assert row.shots == 100_000 or row.custom_counts["detection_events"] >= most


def test_many_combinations_of_observables_resume(start, tmp_path):
    flips = "".join(f"X_ERROR(0.5) {k}\nM {k}\nOBSERVABLE_INCLUDE({k}) rec[-1]\n" for k in range(40))
    (tmp_path / "c.stim").write_text(flips)
    flags = f"--decoders vacuous --count_observable_error_combos --start_batch_size 1e4 {SAVE} --max_shots"
    assert "too wide for sinter" in finish(start(f"{flags} 20000"))[1]
    finish(start(f"{flags} 20100"))
    (row,) = read_statistics([tmp_path / "stats.csv"])
    assert row.shots == sum(n for key, n in row.custom_counts.items() if key.startswith("obs_")) == 20_100


def test_a_label_that_is_a_formula_is_refused_before_anything_is_written(start, tmp_path):
    assert "formula" in finish(start(f"--decoders =SUM(A1) --max_shots 9 {SAVE}"), 2)[1]
    assert not (tmp_path / "stats.csv").exists()
