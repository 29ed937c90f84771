"""Stored measurements are reused only while they hold, and the manual shows what is stored."""

import dataclasses
import pathlib
import shutil
import sys

import PIL.Image
import pytest
import stim

from benchmarks import keys, ldpc_codes, long_counts, other_python, pages, plot, store
from benchmarks.cases import Cases
from benchmarks.contest import contest
from benchmarks.decoders import own_model
from benchmarks.groups import all_groups, any_model, hypergraph, race, selected
from benchmarks.long_counts import long_count
from benchmarks.rows import Evidence, Kind, Point, Row
from benchmarks.run import redraw_race, run

ROOT = pathlib.Path(__file__).resolve().parents[2]


class Probe:
    """A group that reads one file, and whose figure is the number of times that it has run."""

    def __init__(self, folder):
        self.input = folder / "input.txt"
        self.input.write_text("first")
        self.cases = Cases(folder, 1)
        self.runs = 0

    def __call__(self, cases):
        cases.path("input.txt")
        self.runs += 1
        yield Row("case", "decoder", "runs", self.runs, 1.5, Evidence(""))

    def printed(self, capsys):
        run({"probe": self}, self.cases, self.input.parent / "out")
        return capsys.readouterr().out.splitlines()[2:]


@pytest.mark.parametrize("change", ["input", "code", "versions", "scale"])
def test_a_result_is_reused_until_anything_behind_it_changes(tmp_path, capsys, monkeypatch, change):
    probe = Probe(tmp_path)
    assert probe.printed(capsys) == probe.printed(capsys) == ["| case | `decoder` | runs | 1 | 1.5 | met |  |"]
    if change == "input":
        probe.input.write_text("second")
    elif change == "scale":
        probe.cases = Cases(tmp_path, 2)
    else:
        monkeypatch.setattr(keys, "package_key" if change == "code" else "versions", lambda: "another")
    assert probe.printed(capsys) == ["| case | `decoder` | runs | 2 | 1.5 | MISSED |  |"]


def test_a_result_that_cannot_be_retaken_is_kept_but_not_printed(tmp_path, capsys):
    probe = Probe(tmp_path)
    probe.printed(capsys)
    probe.input.unlink()
    (line,) = probe.printed(capsys)
    assert line.startswith("Skipped probe: it needs input.txt")
    assert store.read(tmp_path / "out")["probe"].rows[0].value == 1


def test_the_key_of_the_code_covers_python_and_compiled_modules(tmp_path, monkeypatch):
    monkeypatch.setattr("harmony_sinter.__path__", [str(tmp_path)])
    seen = set()
    for name, text in [("a.py", "1"), ("a.py", "2"), ("b.so", "1"), ("b.so", "2"), ("a.pyc", "ignored")]:
        (tmp_path / name).write_text(text)
        seen.add(keys.package_key.__wrapped__())
    assert len(seen) == 4


def test_a_long_count_resumes_and_only_ours_goes_stale_with_our_code(tmp_path, monkeypatch):
    cases = Cases(None, 1, tmp_path)
    case = cases.paper("repetition", 3, 0.05, 500)
    expected = contest(case, ["pymatching", "harmony_mwpm"])
    hurried = dataclasses.replace(cases, max_seconds=1e-9)
    for name, count in expected.items():
        assert 0 < long_count(hurried, case, name).shots < long_count(hurried, case, name).shots < 500
        assert long_count(cases, case, name).failures == count.failures > 0
    monkeypatch.setattr(keys, "package_key", lambda: "another")
    assert long_count(hurried, case, "pymatching").shots == 500
    assert long_count(hurried, case, "harmony_mwpm").shots < 500
    assert long_count(hurried, dataclasses.replace(case, flips=1 - case.flips), "pymatching").shots < 500


def test_another_interpreter_decodes_the_same_shots(tmp_path, monkeypatch):
    module = "sinter._decoding._decoding_pymatching"
    recipe = other_python.Recipe("pymatching", module, "PyMatchingDecoder", {})
    monkeypatch.setattr(long_counts, "RECIPES", {"far": recipe, "broken": dataclasses.replace(recipe, module="no")})
    cases = Cases(None, 1, tmp_path, other_python=sys.executable)
    case = dataclasses.replace(cases.paper("repetition", 3, 0.05, 500), circuit=None)
    with pytest.raises(ModuleNotFoundError, match="--tesseract_python"):
        long_count(Cases(None, 1, tmp_path), case, "far")
    count = long_count(cases, case, "far")
    assert count.failures == contest(case, ["pymatching"])["pymatching"].failures > 0
    assert long_count(Cases(None, 1, tmp_path), case, "far") == count
    with pytest.raises(ChildProcessError, match="ended with status 1"):
        long_count(cases, case, "broken")


def test_a_matching_peer_loses_only_the_errors_that_stim_cannot_decompose():
    noise = "E(0.1) X0 X1\nE(0.1) X2 X3\nE(0.2) X0 X1 X2 X3\n"
    ends = "M 0 1 2 3 4 5 6\nOBSERVABLE_INCLUDE(0) rec[-7]\n" + "".join(f"DETECTOR rec[-{7 - k}]\n" for k in range(7))
    clean, mixed = (
        Cases(None, 1).sampled("", stim.Circuit(noise + more + ends), 100) for more in ("", "E(0.1) X4 X5 X6\n")
    )
    assert "^" in str(clean.dem) and "^" not in str(mixed.dem)
    assert own_model(clean, "pymatching") is own_model(mixed, "harmony_fast") is None
    model = own_model(mixed, "pymatching-correlated")
    assert [each for each in model if each.type == "error"] == [each for each in clean.dem if each.type == "error"]
    assert model.num_detectors == 7
    quiet = dataclasses.replace(mixed, events=clean.events, flips=clean.flips)
    assert contest(quiet, ["pymatching-correlated"])["pymatching-correlated"].failures == 0


