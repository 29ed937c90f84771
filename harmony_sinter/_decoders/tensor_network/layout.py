"""Where each node sits in the chain, and when each detector takes its turn.

Detectors that follow one another in time form a wire, which has one place in the chain. The wires are ordered so that
the errors between them are short, because that sets both the entanglement and the work.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order

from harmony_sinter._decoders.tensor_network.network import Network
from harmony_sinter._decoders.tensor_network.sweep import Sweep, detector_orders, ranks, reach

_MAX_REFINED_WIRES = 400
_MAX_PASSES = 20


@dataclass(frozen=True, eq=False)
class Layout:
    """`turns` lists the detectors in order, and `places` gives each node its own rank along the chain."""

    turns: np.ndarray
    places: np.ndarray


def time_order(network: Network) -> np.ndarray:
    """The model's own order, which is time in Stim's circuits, unless another is far narrower."""
    orders = list(detector_orders(network))
    widths = [Sweep.of_detectors(network, order).widths.mean() for order in orders]
    widths[0] *= 0.7
    return orders[int(np.argmin(widths))]


def lay_out(network: Network, order: np.ndarray) -> Layout:
    wires = _trace_wires(network, order)
    coupling = _coupling(network, wires)
    arrangements = [_refined(coupling, start) for start in _starts(network, wires, coupling)]
    best = min(arrangements, key=lambda arrangement: _length(coupling, arrangement))
    # Sweeps that run away from the observables are the cheaper ones.
    if ranks(best)[wires[network.num_detectors :]].mean() > len(best) / 2:
        best = best[::-1]
    wire_places = ranks(best)[wires]
    times = np.append(ranks(order), np.zeros(network.num_observables, dtype=np.int64))
    layers = _layers(wires[order])[ranks(order)]
    turns = np.lexsort((wire_places[: network.num_detectors], layers))
    if Sweep.of_detectors(network, turns).width > 1.5 * Sweep.of_detectors(network, order).width:
        turns = order  # The wires did not follow time after all.
    return Layout(turns, ranks(np.lexsort((times, wire_places))))


def _trace_wires(network: Network, order: np.ndarray) -> np.ndarray:
    """The wire of each node. The likeliest errors that join two detectors a round apart are the links."""
    count = network.num_detectors
    first, last = reach(network, order)
    degrees = np.bincount(network.nodes.rows[network.nodes.values < count], minlength=len(first))
    pairs = np.flatnonzero(degrees == 2)
    first, last = first[pairs], last[pairs]
    gaps = last - first
    forward, backward = np.zeros((2, count), dtype=np.int64)
    np.maximum.at(forward, first, gaps)
    np.maximum.at(backward, last, gaps)
    timelike = gaps >= 0.4 * np.maximum(forward[first], backward[last])
    if network.coordinates.shape[1] > 1:
        # Axes after time often hold a colour or a basis, so only those before it must stay put.
        changes = network.coordinates[order[first]] != network.coordinates[order[last]]
        clock = np.argmax(_steadiness(network.coordinates[order]))
        stays = changes[:, clock] & ~changes[:, :clock].any(axis=1)
        if clock and 3 * stays.sum() > count:
            timelike = stays

    earlier, taken = [-1] * count, [False] * count
    links = np.flatnonzero(timelike)
    links = links[np.lexsort((-gaps[links], -network.probabilities[pairs[links]]))]
    for start, end in zip(first[links].tolist(), last[links].tolist(), strict=True):
        if not taken[start] and earlier[end] < 0:
            taken[start], earlier[end] = True, start
    heads = list(range(network.num_nodes))
    for rank, previous in enumerate(earlier):
        if previous >= 0:
            heads[rank] = heads[previous]
    wires = np.unique(heads, return_inverse=True)[1]
    return np.append(wires[:count][ranks(order)], wires[count:])


def _steadiness(coordinates: np.ndarray) -> np.ndarray:
    """For each axis, the share of its changes along the sweep that are increases."""
    steps = np.diff(coordinates, axis=0)
    return (steps > 0).sum(axis=0) / np.maximum((steps != 0).sum(axis=0), 1)


def _layers(wires: np.ndarray) -> np.ndarray:
    """Cuts a sequence of detectors into rounds: a new one begins when a wire comes up again."""
    layers, layer = [], 0
    seen: set[int] = set()
    for wire in wires.tolist():
        if wire in seen:
            seen, layer = set(), layer + 1
        seen.add(wire)
        layers.append(layer)
    return np.array(layers, dtype=np.int64)


def _coupling(network: Network, wires: np.ndarray) -> scipy.sparse.csr_array:
    """How strongly errors tie each two wires. Integers, so that every machine finds the same order."""
    lengths = network.nodes.lengths
    strengths = np.sqrt(network.probabilities / network.probabilities.max()) / np.maximum(lengths - 1, 1)
    narrow = np.flatnonzero(lengths <= 32)
    nodes = network.nodes.take(narrow)
    one, other = nodes.pairs()
    weights = np.ceil(1000 * strengths[narrow]).astype(np.int64)[nodes.rows[one]]
    one, other = wires[nodes.values[one]], wires[nodes.values[other]]
    size = wires.max() + 1
    half = scipy.sparse.csr_array((weights * (one != other), (one, other)), (size, size))
    return half + half.T


def _starts(network: Network, wires: np.ndarray, coupling: scipy.sparse.csr_array) -> Iterator[np.ndarray]:
    """Orders of the wires to improve on: as they first appear, row by row in space, and outwards from an end."""
    size = coupling.shape[0]
    yield np.arange(size)
    if network.coordinates.shape[1] > 1:
        points = np.zeros((size, 2))
        points[wires[: network.num_detectors]] = network.coordinates[:, :2]
        x, y = points.T
        for across, along in [(x, y), (y, x), (x + y, x - y), (x - y, x + y)]:
            yield _with_observables_placed(coupling, np.lexsort((along, across)), wires[network.num_detectors :])
    root = wires[-1]
    for _ in range(3):
        reached = breadth_first_order(coupling, root, return_predecessors=False)
        order = np.append(reached, np.setdiff1d(np.arange(size), reached))
        yield order
        yield _smoothed(coupling, order)
        root = reached[-1]


def _with_observables_placed(
    coupling: scipy.sparse.csr_array, order: np.ndarray, observables: np.ndarray
) -> np.ndarray:
    keys = ranks(order).astype(float)
    keys[observables] = _neighbour_means(coupling, ranks(order))[observables]
    return np.argsort(keys, kind="stable")


def _neighbour_means(coupling: scipy.sparse.csr_array, places: np.ndarray) -> np.ndarray:
    return (coupling @ places + places) / (coupling.sum(axis=1) + 1)


def _smoothed(coupling: scipy.sparse.csr_array, order: np.ndarray) -> np.ndarray:
    for _ in range(_MAX_PASSES):
        order = np.argsort(_neighbour_means(coupling, ranks(order)) + ranks(order) / 2, kind="stable")
    return order


def _length(coupling: scipy.sparse.csr_array, order: np.ndarray) -> int:
    links, places = coupling.tocoo(), ranks(order)
    return int(links.data @ np.abs(places[links.row] - places[links.col]))


def _refined(coupling: scipy.sparse.csr_array, order: np.ndarray) -> np.ndarray:
    """Moves one wire at a time to the place that most shortens `_length`, until none does."""
    if len(order) > _MAX_REFINED_WIRES:
        return order
    weights, places = coupling.toarray(), ranks(order)
    pull = (weights * np.sign(places[None, :] - places[:, None])).sum(axis=1)  # Rightwards minus leftwards.
    for _ in range(_MAX_PASSES):
        before = order
        for wire in before.tolist():
            old = int(np.argmax(order == wire))
            others = np.concatenate([order[:old], order[old + 1 :]])
            ties = weights[wire, others]
            # Passing a wire changes the ties that cross this one, and the lengths of its own.
            free_pull = pull[others] + np.where(np.arange(len(others)) < old, -ties, ties)
            behind = np.cumsum(ties)
            lengths = np.concatenate([[0], np.cumsum(free_pull + 2 * behind - ties - ties.sum())])
            new = int(np.argmin(lengths))
            if lengths[new] < lengths[old]:
                pull[others] = free_pull + np.where(np.arange(len(others)) < new, ties, -ties)
                pull[wire] = ties[new:].sum() - ties[:new].sum()
                order = np.insert(others, new, wire)
        if order is before:
            break
    return order
