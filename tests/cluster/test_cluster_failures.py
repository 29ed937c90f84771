import socket

import cluster_probes as probes
import pytest
import sinter
import stim

from harmony_sinter._cluster import worker
from harmony_sinter._cluster.collect import collect_on_cluster
from harmony_sinter._cluster.connection import ClusterError, connect


def collect(cluster, probe, **options):
    return collect_on_cluster(
        cluster.client,
        tasks=[sinter.Task(circuit=stim.Circuit("M 0"), decoder="probe")],
        custom_decoders={"probe": probe},
        save_resume_filepath=cluster.folder / "stats.csv",
        max_batch_size=50,
        **options,
    )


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
    with pytest.raises(ClusterError, match=r"has harmony-sinter 0\.0\.1"):
        collect(cluster, probes.Probe(0.001), max_shots=10**9)
    assert f"compiled={older.pid}:" not in (tmp_path / "stats.csv").read_text()

    older.kill()
    cluster.wait_for_workers(1)
    rows = []

    def interfere(progress):
        rows.extend(progress.new_stats)
        if rows:
            cluster.scheduler.kill()

    with pytest.raises(ClusterError, match="Lost the scheduler"):
        collect(cluster, probes.Probe(0.001), max_shots=10**9, progress_callback=interfere)
    assert (tmp_path / "stats.csv").read_text().endswith("".join(row.to_csv_line() + "\n" for row in rows))


def test_a_batch_checks_the_version_wherever_it_lands():
    with pytest.raises(ClusterError, match=r"collector has 0\.0\.1"):
        worker.run_batch(b"", worker.Batch("key", "id", "0.0.1", shots=1, errors=1, seconds=1))


def test_an_address_with_no_scheduler_is_named():
    dask = pytest.importorskip("dask")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}):
        ours.bind(("127.0.0.1", 0))  # Held, but not listening.
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"No Dask scheduler answers at {address}"):
            connect(address)
    with pytest.raises(ClusterError, match="empty"):
        connect("")
