import collections
import pathlib
import subprocess

import cluster_probes as probes
import numpy as np
import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter import collect_on_cluster

# Stim rounds this probability when it prints the circuit, which strong ids depend on.
TEXT = "X_ERROR(0.123456789) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]\n"


def task(**fields):
    return sinter.Task(**{"circuit": stim.Circuit(TEXT), **fields})


def collect(cluster, decoder, **options):
    options.setdefault("tasks", [task()])
    return collect_on_cluster(cluster.client, decoders="it", custom_decoders={"it": decoder}, **options)


def test_nothing_listens_beyond_loopback(cluster):
    import psutil

    listening = [
        socket.laddr.ip
        for process in cluster.processes
        for socket in psutil.Process(process.pid).net_connections()
        if socket.status == psutil.CONN_LISTEN
    ]
    assert set(listening) == {"127.0.0.1"}


@pytest.mark.smoke
def test_a_run_moves_from_sinter_to_the_cluster_and_back(cluster, tmp_path):
    (tmp_path / "c.stim").write_text(TEXT)
    options = {
        "tasks": [task(json_metadata={"b": 1, "a": (2, 3)}), task(circuit=None, circuit_path=tmp_path / "c.stim")],
        "decoders": ["pymatching", "vacuous", "harmony_correlated"],
        "custom_decoders": harmony_sinter.sinter_decoders(),
        "save_resume_filepath": tmp_path / "stats.csv",
    }
    sinter.collect(num_workers=1, max_shots=100, **options)
    stats = collect_on_cluster(cluster.client, max_shots=10_007, **options)
    assert [row.shots for row in stats] == [10_007] * 6
    assert all(1000 < row.errors < 1500 if row.decoder == "vacuous" else row.errors == 0 for row in stats)
    assert [row.shots for row in sinter.collect(num_workers=1, max_shots=10_100, **options)] == [10_100] * 6
    recorded = (tmp_path / "stats.csv").read_text()
    collect_on_cluster(cluster.client, max_shots=10_100, **options)
    assert (tmp_path / "stats.csv").read_text() == recorded


def test_postselection_and_counts_equal_sinters_own(cluster):
    # Certain errors make both collectors' statistics exact.
    circuit = stim.Circuit("""
        X_ERROR(1) 0
        M 0 1
        DETECTOR rec[-2]
        DETECTOR rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-1]
        OBSERVABLE_INCLUDE(2) rec[-2]
    """)
    masks = [None, *(np.array([bits], np.uint8) for bits in (1, 2))]
    options = {
        "tasks": [
            sinter.Task(circuit=circuit, postselection_mask=detectors, postselected_observables_mask=observables)
            for detectors in masks
            for observables in masks
        ],
        "decoders": ["vacuous", "files"],
        "custom_decoders": probes.decoders(),
        "max_shots": 20,
        "count_detection_events": True,
        "count_observable_error_combos": True,
    }
    ours, theirs = (
        {row.strong_id: row.with_edits(seconds=0) for row in rows}
        for rows in (collect_on_cluster(cluster.client, **options), sinter.collect(num_workers=1, **options))
    )
    assert len(ours) == 18
    assert ours == theirs


def test_each_worker_compiles_each_task_once_and_frees_it(cluster):
    rows = []
    limits = [150 + k for k in range(8)]
    tasks = [task(json_metadata=n, collection_options=sinter.CollectionOptions(max_shots=n)) for n in limits]
    stats = collect(
        cluster,
        probes.Probe(),
        tasks=tasks,
        hint_num_tasks=8,
        max_batch_size=20,
        progress_callback=lambda p: rows.extend(p.new_stats),
    )
    assert sorted((row.json_metadata, row.shots) for row in stats) == [(n, n) for n in limits]
    assert max(row.shots for row in rows) == 20
    for row in stats:
        by_process = collections.Counter(key.partition(":")[0] for key in row.custom_counts if key != "fifth")
        assert set(by_process.values()) == {1}
    assert set(cluster.client.run(probes.count_compiled).values()) == {0}


def test_max_errors_stops_promptly(cluster):
    (stats,) = collect(cluster, probes.Probe(), max_shots=10**12, max_errors=500)
    assert 500 <= stats.errors <= 550
    (stats,) = collect(cluster, probes.Probe(), max_shots=10**12, max_errors=500, custom_error_count_key="fifth")
    assert 500 <= stats.custom_counts["fifth"] <= 550


def test_no_two_batches_share_a_random_stream(cluster, tmp_path):
    qubits = " ".join(map(str, range(128)))
    coins = stim.Circuit(
        f"X_ERROR(0.5) {qubits}\nM {qubits}\n" + "".join(f"DETECTOR rec[-{k + 1}]\n" for k in range(128))
    )
    for _ in range(2):
        collect(cluster, probes.Recorder(tmp_path), tasks=[task(circuit=coins)], max_shots=1000, max_batch_size=50)
    logs = list(tmp_path.glob("*.log"))
    shots = [line for log in logs for line in log.read_text().split()]
    assert len(logs) == 2
    assert len(shots) == len(set(shots)) == 2000


