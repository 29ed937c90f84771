"""The edges that errors are split into."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms

# In a path of up to this many edges, all their weights together cost less than one more edge.
_EDGES_OUTWEIGHED = 64


@dataclass(frozen=True, eq=False)
class Edges:
    """The boundary is one more node, numbered after the detectors.

    Attributes:
        ends, other_ends: Nodes, the lower first.
        weights: -ln of the probability.
    """

    symptoms: Symptoms
    weights: np.ndarray
    boundary: int
    ends: np.ndarray
    other_ends: np.ndarray

    @staticmethod
    def among(pieces: Symptoms, rows: np.ndarray, probabilities: np.ndarray) -> "Edges":
        """The `rows` of `pieces`, which must each flip one or two detectors."""
        own, boundary = pieces.take(rows), int(pieces.detectors.values.max(initial=0)) + 1
        ends, other_ends = (own.detectors.column(index, boundary) for index in (0, 1))
        return Edges(own, -np.log(probabilities[rows]), boundary, ends, other_ends)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def costs(self) -> np.ndarray:
        """Lengths by which a short path is one of few edges, and only then a likely one."""
        return 1 + self.weights / (1 + _EDGES_OUTWEIGHED * self.weights.max(initial=0))

    def as_paths(self) -> "Paths":
        return Paths(self, self.ends, self.other_ends, Ragged.singletons(np.arange(len(self))))


@dataclass(frozen=True, eq=False)
class Paths:
    """Ways to join two nodes, the lower first. Row i of `steps` lists the edges of path i."""

    edges: Edges
    ends: np.ndarray
    other_ends: np.ndarray
    steps: Ragged
