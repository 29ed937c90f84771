import pathlib
import re
import subprocess
import sys

import pytest
import sinter
import stim

from harmony_sinter._statistics.intervals import Estimate
from paper import claims, plan, store
from paper.curves import Curves
from paper.figures.catalogue import FIGURES
from paper.page import render_page
from paper.reproduce import draw_results
from paper.table import Table, pairing

ROOT = pathlib.Path(__file__).parents[2]
RESULTS = ROOT / "results"


def test_circuits_are_current():
    points = {point.file_name: point for point in plan.all_points()}
    paths = list((ROOT / "circuits").glob("*.stim"))
    assert {path.name for path in paths} == points.keys(), "run scripts/make_circuits.py"
    for path in paths:
        assert stim.Circuit.from_file(path) == points[path.name].circuit(), "run scripts/make_circuits.py"
        assert sinter.comma_separated_key_values(str(path)) == points[path.name].metadata


def test_page_says_what_the_statistics_say():
    page = render_page(Table(store.read_stats(RESULTS)), store.read_runs(RESULTS))
    assert page == (RESULTS / "README.md").read_text(encoding="utf-8"), "run scripts/reproduce_figures.py --plot-only"
    links = re.findall(r"\]\(([^#)]+)\)", page)
    assert sum(link.endswith(".png") for link in links) == 13
    assert [link for link in links if not (RESULTS / link).is_file()] == []


def test_joint_counts_fit_inside_their_rows():
    table = Table(store.read_stats(RESULTS))
    for job in plan.jobs_for(passes=set(plan.PASSES) - {"screened"}):
        for name, reference in job.pairs:
            row, other = table.row(job.point, name), table.row(job.point, reference)
            neither, only_this, only_reference, both = (row.custom_counts[key] for key in pairing(name, reference).keys)
            assert 0 < neither + only_this + only_reference + both <= min(row.shots, other.shots)
            assert only_this + both <= row.errors
            assert only_reference + both <= other.errors


def curve_points():
    return [(study, study.point(d, p)) for study in plan.STUDIES.values() for p in study.all_p for d in study.distances]


def test_what_is_drawn_keeps_the_order_of_the_paired_ratios():
    table = Table(store.read_stats(RESULTS))
    for study, point in curve_points():
        if study is not plan.CIRCUIT:
            curves, top, tnml = Curves(table, point), plan.ensemble(study.pooling), plan.tnml(point)
            drawn = curves.ensemble_rates(study.pooling).points[plan.LARGEST].value / curves.rate(tnml).value
            assert drawn == pytest.approx(table.drawn_pair(point, top, tnml).ratio().value)


def test_every_curve_is_whole_and_rests_on_one_set_of_shots():
    table = Table(store.read_stats(RESULTS))
    for study, point in curve_points():
        names = [plan.ensemble(study.pooling, size) for size in plan.SIZES]
        curves = [names if study is plan.CIRCUIT else [*names, plan.tnml(point)]]
        if point == plan.CIRCUIT.point(point.d):
            curves.append([plan.layered(first) for first in plan.FIRST_LAYERS])
        for curve in curves:
            pairs = [table.drawn_pair(point, name, study.baseline) for name in curve]
            assert len({(pair.shots, pair.reference.errors) for pair in pairs}) == 1, point


def test_both_crossings_are_inside_the_grid():
    table = Table(store.read_stats(RESULTS))
    for study in plan.STUDIES.values():
        assert table.crossing(study).high < table.crossing(study, by_round=True).low < study.higher_p[-1]


def test_sinter_combines_and_plots_the_statistics(tmp_path):
    command = [sys.executable, "-c", "import sinter._command._main as m; m.main()"]
    combined = subprocess.run([*command, "combine", RESULTS / store.STATS], check=True, capture_output=True, text=True)
    assert len(combined.stdout.splitlines()) == 1 + len(store.read_stats(RESULTS))
    options = ["--x_func", "m.d", "--group_func", "decoder", "--filter_func", "m.p == 0.004"]
    subprocess.run([*command, "plot", "--in", RESULTS / store.STATS, *options, "--out", tmp_path / "a.png"], check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_every_figure_is_drawn(tmp_path):
    store.add_stats(tmp_path, store.read_stats(RESULTS))
    draw_results(tmp_path, plan.FIGURES)
    assert {path.name for path in tmp_path.glob("figures/*")} == {path.name for path in RESULTS.glob("figures/*")}


@pytest.mark.parametrize("rows", [slice(0, None, 3), slice(0)], ids=["some", "none"])
def test_figures_and_page_cope_with_missing_statistics(rows):
    table = Table(store.read_stats(RESULTS)[rows])
    assert all(draw(table).axes for _, draw in FIGURES.values())
    assert ("| held" in render_page(table, [])) == (rows != slice(0))


@pytest.mark.parametrize(
    ("estimate", "verdict"),
    [
        (Estimate(1.0, 0.95, 1.05), "held"),
        (Estimate(1.0, 0.95, 1.15), "undecided"),
        (Estimate(1.2, 1.05, 1.3), "undecided"),
        (Estimate(1.2, 1.15, 1.3), "did not hold"),
        (Estimate(0.7, 0.6, 0.8), "did not hold"),
        (None, "too little data"),
    ],
)
def test_a_verdict_needs_the_whole_interval(estimate, verdict):
    assert claims.Claim("", "", {"case": estimate}, low=0.9, high=1.1).verdict("case") == verdict
