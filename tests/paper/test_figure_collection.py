import collections
import dataclasses
import json
import pathlib
import subprocess
import sys
import time

import pytest
import sinter

from harmony_sinter._files.lock import sole_writer
from harmony_sinter._sampling.jobs import Failed, Limits, Order
from harmony_sinter._sampling.workers.local import ThisProcess
from paper import plan, store
from paper.claims import claims_by_figure
from paper.collection import collect, next_batch, seconds_spent, shared_job
from paper.curves import Curves
from paper.figures.catalogue import FIGURES
from paper.page import render_page
from paper.table import Table, account_keys

SCRIPT = [sys.executable, str(pathlib.Path(__file__).parents[2] / "scripts" / "reproduce_figures.py")]


def job_at(point, kind, **changes):
    (job,) = [job for job in plan.jobs_for(passes=[kind]) if job.point == point]
    return dataclasses.replace(job, **changes)


def run_here(jobs, folder, seconds):
    collect(jobs, folder, budget_seconds=seconds, workers=ThisProcess())
    return Table(store.read_stats(folder))


def test_jobs_pair_only_decoders_that_they_run():
    jobs = plan.jobs_for()
    assert len({(job.kind, job.point) for job in jobs}) == len(jobs)
    assert {job.kind for job in jobs} == set(plan.PASSES)
    for job in jobs:
        assert {job.lead, *(name for pair in job.pairs for name in pair)} <= set(job.decoders)


def test_rows_merge_with_those_of_sinter_collect(tmp_path):
    job = job_at(plan.CIRCUIT.point(3), "ensemble", max_shots=50)
    run_here([job], tmp_path, 60)
    rows = store.read_stats(tmp_path)
    assert {(row.decoder, row.shots) for row in rows} == {(name, 50) for name in job.decoders}

    circuit = pathlib.Path(__file__).parents[2] / "circuits" / job.point.file_name
    words = "collect --decoders harmony_mle_3 --max_shots 80 --processes 1 --metadata_func auto --quiet"
    words += " --custom_decoders_module_function harmony_sinter:sinter_decoders"
    command = [sys.executable, "-c", "import sinter._command._main as m; m.main()", *words.split()]
    subprocess.run([*command, "--circuits", circuit, "--save_resume_filepath", tmp_path / store.STATS], check=True)
    assert [row.shots for row in store.read_stats(tmp_path) if row.decoder == "harmony_mle_3"] == [80]


def test_collection_stops_at_the_limit_on_shots_and_adds_nothing_when_run_again(tmp_path):
    job = job_at(plan.PHENOMENOLOGICAL.point(3), "ensemble", max_shots=300)
    assert run_here([job], tmp_path, 60).rate(job.point, plan.CORRELATED).shots == 300
    before = (tmp_path / store.STATS).read_bytes()
    run_here([job], tmp_path, 60)
    assert (tmp_path / store.STATS).read_bytes() == before
    (run,) = store.read_runs(tmp_path)
    assert run["seconds"].keys() == {"ensemble"}
    assert run["versions"]["sinter"] == sinter.__version__


def test_screened_shots_give_a_marked_curve_and_no_rows_that_pass_for_counts(tmp_path):
    point = plan.REPETITION.point(5, 0.0125)
    job = job_at(point, "screened", max_shots=20_000)
    table = run_here([job], tmp_path, 600)
    assert [(row.decoder, row.shots) for row in store.read_stats(tmp_path)] == [(plan.MWPM, 20_000)]
    assert table.progress(job).shots == 20_000

    curves = Curves(table, point)
    curve = curves.ensemble_rates("vote")
    assert (tuple(curve.points), curve.apart) == (plan.SIZES, set())
    for estimate in (curve.points[plan.LARGEST], curves.rate(plan.tnml(point))):
        assert estimate.weighted
        assert 0.002 < estimate.value < 0.012  # Plain counts give 0.005.
    assert "| ~" in render_page(table, [])
    legend = FIGURES[10][1](table).legends[0]
    assert "estimated by screening" in [text.get_text() for text in legend.get_texts()]


