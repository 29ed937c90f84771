"""What users stored with a release opens whole."""

import contextlib
import csv
import json
import lzma
import pathlib
import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim
from release_files import CHECKOUT, RELEASES

import harmony_sinter
from harmony_sinter._cli.main import main

every_release = pytest.mark.parametrize("release", RELEASES, ids=str)
# The first release had no `compare`, and no decoder for hyperedges or heralds.
later_releases = pytest.mark.parametrize("release", RELEASES[1:], ids=str)


def rows_by_id(path):
    return {row.strong_id: row for row in sinter.read_stats_from_csv_files(path)}


@every_release
@pytest.mark.parametrize("source", ["named", "compiled", "settings"])
def test_pickled_decoders_predict_and_discard_as_they_did(release, source):
    if source == "settings":
        decoder = harmony_sinter.decoder("harmony_vote_7", **release["pickled_settings"])
    else:
        decoder = release.unpickled(source)
    if source != "compiled":
        dem = stim.Circuit.from_file(release.folder / "d=3,p=0.05.stim").detector_error_model(decompose_errors=True)
        decoder = decoder.compile_decoder_for_dem(dem=dem)
    with np.load(release.folder / "pickled_shots.npz") as shots:
        output = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shots["events"])
        np.testing.assert_array_equal(output, shots["output"])
    assert output.any(axis=0).all(), "some shots flip, and some are discarded"


@later_releases
def test_pickles_of_the_improving_decoders_keep_their_settings_and_their_model(release):
    for stored in release.unpickled("improving"):
        assert repr(stored["named"]) == repr(harmony_sinter.decoder(stored["name"], **release["pickled_settings"]))
        fresh = stored["named"].compile_decoder_for_dem(dem=stim.DetectorErrorModel(stored["dem"]))
        events, then = np.array(stored["events"], np.uint8), np.array(stored["output"], np.uint8)
        now = stored["compiled"].decode_shots_bit_packed(bit_packed_detection_event_data=events)
        np.testing.assert_array_equal(now, fresh.decode_shots_bit_packed(bit_packed_detection_event_data=events))
        # The last byte marks a discard. The shots that were kept were no close calls.
        kept = then[:, -1] == 0
        assert then[kept, 0].any()
        np.testing.assert_array_equal(now[kept, 0], then[kept, 0])


@pytest.mark.parametrize("release", RELEASES[2:], ids=str)
def test_pickles_of_a_matrix_and_of_a_streaming_decoder(release):
    assert release.unpickled("matrix").decode([1, 0]).tolist() == [0, 1, 1]
    stream = release.unpickled("streaming").stream()
    stream.push([np.isin(np.arange(100), [4, 5])])
    assert stream.finish().predictions.tolist() == [[True]]


@every_release
def test_pickled_presets_are_the_decoders_of_their_names(release):
    presets = release.unpickled("presets")
    assert list(presets) == release["presets"]
    assert [repr(each) for each in presets.values()] == [repr(harmony_sinter.decoder(name)) for name in presets]


@every_release
def test_a_csv_with_labels_resumes_under_the_same_strong_ids(release, tmp_path, monkeypatch):
    for name in ("labels.csv", "d=3,p=0.05.stim"):
        shutil.copy(release.folder / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    then = rows_by_id("labels.csv")
    assert main([*release["collect"], "--max_shots", "250"]) == 0
    now = rows_by_id("labels.csv")
    assert {key: (row.decoder, row.shots) for key, row in now.items()} == {
        key: (row.decoder, 250) for key, row in then.items()
    }
    assert all(now[key].custom_counts >= row.custom_counts and row.custom_counts for key, row in then.items())


@later_releases
def test_a_comparison_reads_as_it_did_and_resumes(release, tmp_path, monkeypatch):
    arguments, then = release["compare"], list(release["compared"].values())
    shutil.copytree(release.folder / arguments["out"], tmp_path / arguments["out"])
    for name in arguments["circuits"]:
        shutil.copy(release.folder / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    strong_ids = rows_by_id("compare/stats.csv").keys()

    for row, old in zip(harmony_sinter.compare(**arguments), then, strict=True):
        for name, value in old.items():
            # Times are rounded in the file.
            expected = pytest.approx(value, abs=1e-6) if isinstance(value, float) else value
            assert getattr(row, name) == expected, (row.circuit, row.decoder, name)

    shots = arguments["max_shots"] + 10
    for row, old in zip(harmony_sinter.compare(**arguments | {"max_shots": shots}), then, strict=True):
        assert (row.shots, row.refusal) == (0 if old["refusal"] else shots, old["refusal"])
        if old["failures"] is not None:
            assert 0 < old["failures"] <= row.failures <= old["failures"] + 10
    assert rows_by_id("compare/stats.csv").keys() == strong_ids


@pytest.mark.parametrize("release", RELEASES[2:], ids=str)
def test_a_folder_of_estimates_keeps_its_rows_and_its_work(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release.folder, tmp_path / "release"))
    work, table = pathlib.Path("estimate/work.sqlite"), pathlib.Path("estimate/estimates.csv")
    work.write_bytes(lzma.decompress(work.with_suffix(".sqlite.xz").read_bytes()))

    def read():
        with contextlib.closing(sqlite3.connect(work)) as database:
            chains = dict(database.execute("SELECT key, json FROM trials WHERE json LIKE '%log_weights%'"))
        rows = csv.DictReader(table.read_text().splitlines())
        return chains, {(row["decoder"], json.loads(row["json_metadata"])["path"]): row for row in rows}

    old_chains, then = read()
    assert main(release["estimate"]) == 0
    chains, now = read()
    assert chains == old_chains != {} and now.keys() == then.keys()
    # That release took the three errors to be independent, and its rate was 500 times too high.
    assert float(now.pop(("harmony_fast", "one_of_three.stim"))["rate"]) == pytest.approx(5.94e-7, rel=0.01)
    for key, row in now.items():
        assert float(then[key]["low"]) <= float(row["rate"]) <= float(then[key]["high"])


@every_release
def test_a_results_folder_is_added_to_and_redrawn(release, tmp_path):
    folder = shutil.copytree(release.folder / "results", tmp_path / "results")
    then, runs = rows_by_id(folder / "stats.csv"), json.loads((folder / "provenance.json").read_text())
    hours = (sum(runs[0]["seconds"].values()) + 1) / 3600
    flags = ["--figures", "4", "--core_hours", str(hours), "--processes", "1", "--out", folder]
    subprocess.run([sys.executable, CHECKOUT / "scripts" / "reproduce_figures.py", *flags], check=True)
    now = rows_by_id(folder / "stats.csv")
    for key, row in then.items():
        assert now[key].shots >= row.shots and now[key].errors >= row.errors
        assert now[key].custom_counts >= row.custom_counts
    assert json.loads((folder / "provenance.json").read_text())[: len(runs)] == runs
    assert list((folder / "figures").glob("fig04*.png"))
