"""harmony_tnml_exact and harmony_tnml_CHI."""

import numpy as np
import stim

from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.tensor_network.exact import SHOTS_SIDE_BY_SIDE
from harmony_sinter._decoders.tensor_network.likelihood import MaximumLikelihood
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.mechanisms import Mechanisms

_CHUNK_COST = 1e9
_CHUNK_VALUES = 2**22
_MAX_AXES = 4


class TensorNetworkEngine:
    """Predicts the likeliest class: exactly if `bond` is None, and otherwise at that bond dimension."""

    def __init__(self, model: ErrorModel, settings: Settings, bond: int | None) -> None:
        mechanisms = model.mechanisms
        self.likelihood = MaximumLikelihood(mechanisms, settings, bond, read_coordinates(model.dem, mechanisms))
        self.method = "exact maximum likelihood" if bond is None else f"a tensor network of bond dimension {bond}"
        values = self.likelihood.max_classes + mechanisms.num_detectors + mechanisms.num_observables
        shots = min(_CHUNK_COST / (1 + self.likelihood.cost), _CHUNK_VALUES / values)
        self.chunk_shots = SHOTS_SIDE_BY_SIDE * (1 + int(shots) // SHOTS_SIDE_BY_SIDE)

    def decode(self, batch: Batch, soft: bool) -> Decoded:
        return self.likelihood.decode(batch.events, soft)


def read_coordinates(dem: stim.DetectorErrorModel, mechanisms: Mechanisms) -> np.ndarray:
    """(detectors, axes), with the axes that every detector touched by an error has."""
    used = np.unique(mechanisms.detectors.values).tolist()
    points = dem.get_detector_coordinates(used) if used else {}
    axes = min(_MAX_AXES, min(map(len, points.values()), default=0))
    coordinates = np.zeros((dem.num_detectors, axes))
    if axes:
        coordinates[used] = np.clip(np.nan_to_num([points[detector][:axes] for detector in used]), -1e100, 1e100)
    return coordinates