def test_failures_name_the_task_and_leave_the_cluster_usable(cluster):
    with pytest.raises(ValueError, match="not this model"):
        collect(cluster, probes.Refusing(), max_shots=10)
    with pytest.raises(RuntimeError, match=r"it with metadata 'first'.*a bug"):
        collect(cluster, probes.Failing(), tasks=[task(json_metadata="first")], max_shots=10)
    with pytest.raises(ValueError, match="given twice"):
        collect(cluster, probes.Probe(), tasks=[task(), task()], max_shots=10)
    with pytest.raises(ValueError, match="max_shots"):
        collect(cluster, probes.Probe())
    with pytest.raises(ValueError, match="sampler"):
        collect(cluster, probes.Probe(), max_shots=10, count_detection_events=True)
    assert collect(cluster, probes.Probe(), max_shots=10)[0].shots == 10
    cluster.wait_until(lambda: not any(cluster.client.has_what().values()))


def test_a_killed_collector_resumes_from_a_half_written_line(cluster):
    (cluster.folder / "c.stim").write_text(TEXT)
    path = pathlib.Path(cluster.folder, "stats.csv")
    command = [
        *("harmony_sinter._cli", "collect", "--circuits", "c.stim", "--decoders", "probe_*"),
        *("--custom_decoders_module_function", "cluster_probes:decoders", "--save_resume_filepath", path),
        *("--dask_scheduler", cluster.address, "--max_batch_seconds", "0.1", "--max_shots"),
    ]
    collector = cluster.spawn(*command, 10**9)
    cluster.wait_until(lambda: path.exists() and path.read_text().count("\n") > 5)
    collector.kill()
    collector.wait()
    recorded = path.read_text()
    goal = sinter.read_stats_from_csv_files(path)[0].shots + 501
    path.write_text(recorded + recorded.splitlines()[-1][:70])

    collector = cluster.spawn(*command, goal, stderr=subprocess.PIPE, text=True)
    messages = collector.communicate(timeout=180)[1]
    assert collector.returncode == 0
    assert "half-written" in messages
    assert "Skipping probe_refusing on c.stim: not this model" in messages
    assert path.read_text().startswith(recorded)
    assert [row.shots for row in sinter.read_stats_from_csv_files(path)] == [goal]
    # Nobody told the workers that the first collector had gone.
    cluster.wait_until(lambda: not any(cluster.client.run(probes.count_compiled).values()))


def test_a_custom_decoder_from_the_collectors_folder_is_sent_with_its_code(cluster, tmp_path):
    (tmp_path / "c.stim").write_text(TEXT)
    (tmp_path / "helper.py").write_text("import numpy\ndef flips(shots):\n    return numpy.ones((shots, 1), 'u1')\n")
    (tmp_path / "mine.py").write_text(
        "import helper, sinter\n"
        "class Mine(sinter.Decoder, sinter.CompiledDecoder):\n"
        "    def compile_decoder_for_dem(self, *, dem):\n"
        "        return self\n"
        "    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):\n"
        "        return helper.flips(len(bit_packed_detection_event_data))\n"
        "def make():\n"
        "    return {'mine': Mine()}\n"
    )
    words = "collect --circuits c.stim --decoders mine --custom_decoders_module_function mine:make --max_shots 1000"
    command = [*words.split(), "--save_resume_filepath", "stats.csv", "--dask_scheduler", cluster.address]
    assert cluster.spawn("harmony_sinter._cli", *command, cwd=tmp_path).wait(180) == 0
    (row,) = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert row.shots == 1000 and row.errors > 800


def test_a_custom_count_that_a_sampler_never_keeps_is_reported(cluster):
    with pytest.warns(UserWarning, match=r"not counted 'fith'.*fifth"):
        (stats,) = collect(cluster, probes.Probe(), max_shots=500, max_errors=10, custom_error_count_key="fith")
    assert stats.shots == 500


def test_a_paused_worker_is_reported_and_the_other_finishes(cluster):
    paused = next(iter(cluster.client.nthreads()))

    def interfere(progress):
        if progress.new_stats:
            cluster.client.run(probes.pause, True, workers=[paused])

    try:
        with pytest.warns(UserWarning, match="paused worker .* memory"):
            (stats,) = collect(cluster, probes.Probe(0.001), max_shots=3001, progress_callback=interfere)
    finally:
        cluster.client.run(probes.pause, False)
    assert stats.shots == 3001


def test_the_run_stops_when_every_worker_stays_paused(cluster, monkeypatch):
    monkeypatch.setattr("harmony_sinter._sampling.workers.cluster.LONGEST_PAUSE_SECONDS", 1)

    def interfere(progress):
        if progress.new_stats:
            cluster.client.run(probes.pause, True)

    try:
        with pytest.warns(UserWarning, match="paused"), pytest.raises(RuntimeError, match=r"memory-limit.*'big'"):
            collect(
                cluster,
                probes.Probe(0.001),
                tasks=[task(json_metadata="big")],
                max_shots=10**9,
                progress_callback=interfere,
            )
        assert set(cluster.client.run(probes.count_compiled).values()) == {0}
    finally:
        cluster.client.run(probes.pause, False)


def test_a_comparison_runs_on_the_cluster(cluster):
    circuit = harmony_sinter.paper_circuit("repetition", distance=3, p=0.05)
    custom = {"twin": sinter.BUILT_IN_DECODERS["pymatching"], "refusing": probes.Refusing()}
    with pytest.warns(UserWarning, match="refused by refusing"):
        baseline, twin, refusing = harmony_sinter.compare(
            circuit, ["pymatching", *custom], custom_decoders=custom, max_shots=5001, client=cluster.client
        )
    assert (twin.shots, twin.failures, refusing.refusal) == (5001, baseline.failures, "not this model")