def test_the_ldpc_codes_have_their_sizes():
    pytest.importorskip("ldpc")
    models = ldpc_codes.gross_code(0.01), ldpc_codes.lifted_product_code(0.01)
    assert [(each.num_errors, each.num_observables) for each in models] == [(3 * 144, 2 * 12), (544, 80)]


def test_a_part_of_the_race_is_stored_but_never_drawn_as_the_whole(tmp_path, capsys):
    run({"race": lambda cases: race.race(["repetition"], cases)}, Cases(None, 0.004), tmp_path)
    assert {"pymatching", "harmony_fast"} <= {point.decoder for point in store.read(tmp_path)["race"].points}
    assert "no points for SI1000 d=5" in capsys.readouterr().out
    with pytest.raises(ValueError, match="no points for SI1000 d=5"):
        redraw_race(tmp_path)
    assert not (tmp_path / "race.png").exists()


def shows_the_stored_race(folder):
    points = [point for measured in store.read(folder).values() for point in measured.points]
    with PIL.Image.open(folder / "race.png") as image:
        return image.info.get("Comment") == plot.points_key(points)


def test_retaking_one_panel_keeps_the_others_in_the_plot(tmp_path):
    for name in (store.FILE, "race.png"):
        shutil.copy(ROOT / "results" / "benchmark" / name, tmp_path)
    assert shows_the_stored_race(tmp_path), "run python scripts/benchmark.py --write_pages"
    point = Point(race.RACES["d5"].name, "harmony_fast", 100, 1, 1e-6)
    run({"race/d5": lambda _: [point]}, Cases(None, 1), tmp_path)
    assert shows_the_stored_race(tmp_path)


def test_a_count_that_is_cut_short_says_so_and_is_continued(tmp_path):
    stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=3, before_round_data_depolarization=0.2
    ).to_file(tmp_path / "c.stim")
    targets = hypergraph.Targets("case", "c.stim", 300, "pymatching", 2, {}, timed_shots=0)
    groups = {"g": lambda cases: hypergraph.failures(targets, "harmony_fast", cases)}
    run(groups, Cases(tmp_path, 1, max_seconds=1e-9), tmp_path)
    assert store.read(tmp_path)["g"].rows[0].verdict.endswith("so far")
    run(groups, Cases(tmp_path, 1), tmp_path)
    (row,) = store.read(tmp_path)["g"].rows
    assert row.verdict == "met" and row.evidence["shots"] == 300


def test_the_optimum_of_a_small_model_is_the_recorded_one(small_model):
    joint = any_model.joint_probabilities(stim.DetectorErrorModel(small_model["dem"]))
    optimum = 1 - sum(max(classes.values()) for classes in joint.values())
    assert optimum == pytest.approx(small_model["maximum_likelihood_failure"], rel=1e-6, abs=1e-9)


def test_a_family_selects_its_groups():
    groups = all_groups()
    assert selected(groups, ["hypergraph/honeycomb", "speed"]) == [
        "hypergraph/honeycomb/time",
        "hypergraph/honeycomb/failures",
        "speed",
    ]
    assert "race/d5" in selected(groups, ["race"])


@pytest.mark.parametrize("page", pages.pages_of(ROOT), ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_manual_shows_the_stored_measurements(page):
    text = page.read_text("utf-8")
    current = pages.filled(text, store.read(ROOT / "results" / "benchmark"))
    assert text == current, "run python scripts/benchmark.py --write_pages"


def test_a_page_gets_the_figures_but_no_target_or_commit():
    origin = store.Origin("g", 1, "abc123", "key", [], "", "a processor")
    evidence = Evidence("{ours} / {theirs}", ours=1, theirs=2)
    rows = [Row("d=5", "harmony_fast", "any words", 0.5, 0.123, evidence, kind=kind, peer="peer") for kind in Kind]
    page = pages.filled("<!-- measured: cases g -->\nold\n<!-- end measured -->\n", {"g": store.Measured(origin, rows)})
    cell = "0.50 \N{MULTIPLICATION SIGN} `peer` (1 / 2)"
    assert f"| d=5 | `harmony_fast` | {cell} | {cell} |\n" in page
    assert "old" not in page and "0.123" not in page and "abc123" not in page


def test_the_headline_sets_harmony_fast_beside_a_peer_that_saw_the_same_shots():
    points = [
        Point("d=5", "pymatching-correlated", 500, 7, 1e-6),
        Point("d=5", "chromobius", 1000, 30, 2e-6, timed_apart=True),
        Point("d=5", "harmony_fast", 1000, 10, 3e-6),
        Point("d=7", "harmony_fast", 2000, 5, 4e-6),
    ]
    stored = {"g": store.Measured(store.Origin("g", 1, "abc123", "key", [], "", "a processor"), points)}
    page = pages.filled("<!-- measured: headline g -->\n<!-- end measured -->\n", stored)
    assert "| d=5 | 1,000 | 10 failures, 3.0 µs a shot | 30 failures, 2.0 µs a shot †: `chromobius` |" in page
    assert "| d=7 | 2,000 | 5 failures, 4.0 µs a shot |  |" in page
