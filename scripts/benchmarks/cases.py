"""The experiments that decoders are measured on. No decoder was tuned on these seeds."""

import dataclasses
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import stim

from benchmarks import sources
from harmony_sinter._files.models import model_of
from harmony_sinter._paper_circuit import Family, paper_circuit

_SEED = 20240122


@dataclass(frozen=True, eq=False)
class Case:
    """A model with bit-packed shots and their true observable flips, and the circuit if it came from one."""

    name: str
    dem: stim.DetectorErrorModel
    events: np.ndarray
    flips: np.ndarray
    circuit: stim.Circuit | None = None

    def first(self, shots: int) -> "Case":
        return dataclasses.replace(self, events=self.events[:shots], flips=self.flips[:shots])

    def failures(self, predictions: np.ndarray) -> int:
        """Counts the wrong rows among predictions for the first shots."""
        return int(np.count_nonzero(np.any(predictions != self.flips[: len(predictions)], axis=1)))


@dataclass(frozen=True)
class Cases:
    """What a group is given: it makes cases with `scale` times the shots asked for, and holds the run's options.

    Attributes:
        data_dir: Other people's files. A group that lacks one is skipped.
        out: The folder of results.
        max_seconds: The processor time after which a long count stops, for a later run to continue.
        other_python: The interpreter for the peers that this one cannot import.
        files_read: Each file or folder that `path` has returned. They are part of a measurement's key.
    """

    data_dir: Path | None
    scale: float
    out: Path | None = None
    max_seconds: float = math.inf
    other_python: str | None = None
    files_read: set[str] = field(default_factory=set)

    def scaled(self, shots: int) -> int:
        return max(2, round(shots * self.scale))

    def paper(self, family: Family, distance: int, p: float, shots: int, rounds: int | None = None) -> Case:
        name = f"{family} d={distance}, p={p}" + (f", {rounds} rounds" if rounds else "")
        return self.sampled(name, paper_circuit(family, distance=distance, p=p, rounds=rounds), shots)

    def si1000(self, distance: int, shots: int) -> Case:
        return self.third_party(self.path(sources.surface(distance)), shots, f"SI1000 d={distance}, p=0.002")

    def third_party(self, path: Path, shots: int, name: str = "") -> Case:
        name = name or path.stem
        if path.suffix == ".stim":
            return self.sampled(name, stim.Circuit.from_file(path), shots)
        return self.of_model(name, stim.DetectorErrorModel.from_file(path), shots)

    def lengthened(self, source: str, passes: int) -> stim.Circuit:
        """Another's circuit, with so many passes through its loop."""
        return stim.Circuit(re.sub(r"REPEAT \d+", f"REPEAT {passes}", self.path(source).read_text()))

    def of_model(self, name: str, dem: stim.DetectorErrorModel, shots: int) -> Case:
        events, flips, _ = dem.compile_sampler(seed=_SEED).sample(self.scaled(shots), bit_packed=True)
        return Case(name, dem, events, flips)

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
        """Returns a file or folder of `data_dir`. Read through this, so that a changed file makes results stale."""
        self.files_read.add(name)
        if self.data_dir is not None:
            copies = [f"circuits/{short}" for short, upstream in sources.THIRD_PARTY.items() if upstream == name]
            for candidate in (name, *copies):
                if (self.data_dir / candidate).exists():
                    self.files_read.add(candidate)
                    return self.data_dir / candidate
        raise FileNotFoundError(f"it needs {name} in the folder given by --data or HARMONY_TEST_DATA")

    def sampled(self, name: str, circuit: stim.Circuit, shots: int) -> Case:
        sampler = circuit.compile_detector_sampler(seed=_SEED)
        events, flips = sampler.sample(self.scaled(shots), separate_observables=True, bit_packed=True)
        return Case(name, model_of(circuit), events, flips, circuit)
