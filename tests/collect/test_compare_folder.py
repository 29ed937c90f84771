"""What a comparison keeps in its folder, whatever befalls the run."""

import json
import pathlib

import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter._cli.main import main
from harmony_sinter._compare import folder, plot
from harmony_sinter._sampling.peers import FunctionDecoder

DECODERS = ["vacuous", "pymatching", "twin"]
CUSTOM = {"twin": sinter.BUILT_IN_DECODERS["pymatching"], "refuses": FunctionDecoder(lambda _: 1 / 0)}


def circuit(p=0.1):
    return stim.Circuit(f"X_ERROR({p}) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")


def compare(circuits, shots, out, decoders=DECODERS):
    return harmony_sinter.compare(circuits, decoders, custom_decoders=CUSTOM, max_shots=shots, out=out)


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr(folder, "_results", lambda *_: ())


@pytest.mark.parametrize("metadata", [None, {"d": 3}])
def test_tasks_that_metadata_does_not_tell_apart_get_a_table_each(metadata):
    table = compare([sinter.Task(circuit=circuit(p), json_metadata=metadata) for p in (0.1, 0.2)], 10, None)
    first, second = str(table).split("\n\n")
    assert "circuit 0" in first and "circuit 1" in second
    assert first.count("baseline") == second.count("baseline") == 1


@pytest.mark.parametrize("metadata", [{1: "a"}, {2: (1, 2), "b": {None: 1.0, 10: True}}, {"x": float("nan")}, "a;=2"])
def test_any_metadata_resumes(tmp_path, no_plot, metadata):
    for shots in (200, 500):
        table = compare(sinter.Task(circuit=circuit(), json_metadata=metadata), shots, tmp_path)
    assert table[0].json_metadata is metadata
    assert [row.shots for row in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")] == [500] * 3


@pytest.mark.filterwarnings("ignore:.* is refused by")
@pytest.mark.skipif(not pathlib.Path("/proc/self/io").exists(), reason="needs a count of the bytes written")
def test_the_bytes_written_are_a_few_times_those_kept(tmp_path, no_plot):
    def written():
        return int(pathlib.Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])

    circuits, decoders = [circuit(k / 1000) for k in range(1, 61)], ["vacuous", "pymatching", "refuses"]
    compare(circuits[0], 10, None, decoders)  # Python writes what it compiles.
    start = written()
    compare(circuits, 300, tmp_path, decoders)
    assert written() - start < 4 * sum(path.stat().st_size for path in tmp_path.iterdir())
    assert len(json.loads((tmp_path / "refusals.json").read_text())) == 60
    assert len((tmp_path / "stats.csv").read_text().splitlines()) == 1 + 2 * 60


@pytest.mark.filterwarnings("ignore:.* half-written")
def test_a_run_killed_within_any_write_resumes_with_the_same_shots_for_all(tmp_path, monkeypatch, no_plot):
    circuits, stats = [circuit(0.1), circuit(0.2)], tmp_path / "stats.csv"
    with monkeypatch.context() as killed:
        killed.setattr(folder.Folder, "write_results", lambda *_: True)
        compare(circuits, 300, tmp_path)
    header, *lines = stats.read_text().splitlines(keepends=True)
    assert len(lines) >= 4 * len(DECODERS)
    for whole, line in enumerate(lines):
        for part in ("", line[:40]):
            stats.write_text("".join([header, *lines[:whole], part]))
            kept = sum(int(each.split(",")[0]) for each in lines[: whole - whole % len(DECODERS)])
            assert sum(row.shots for row in compare(circuits, 0, tmp_path)) == kept
            assert {row.shots for row in compare(circuits, 400, tmp_path)} == {400}


def test_totals_whose_partners_were_deleted_are_not_taken_for_a_cut_batch(tmp_path, no_plot):
    compare(circuit(), 1000, tmp_path)
    stats = tmp_path / "stats.csv"
    stats.write_text("".join(stats.read_text().splitlines(keepends=True)[:-1]))
    assert [row.shots for row in compare(circuit(), 0, tmp_path, DECODERS[:2])] == [1000] * 2


def test_the_table_is_printed_although_the_plot_cannot_be_written(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    circuit().to_file("c.stim")
    pathlib.Path("out/comparison.png").mkdir(parents=True)
    assert (
        main(
            [
                "compare",
                "--circuits",
                "c.stim",
                "--decoders",
                "vacuous",
                "--max_shots",
                "9",
                "--processes",
                "1",
                "--out",
                "out",
            ]
        )
        == 1
    )
    printed, messages = capfd.readouterr()
    assert printed == pathlib.Path("out/comparison.txt").read_text()
    assert "comparison.png is a folder" in messages and "The plot is" not in messages


def test_a_failure_to_plot_hides_no_earlier_error(tmp_path, monkeypatch):
    monkeypatch.setattr(plot, "draw_comparison", lambda _: 1 / 0)
    monkeypatch.setattr(folder.Folder, "add_rows", lambda *_: {}["earlier"])
    with pytest.warns(UserWarning, match="comparison.png is not up to date"), pytest.raises(KeyError, match="earlier"):
        compare(circuit(), 10, tmp_path)
