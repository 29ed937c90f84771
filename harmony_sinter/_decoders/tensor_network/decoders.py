"""harmony_tnml_exact and harmony_tnml_CHI."""

import numpy as np
import stim

from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.tensor_network.likelihood import MaximumLikelihood
from harmony_sinter._model.mechanisms import Mechanisms, read_mechanisms

_CHUNK_COST = 1e9
_CHUNK_VALUES = 2**22
_MAX_AXES = 4


class TensorNetworkDecoder(CompiledDecoder):
    """Predicts the likeliest class: exactly if `bond` is None, and otherwise at that bond dimension."""

    def __init__(self, dem: stim.DetectorErrorModel, settings: Settings, bond: int | None) -> None:
        mechanisms = read_mechanisms(dem)
        self._likelihood = MaximumLikelihood(mechanisms, settings, bond, read_coordinates(dem, mechanisms))
        super().__init__(mechanisms, settings)
        values = self._likelihood.max_classes + self.num_detectors + self.num_observables
        shots = min(_CHUNK_COST / (1 + self._likelihood.cost), _CHUNK_VALUES / values)
        self._chunk_shots = 4 * (1 + int(shots) // 4)  # The dense sweep runs four shots side by side.

    def _decode(self, events: np.ndarray, soft: bool) -> Decoded:
        return self._likelihood.decode(events, soft)


def compile_exact(dem: stim.DetectorErrorModel, settings: Settings) -> TensorNetworkDecoder:
    return TensorNetworkDecoder(dem, settings, None)


def compile_mps(dem: stim.DetectorErrorModel, settings: Settings, bond_dimension: int) -> TensorNetworkDecoder:
    return TensorNetworkDecoder(dem, settings, bond_dimension)


def read_coordinates(dem: stim.DetectorErrorModel, mechanisms: Mechanisms) -> np.ndarray:
    """(detectors, axes), with the axes that every detector touched by an error has."""
    used = np.unique(mechanisms.detectors.values).tolist()
    points = dem.get_detector_coordinates(used) if used else {}
    axes = min(_MAX_AXES, min(map(len, points.values()), default=0))
    coordinates = np.zeros((dem.num_detectors, axes))
    if axes:
        coordinates[used] = np.clip(np.nan_to_num([points[detector][:axes] for detector in used]), -1e100, 1e100)
    return coordinates