def test_shots_that_only_some_sizes_saw_are_drawn_apart_until_screened_ones_replace_them(tmp_path):
    point, one = plan.REPETITION.point(5, 0.0125), plan.ensemble("vote", 1)
    plain = job_at(point, "ensemble", max_shots=6000)
    lopsided = dataclasses.replace(
        plain, kind="layered", decoders=(plan.MWPM, one), pairs=((one, plan.MWPM),), lead=one
    )
    table = run_here([plain, lopsided], tmp_path, 600)
    assert Curves(table, point).ensemble_ratios("vote").apart == {1}

    table = run_here([job_at(point, "screened", max_shots=7000)], tmp_path, 600)
    assert Curves(table, point).ensemble_ratios("vote").apart == set()
    assert table.drawn_pair(point, one, plan.MWPM).shots == 7000
    assert table.pair(point, one, plan.MWPM).shots == 19_000


@pytest.mark.parametrize(("study", "figure", "claim"), [(plan.REPETITION, 4, 0), (plan.CIRCUIT, 6, 2)])
def test_a_pair_of_decoders_sharpens_its_claim_and_leaves_the_curve_alone(tmp_path, study, figure, claim):
    point = study.point(3)
    before = run_here([job_at(point, "ensemble", max_shots=2000)], tmp_path, 600)
    after = run_here([job_at(point, "pair", max_shots=60_000)], tmp_path, 600)
    assert Curves(after, point).ensemble_ratios(study.pooling) == Curves(before, point).ensemble_ratios(study.pooling)
    rough, sharp = (claims_by_figure(table)[figure][claim].cases["d=3"] for table in (before, after))
    assert sharp.high - sharp.low < (rough.high - rough.low) / 2


def test_distances_narrow_a_collection_and_posteriors_give_its_rates(tmp_path):
    options = "--figures 9 --passes posterior --distances 3 --core_hours 0.0001 --processes 1"
    subprocess.run([*SCRIPT, *options.split(), "--out", tmp_path], check=True)
    rows = store.read_stats(tmp_path)
    assert {row.json_metadata["d"] for row in rows} == {3}
    table, point = Table(rows), plan.REPETITION.threshold_point(3, rows[0].json_metadata["p"])
    estimated, counted = table.threshold_rate(point), table.rate(point, plan.CORRELATED)
    assert estimated.per_shot().weighted
    assert estimated.value == pytest.approx(counted.value, abs=6 * counted.standard_error)


def test_every_size_of_a_curve_is_in_each_pass_that_has_one():
    for job in plan.jobs_for(passes=set(plan.PASSES) - {"pair"}):
        sizes = {plan.ensemble(plan.STUDIES[job.point.family].pooling, size) for size in plan.SIZES}
        for curve in (sizes, set(map(plan.layered, plan.FIRST_LAYERS))):
            assert curve.isdisjoint(job.decoders) or curve <= set(job.decoders)


def test_budget_counts_earlier_runs(tmp_path):
    jobs = [job_at(plan.REPETITION.threshold_point(3, p), "threshold", ceiling=10**12) for p in (0.04, 0.06)]
    first = seconds_spent(jobs, run_here(jobs, tmp_path, 0.5))
    assert first >= 0.5
    assert seconds_spent(jobs, run_here(jobs, tmp_path, first)) == first
    assert seconds_spent(jobs, run_here(jobs, tmp_path, first + 0.1)) >= first + 0.1


def test_batches_go_to_the_job_furthest_behind_its_share():
    def table(*progress):
        return Table(
            sinter.TaskStats(
                strong_id="",
                decoder=job.lead,
                json_metadata=job.point.metadata,
                shots=10**6,
                errors=failures,
                custom_counts=collections.Counter(dict(zip(account_keys(job), (1000 * seconds, 10**6), strict=True))),
            )
            for job, seconds, failures in progress
        )

    light, heavy = (job_at(plan.CIRCUIT.point(d), "ensemble", weight=w) for d, w in ((3, 1), (5, 4)))
    assert next_batch([light, heavy], table((heavy, 1, 0)), [])[0] is light
    assert next_batch([light, heavy], table((light, 10, 0), (heavy, 30, 0)), [])[0] is heavy
    assert next_batch([light, heavy], table((light, 10, 0), (heavy, 30, 0)), [(heavy, 30)])[0] is light
    assert next_batch([light, heavy], table((light, 10, 0), (heavy, 30, heavy.goal)), [])[0] is light
    assert next_batch([heavy], table((heavy, 30, heavy.ceiling)), []) is None


class Scripted(ThisProcess):
    """Has one thread at first, and then three. The second of their orders fails."""

    def wait(self):
        if self.threads != {"late": 3}:
            self.threads = {"late": 3}
            return []
        third, second, first = (super(Scripted, self).wait()[0] for _ in range(3))
        return [first, (second[0], Failed("a bad worker")), third]


