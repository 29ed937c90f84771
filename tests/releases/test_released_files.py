"""What users stored with the release opens whole."""

import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim
from release_files import CHECKOUT, FOLDER, RELEASE

import harmony_sinter
from harmony_sinter._cli.main import main


def unpickled(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def rows_by_id(path):
    return {row.strong_id: row for row in sinter.read_stats_from_csv_files(path)}


@pytest.mark.parametrize("source", ["named", "compiled", "settings"])
def test_pickled_decoders_predict_and_discard_as_they_did(source):
    if source == "settings":
        decoder = harmony_sinter.decoder("harmony_vote_7", **RELEASE["pickled_settings"])
    else:
        decoder = unpickled(source)
    if source != "compiled":
        dem = stim.Circuit.from_file(FOLDER / "d=3,p=0.05.stim").detector_error_model(decompose_errors=True)
        decoder = decoder.compile_decoder_for_dem(dem=dem)
    with np.load(FOLDER / "pickled_shots.npz") as shots:
        output = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shots["events"])
        np.testing.assert_array_equal(output, shots["output"])
    assert output.any(axis=0).all(), "some shots flip, and some are discarded"


def test_pickled_presets_are_the_decoders_of_their_names():
    presets = unpickled("presets")
    assert list(presets) == RELEASE["presets"]
    assert [repr(each) for each in presets.values()] == [repr(harmony_sinter.decoder(name)) for name in presets]


def test_a_csv_with_labels_resumes_under_the_same_strong_ids(tmp_path, monkeypatch):
    for name in ("labels.csv", "d=3,p=0.05.stim"):
        shutil.copy(FOLDER / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    then = rows_by_id("labels.csv")
    assert main([*RELEASE["collect"], "--max_shots", "250"]) == 0
    now = rows_by_id("labels.csv")
    assert {key: (row.decoder, row.shots) for key, row in now.items()} == {
        key: (row.decoder, 250) for key, row in then.items()
    }
    assert all(now[key].custom_counts >= row.custom_counts and row.custom_counts for key, row in then.items())


def test_a_results_folder_is_added_to_and_redrawn(tmp_path):
    folder = shutil.copytree(FOLDER / "results", tmp_path / "results")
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
