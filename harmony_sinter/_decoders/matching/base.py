"""What the matching decoders share: the graph, the native engine, and the errors behind a prediction."""

import abc
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.events import pack_events, unpack
from harmony_sinter._decoders.matching.explanation import to_model_errors
from harmony_sinter._decoders.matching.model_arrays import lay_out
from harmony_sinter._decoders.matching.priors import Priors, paper_priors
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.graph import build_graph

# Per chunk, in shots times members times bits of a shot.
_CHUNK_WORK = 1 << 22


class MatchingDecoder(CompiledDecoder):
    def __init__(self, dem: stim.DetectorErrorModel, settings: Settings, members_per_shot: int = 1) -> None:
        self._graph = build_graph(dem)
        super().__init__(self._graph.mechanisms, settings)
        self._chunk_shots = 1 + _CHUNK_WORK // (members_per_shot * (16 + self.num_detectors + self.num_observables))
        self._engine = self._build_engine()

    def decode_to_errors(self, shot: ArrayLike) -> np.ndarray:
        """The errors chosen for one shot, as sorted indices among the `error` instructions of `dem.flattened()`."""
        events = self._one_shot(shot)
        detectors = np.flatnonzero(unpack(events[0], self.num_detectors))
        return to_model_errors(
            self._graph.mechanisms, self._chosen_errors(events), detectors, self._flipped_observables(events)
        )

    def _flipped_observables(self, events: np.ndarray) -> np.ndarray:
        return np.flatnonzero(unpack(self._decode(events, False).predictions[0], self.num_observables))

    @abc.abstractmethod
    def _chosen_errors(self, events: np.ndarray) -> list[int]:
        """The liftable errors behind the prediction for a batch of one shot."""

    @abc.abstractmethod
    def _build_engine(self) -> Any:
        """The native object that decodes."""

    def _one_shot(self, shot: ArrayLike) -> np.ndarray:
        if np.ndim(shot) != 1:
            raise ValueError(f"Expected one shot, of shape ({self.num_detectors},), got shape {np.shape(shot)}.")
        return self._screen(pack_events(np.asarray(shot)[None], self.num_detectors), discard=False)[0]


class MemberDecoder(MatchingDecoder):
    """A decoder that runs whole members on whole batches."""

    def _priors(self) -> Priors:
        return paper_priors(self._graph, self._settings)

    def _build_engine(self) -> _native.Ensemble:
        return _native.Ensemble(_native.Model(lay_out(self._graph)), self._priors())

    def _run_members(
        self, events: np.ndarray, first: int, count: int, lift: _native.Lift
    ) -> tuple[np.ndarray, np.ndarray]:
        """Bit-packed predictions (shots, members, bytes), and weights (shots, members) that are zero unless lifted."""
        predictions = np.zeros((len(events), count, (self.num_observables + 7) // 8), dtype=np.uint8)
        weights = np.zeros((len(events), count))
        self._engine.decode(events, first, lift, predictions, weights)
        return predictions, weights
