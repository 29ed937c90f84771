"""The sum that a contraction evaluates, and the form of its result."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.sparse

from harmony_sinter._model.ragged import Ragged


@dataclass(frozen=True, eq=False)
class Network:
    """Independent errors over nodes: first the detectors, then the observables. Every node has an error.

    Attributes:
        nodes: The sorted nodes that each error flips. No row is empty.
        coordinates: (detectors, axes), with no axes if the model gives none.
    """

    num_detectors: int
    num_observables: int
    probabilities: np.ndarray
    nodes: Ragged
    coordinates: np.ndarray

    @property
    def num_nodes(self) -> int:
        return self.num_detectors + self.num_observables

    def incidence(self) -> scipy.sparse.csr_array:
        """(errors, nodes)."""
        ones = np.ones(len(self.nodes.values), dtype=np.int64)
        return scipy.sparse.csr_array((ones, self.nodes.values, self.nodes.offsets), (len(self.nodes), self.num_nodes))

    def class_columns(self, bits: list[int]) -> np.ndarray:
        """Where each class lies in an array whose index bits, lowest first, are the observable nodes `bits`."""
        classes = np.arange(2**self.num_observables)
        return np.sum([(classes >> node - self.num_detectors & 1) << bit for bit, node in enumerate(bits)], axis=0)


@dataclass(frozen=True)
class Posterior:
    """One row per shot. Bit k of a class is the network's observable k.

    Attributes:
        log_likelihood: Of the syndrome, over all classes.
    """

    probabilities: np.ndarray
    log_likelihood: np.ndarray
    truncation_error: np.ndarray
    unreliable: np.ndarray


class Contraction(Protocol):
    cost: float
    """Multiply-adds per shot, at most. One core does a few billion a second."""

    def contract(self, events: np.ndarray) -> Posterior:
        """`events` holds the network's detectors, bit-packed."""
