"""The experiments that decoders are measured on. No decoder was tuned on these seeds."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stim

from harmony_sinter._files.models import model_of
from harmony_sinter._paper.circuits import Family, paper_circuit

_SEED = 20240122


@dataclass(frozen=True, eq=False)
class Case:
    """A model with bit-packed shots and their true observable flips."""

    name: str
    dem: stim.DetectorErrorModel
    events: np.ndarray
    flips: np.ndarray

    def failures(self, predictions: np.ndarray) -> int:
        """Counts the wrong rows among predictions for the first shots."""
        return int(np.count_nonzero(np.any(predictions != self.flips[: len(predictions)], axis=1)))


@dataclass(frozen=True)
class Cases:
    """Makes cases with `scale` times the shots asked for. Those that read `data_dir` need it to exist."""

    data_dir: Path | None
    scale: float

    def scaled(self, shots: int) -> int:
        return max(2, round(shots * self.scale))

    def paper(self, family: Family, distance: int, p: float, shots: int, rounds: int | None = None) -> Case:
        name = f"{family} d={distance}, p={p}" + (f", {rounds} rounds" if rounds else "")
        return self._sampled(name, paper_circuit(family, distance=distance, p=p, rounds=rounds), shots)

    def si1000(self, distance: int, shots: int) -> Case:
        circuit = stim.Circuit.from_file(self.path(f"circuits/surface_si1000_d{distance}_p0.002_Z.stim"))
        return self._sampled(f"SI1000 d={distance}, p=0.002", circuit, shots)

    def third_party(self, path: Path, shots: int) -> Case:
        if path.suffix == ".stim":
            return self._sampled(path.stem, stim.Circuit.from_file(path), shots)
        dem = stim.DetectorErrorModel.from_file(path)
        return Case(path.stem, dem, *dem.compile_sampler(seed=_SEED).sample(self.scaled(shots), bit_packed=True)[:2])

    def sycamore(self, distance: int, rounds: int, shots: int, parity: int = 0) -> tuple[Case, np.ndarray]:
        """Even or odd shots of an experiment, and the tensor-network predictions published for them.

        The model is the one fitted to the other shots.
        """
        folder = self.path(f"sycamore/surface_code_bX_d{distance}_r{rounds:02}_center_{distance}_5")
        dem = stim.DetectorErrorModel.from_file(folder / f"pij_from_{('odd_for_even', 'even_for_odd')[parity]}.dem")

        def read(name: str, bits: int) -> np.ndarray:
            data = stim.read_shot_data_file(path=folder / name, format=name[-2:], num_detectors=bits, bit_packed=True)
            return data[parity::2][: self.scaled(shots)]

        events, flips = read("detection_events.b8", dem.num_detectors), read("obs_flips_actual.01", 1)
        published = read("obs_flips_predicted_by_tensor_network_contraction.01", 1)
        return Case(f"Sycamore d={distance}, {rounds} rounds", dem, events, flips), published

    def path(self, name: str) -> Path:
        if self.data_dir is None or not (self.data_dir / name).exists():
            raise FileNotFoundError(f"it needs {name} in the folder given by --data or HARMONY_TEST_DATA")
        return self.data_dir / name

    def _sampled(self, name: str, circuit: stim.Circuit, shots: int) -> Case:
        sampler = circuit.compile_detector_sampler(seed=_SEED)
        return Case(
            name, model_of(circuit), *sampler.sample(self.scaled(shots), separate_observables=True, bit_packed=True)
        )
