import pathlib
import re
import shutil
import signal
import socket
import subprocess
import threading

import cluster_probes as probes
import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter import collect_on_cluster
from harmony_sinter._sampling.jobs import CollectionError
from harmony_sinter._sampling.workers import roster
from harmony_sinter._sampling.workers.cluster import _perform_if_same_code, connect


def collect(cluster, probe, **options):
    return collect_on_cluster(
        cluster.client,
        tasks=[sinter.Task(circuit=stim.Circuit("M 0"), decoder="probe")],
        custom_decoders={"probe": probe},
        save_resume_filepath=cluster.folder / "stats.csv",
        max_batch_size=50,
        **options,
    )


@pytest.mark.filterwarnings("ignore:Worker .* died")
def test_a_worker_dies_mid_batch_and_another_joins_late(empty_cluster, tmp_path):
    cluster = empty_cluster
    workers = []

    def interfere(progress):
        if not workers:
            assert "Waiting for workers" in progress.status_message
            workers.append(cluster.add_worker())
        trap = tmp_path / str(workers[0].pid)
        if progress.new_stats:
            trap.touch()
        if len(workers) == 1 and trap.with_suffix(".caught").exists():
            workers[0].kill()  # It holds the only copy of the job, too.
            workers.append(cluster.add_worker())

    (stats,) = collect(cluster, probes.Probe(0.001, trap=tmp_path), max_shots=1003, progress_callback=interfere)
    shots = {key.partition(":")[0]: count for key, count in stats.custom_counts.items() if key != "fifth"}
    assert set(shots) == {f"compiled={process.pid}" for process in workers}
    assert sum(shots.values()) == stats.shots == 1003
    assert sinter.read_stats_from_csv_files(tmp_path / "stats.csv")[0].shots == 1003


def test_a_worker_with_another_version_and_a_lost_scheduler_stop_the_run(empty_cluster, tmp_path):
    cluster = empty_cluster
    cluster.add_worker()
    (tmp_path / "older.py").write_text("import harmony_sinter\nharmony_sinter.__version__ = '0.0.1'\n")
    older = cluster.add_worker("--preload", tmp_path / "older.py")
    with pytest.raises(CollectionError, match=r"has harmony-sinter 0\.0\.1"):
        collect(cluster, probes.Probe(0.001), max_shots=10**9)
    assert f"compiled={older.pid}:" not in (tmp_path / "stats.csv").read_text()

    older.kill()
    cluster.wait_for_workers(1)
    rows = []

    def interfere(progress):
        rows.extend(progress.new_stats)
        if rows:
            cluster.scheduler.kill()

    with pytest.raises(CollectionError, match="Lost the scheduler"):
        collect(cluster, probes.Probe(0.001), max_shots=10**9, progress_callback=interfere)
    assert (tmp_path / "stats.csv").read_text().endswith("".join(row.to_csv_line() + "\n" for row in rows))


@pytest.mark.parametrize("language", ["Python", "C++"])
def test_a_worker_from_another_commit_of_the_same_version_is_refused(empty_cluster, tmp_path, language):
    copy = shutil.copytree(pathlib.Path(harmony_sinter.__file__).parent, tmp_path / "later")
    with (copy / "_errors.py").open("a") as source:
        source.write("# A later commit.\n" * (language == "Python"))
    # An editable install comes before any copy on the path, so the worker is told to hash the copy.
    (tmp_path / "later_commit.py").write_text(
        "import pathlib\n"
        "from harmony_sinter._sampling.workers import source_hash\n"
        f"source_hash._PACKAGE = pathlib.Path({str(copy)!r})\n"
        f"source_hash._native.SOURCE_HASH += {'later' * (language == 'C++')!r}\n"
        "source_hash.SOURCE_HASH = source_hash._hash_sources()\n"
    )
    empty_cluster.add_worker("--preload", tmp_path / "later_commit.py")
    with pytest.raises(CollectionError, match="has another commit"):
        collect(empty_cluster, probes.Probe(), max_shots=10)


def test_the_command_names_the_circuit_that_kills_workers_or_outlives_the_scheduler(empty_cluster, tmp_path):
    cluster = empty_cluster
    (tmp_path / "big.stim").write_text("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    words = "collect --circuits big.stim --max_shots 1e9 --save_resume_filepath stats.csv --dask_scheduler"
    words += f" {cluster.address} --custom_decoders_module_function cluster_probes:decoders --decoders"

    def start(decoder):
        return cluster.spawn("harmony_sinter._cli", *words.split(), decoder, stderr=subprocess.PIPE, text=True)

    def last_message(collector):
        messages = collector.communicate(timeout=180)[1]
        assert collector.returncode == 1
        assert "Traceback" not in messages
        return messages.splitlines()[-1]

    collector = start("killing")
    while collector.poll() is None:
        worker = cluster.add_worker()
        cluster.wait_until(lambda worker=worker: (worker.poll(), collector.poll()) != (None, None))
    assert "killing on big.stim keeps killing its workers" in last_message(collector)

    cluster.add_worker()
    collector = start("probe_slow")
    cluster.wait_until(lambda: "probe_slow" in (tmp_path / "stats.csv").read_text())
    cluster.scheduler.kill()
    assert re.search("Lost the scheduler.*probe_slow on big.stim", last_message(collector))


def test_a_batch_checks_the_version_wherever_it_lands():
    with pytest.raises(CollectionError, match=r"collector has 0\.0\.1"):
        _perform_if_same_code(b"", b"", ("0.0.1", "hash"))


def test_an_address_with_no_scheduler_is_named():
    dask = pytest.importorskip("dask")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}):
        ours.bind(("127.0.0.1", 0))  # Held, but not listening.
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(CollectionError, match=f"No Dask scheduler answers at {address}"):
            connect(address)
    with pytest.raises(CollectionError, match="empty"):
        connect("")


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX signals")
def test_a_worker_that_does_not_answer_cannot_hang_the_collector(empty_cluster, monkeypatch):
    worker = empty_cluster.add_worker()
    empty_cluster.wait_for_workers(1)
    monkeypatch.setattr(roster, "REPLY_SECONDS", 0.2)
    worker.send_signal(signal.SIGSTOP)
    present = roster.Roster(empty_cluster.client)
    asking = threading.Thread(target=present.refresh, daemon=True)
    asking.start()
    asking.join(30)
    assert list(present.threads.values()) == [1]
