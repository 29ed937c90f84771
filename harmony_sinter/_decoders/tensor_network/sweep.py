"""Orders in which to apply a network's errors, and how many nodes each keeps open."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from harmony_sinter._decoders.tensor_network.network import Network


@dataclass(frozen=True, eq=False)
class Sweep:
    """A node opens at its first error. A detector closes after its last one, and an observable never does.

    Attributes:
        errors: In the order of application.
        first, last: For each node, the steps at which it opens and closes.
    """

    errors: np.ndarray
    first: np.ndarray
    last: np.ndarray

    @staticmethod
    def of_errors(network: Network, errors: np.ndarray) -> "Sweep":
        nodes = network.nodes.take(errors)
        first, last = np.full(network.num_nodes, len(errors)), np.zeros(network.num_nodes, dtype=np.int64)
        steps = nodes.rows.astype(np.int64)
        np.minimum.at(first, nodes.values, steps)
        np.maximum.at(last, nodes.values, steps)
        last[network.num_detectors :] = len(errors)
        return Sweep(errors, first, last)

    @staticmethod
    def of_detectors(network: Network, detectors: np.ndarray) -> "Sweep":
        """Takes the detectors in turn and applies the remaining errors of each, those that reach least far first."""
        return Sweep.of_errors(network, np.lexsort(reach(network, detectors)[::-1]))

    @property
    def widths(self) -> np.ndarray:
        """The number of open nodes at each step."""
        size = len(self.errors) + 2
        changes = np.bincount(self.first, minlength=size) - np.bincount(self.last + 1, minlength=size)
        return np.cumsum(changes)[:-2]

    @property
    def width(self) -> int:
        return int(self.widths.max())


def ranks(order: np.ndarray) -> np.ndarray:
    """The inverse permutation."""
    return np.argsort(order, kind="stable")


def reach(network: Network, detectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places in `detectors` of each error's first and last detector. An error with none comes after all."""
    rank, starts = ranks(detectors), network.nodes.offsets[:-1]
    early = np.append(rank, np.full(network.num_observables, len(rank)))[network.nodes.values]
    late = np.append(rank, np.full(network.num_observables, -1))[network.nodes.values]
    return np.minimum.reduceat(early, starts), np.maximum.reduceat(late, starts)


def detector_orders(network: Network) -> Iterator[np.ndarray]:
    """The model's own order, then sweeps along each coordinate, then one found from the graph alone."""
    count = network.num_detectors
    yield np.arange(count)
    if count < 3:
        return
    if network.coordinates.shape[1]:
        for fastest, *others in itertools.permutations(network.coordinates.T[:3]):
            yield np.lexsort([fastest, *others])
            yield np.lexsort([-fastest, *others])
    # Each error is a vertex too, so that a wide one does not become a huge clique.
    incidence = network.incidence()[:, :count]
    graph = scipy.sparse.block_array([[None, incidence.T], [incidence, None]], format="csr")
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    yield order[order < count]
