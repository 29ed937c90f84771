"""Reads what record_release.py wrote."""

import json
import pathlib
import pickle

import numpy as np
import stim

import harmony_sinter

CHECKOUT = pathlib.Path(__file__).resolve().parents[2]
# These may improve from release to release. Every other decoder keeps its predictions for good.
IMPROVING = ("harmony_fast", "harmony_best", "harmony_hypergraph", "harmony_streaming")


class Release:
    """A recorded folder. Indexing it reads its release.json."""

    def __init__(self, folder):
        self.folder = folder
        self._sections = json.loads((folder / "release.json").read_text())

    def __getitem__(self, section):
        return self._sections[section]

    def __str__(self):
        return self.folder.name

    def unpickled(self, name):
        return pickle.loads((self.folder / f"{name}.pickle").read_bytes())


RELEASES = [Release(path.parent) for path in sorted(pathlib.Path(__file__).resolve().parent.glob("*/release.json"))]


class StoredShots:
    """A model, shots of it, and what the release's decoders made of the first of them."""

    def __init__(self, release, model):
        self._decoders = release["decoders"]
        with np.load(release.folder / f"{model}.npz") as arrays:
            self._arrays = dict(arrays)
        self.dem = stim.DetectorErrorModel(self._arrays["dem"].tobytes().decode())
        self.events = self._arrays["events"]
        self.flips = self._arrays["flips"]
        self.labels = [label for label in self._decoders if f"predictions {label}" in self._arrays]

    def predictions(self, label):
        return self._arrays[f"predictions {label}"]

    def confidence(self, label):
        return self._arrays[f"confidence {label}"]

    def compile(self, label):
        name, settings = self._decoders[label]
        return harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(dem=self.dem)
