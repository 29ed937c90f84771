"""Reads what record_release.py wrote."""

import json
import pathlib

import numpy as np
import stim

import harmony_sinter

CHECKOUT = pathlib.Path(__file__).resolve().parents[2]
FOLDER = pathlib.Path(__file__).resolve().parent / "0.1.0"
RELEASE = json.loads((FOLDER / "release.json").read_text())
# These may improve from release to release. Every other decoder keeps its predictions for good.
IMPROVING = ("harmony_fast", "harmony_best")


class StoredShots:
    """A model, shots of it, and what the release's decoders made of the first of them."""

    def __init__(self, model):
        with np.load(FOLDER / f"{model}.npz") as arrays:
            self._arrays = dict(arrays)
        self.dem = stim.DetectorErrorModel(self._arrays["dem"].tobytes().decode())
        self.events = self._arrays["events"]
        self.flips = self._arrays["flips"]
        self.labels = [label for label in RELEASE["decoders"] if f"predictions {label}" in self._arrays]

    def predictions(self, label):
        return self._arrays[f"predictions {label}"]

    def confidence(self, label):
        return self._arrays[f"confidence {label}"]

    def compile(self, label):
        name, settings = RELEASE["decoders"][label]
        return harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(dem=self.dem)