def test_late_workers_get_batches_and_a_failure_loses_no_other_batch(tmp_path):
    jobs = [job_at(plan.REPETITION.threshold_point(3, p), "threshold") for p in (0.04, 0.044, 0.048)]
    workers = Scripted()
    workers.threads = {"late": 1}
    with pytest.raises(RuntimeError, match=r"p=0\.044.*a bad worker"):
        collect(jobs, tmp_path, budget_seconds=100, workers=workers)
    assert [row.json_metadata["p"] for row in store.read_stats(tmp_path)] == [0.04, 0.048]


def test_a_run_never_samples_what_an_earlier_one_compiled():
    points = [plan.REPETITION.threshold_point(3, p) for p in plan.REPETITION.threshold_p]
    orders = [Order(shared_job(job_at(point, "threshold")), Limits(1, {}, 1)) for point in points]
    found = []
    for order in orders:
        workers = ThisProcess()
        workers.submit(order, "")
        found.append(workers.wait()[0][1].strong_ids[plan.CORRELATED])
        del workers  # The next may now have its address.
    assert len(set(found)) == len(orders)


def test_killed_run_resumes(tmp_path):
    command = [*SCRIPT, "--figures", "9", "--out", str(tmp_path), "--processes", "1", "--core_hours"]
    with subprocess.Popen([*command, "1"], stderr=subprocess.PIPE) as process:
        deadline = time.monotonic() + 120
        while not (tmp_path / store.PROVENANCE).exists() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
        process.kill()
        # The pipe closes only when the worker has followed its parent.
        assert b"core-hours" in process.communicate(timeout=60)[1]
    before = {row.strong_id: row.shots for row in store.read_stats(tmp_path)}
    assert before

    spent = seconds_spent(plan.jobs_for([9]), Table(store.read_stats(tmp_path)))
    subprocess.run([*command, str((spent + 0.5) / 3600)], check=True)
    after = {row.strong_id: row.shots for row in store.read_stats(tmp_path)}
    assert all(after[task] >= shots for task, shots in before.items())
    assert sum(after.values()) > sum(before.values())
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["fig09_thresholds.png"]


def test_collects_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        options = ["--figures", "9", "--core_hours", "0.0003", "--dask_scheduler", cluster.scheduler_address]
        done = subprocess.run([*SCRIPT, *options, "--out", tmp_path], check=True, capture_output=True, text=True)
    assert "on 2 workers" in done.stderr
    assert sum(row.errors for row in store.read_stats(tmp_path)) > 0
    assert store.read_runs(tmp_path)[0]["hardware"].startswith("Dask")


def test_second_collection_into_a_folder_is_refused(tmp_path):
    with sole_writer(tmp_path / store.STATS), pytest.raises(ValueError, match="Another run"):
        run_here(plan.jobs_for([9]), tmp_path, 1)


@pytest.mark.parametrize("name", [store.STATS, store.PROVENANCE, "README.md"])
def test_files_that_are_not_ours_are_named_and_left_alone(tmp_path, name):
    (tmp_path / name).write_text("my notes\n")
    options = ["--figures", "9", "--core_hours", "0.0001", "--processes", "1", "--out", tmp_path]
    done = subprocess.run([*SCRIPT, *options], capture_output=True, text=True)
    assert done.returncode == 1
    assert name in done.stderr
    assert "Traceback" not in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "my notes\n"}


def test_provenance_is_read_as_editors_save_it_and_checked(tmp_path):
    run = store.describe_run()
    (tmp_path / store.PROVENANCE).write_text(json.dumps([run]), encoding="utf-16")
    assert store.read_runs(tmp_path) == [run]
    for damage in ({"hardware": None}, {"seconds": {"fast": "n/a"}}, {"seconds": {"fast": float("nan")}}):
        store.write_runs(tmp_path, [run | damage])
        with pytest.raises(ValueError, match=store.PROVENANCE):
            store.read_runs(tmp_path)


@pytest.mark.parametrize("options", ["--figures 13", "--core_hours nan", "--processes 0", "--plot-only"])
def test_bad_options_are_named(tmp_path, options):
    done = subprocess.run([*SCRIPT, "--out", tmp_path, *options.split()], capture_output=True, text=True)
    assert done.returncode == 2
    assert options.split()[0] in done.stderr.splitlines()[-1]
    assert not list(tmp_path.iterdir())
