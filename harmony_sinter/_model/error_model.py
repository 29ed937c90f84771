"""A model that is read once, in each form that an engine may ask for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stim

from harmony_sinter._model.batch import Batch
from harmony_sinter._model.graph import MatchingGraph, graph_of
from harmony_sinter._model.mechanisms import Mechanisms, merge_errors
from harmony_sinter._model.parsing import WrittenErrors, parse_errors


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """What engines are built from. Engines that share one also share its graph.

    Attributes:
        dem: Our own copy of the user's model.
        written: The errors that went into the mechanisms, with their decompositions.
        mechanism_of: The mechanism of each of those.
        heralded_shots: Makes typical shots, if the model had heralds. Its own probabilities are those of silent ones.
    """

    dem: stim.DetectorErrorModel
    mechanisms: Mechanisms
    written: WrittenErrors
    mechanism_of: np.ndarray
    heralded_shots: Callable[[int], Batch] | None = None

    @staticmethod
    def read(dem: stim.DetectorErrorModel) -> "ErrorModel":
        return ErrorModel(dem.copy(), *merge_errors(parse_errors(dem), dem.num_detectors, dem.num_observables))

    @staticmethod
    def of_errors(written: WrittenErrors, num_detectors: int, num_observables: int) -> "ErrorModel":
        """For errors that have no text of their own."""
        return ErrorModel(stim.DetectorErrorModel(), *merge_errors(written, num_detectors, num_observables))

    @cached_property
    def graph(self) -> MatchingGraph:
        """Raises UnsupportedModelError if the errors cannot be split into edges."""
        return graph_of(self.mechanisms, self.written, self.mechanism_of)
