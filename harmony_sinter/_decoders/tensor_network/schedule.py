"""Turns a laid-out network into the tables that the native evolution runs."""

import bisect
import itertools
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders.tensor_network.layout import Layout
from harmony_sinter._decoders.tensor_network.network import Network
from harmony_sinter._decoders.tensor_network.operators import Tensor, group_errors, operator_tensors
from harmony_sinter._decoders.tensor_network.sweep import reach
from harmony_sinter._model.ragged import Ragged, run_starts


@dataclass(frozen=True, eq=False)
class Schedule:
    """`native/evolution.h` and `native/beliefs.h` describe the tables.

    Attributes:
        columns: Where each class lies in the native result.
        cost: Multiply-adds per shot, in units of the bond dimension cubed.
    """

    odds: np.ndarray
    first_link: np.ndarray
    link_errors: np.ndarray
    first_factor: np.ndarray
    factors: np.ndarray
    terms: np.ndarray
    weights: np.ndarray
    columns: np.ndarray
    cost: float


def build_schedule(network: Network, layout: Layout) -> Schedule:
    turns = reach(network, layout.turns)[0]
    errors = np.argsort(turns, kind="stable")
    builder = _Builder(network, layout)
    for own in np.split(errors, run_starts(turns[errors])[1:]):
        builder.add_turn(own.tolist())
    return builder.finish()


class _Builder:
    """Follows the chain through the sweep. Nodes go by their places, and repeated rounds share their tables."""

    def __init__(self, network: Network, layout: Layout) -> None:
        self._network = network
        self._probabilities = network.probabilities.tolist()
        self._sites = Ragged(network.nodes.offsets, layout.places[network.nodes.values]).to_lists()
        self._node_at = np.argsort(layout.places).tolist()
        self._first_link = np.append(0, np.cumsum(np.bincount(network.nodes.values)[: network.num_detectors]))
        self._end_link = self._first_link[1:].tolist()
        self._next_link = self._first_link[:-1].tolist()
        self._link_errors = [0] * self._first_link[-1]
        self._chain: list[int] = []
        self._plans: dict[tuple, list[tuple[tuple[int, ...], int, int]]] = {}
        self._tables: dict[tuple, list[tuple[int, tuple[int, ...]]]] = {}
        self._first_factor = [0]
        self._factors: list[tuple[int, ...]] = []
        self._terms: list[tuple[int, int, int]] = []
        self._weights: list[float] = []
        self._cost = 0.0

    def add_turn(self, errors: list[int]) -> None:
        touched = sorted({site for error in errors for site in self._sites[error]})
        bit_of = {site: 1 << index for index, site in enumerate(touched)}
        masks = {error: sum(bit_of[site] for site in self._sites[error]) for error in errors}
        errors.sort(key=masks.__getitem__)
        positions = [bisect.bisect_left(self._chain, site) for site in touched]
        lengths = [max(1, b - a) for a, b in itertools.pairwise(positions)]
        shape = tuple(masks[error] for error in errors), tuple(lengths)
        if shape not in self._plans:
            self._plans[shape] = [(group.members, group.pivot, group.cost) for group in group_errors(*shape)]
        for members, pivot, cost in self._plans[shape]:
            chosen = [errors[member] for member in members]
            operator = tuple((masks[error], self._probabilities[error]) for error in chosen), pivot
            if operator not in self._tables:
                self._tables[operator] = [(tensor.site, self._stored(tensor)) for tensor in operator_tensors(*operator)]
            self._link(chosen)
            self._add_operator([(touched[site], table) for site, table in self._tables[operator]])
            self._cost += cost

    def finish(self) -> Schedule:
        probabilities = self._network.probabilities
        return Schedule(
            odds=probabilities / (1 - probabilities),
            first_link=self._first_link.astype(np.uint32),
            link_errors=np.array(self._link_errors, dtype=np.uint32),
            first_factor=np.array(self._first_factor, dtype=np.uint32),
            factors=np.array(self._factors, dtype=np.int32),
            terms=np.array(self._terms, dtype=np.int32),
            weights=np.array(self._weights),
            columns=self._network.class_columns([self._node_at[site] for site in self._chain]),
            cost=self._cost,
        )

    def _stored(self, tensor: Tensor) -> tuple[int, ...]:
        self._terms += tensor.terms
        self._weights += tensor.terms.values()
        return tensor.left_states, tensor.right_states, len(self._terms) - len(tensor.terms), len(self._terms)

    def _link(self, errors: list[int]) -> None:
        for error in errors:
            for site in self._sites[error]:
                if (node := self._node_at[site]) < self._network.num_detectors:
                    self._link_errors[self._next_link[node]] = error
                    self._next_link[node] += 1

    def _add_operator(self, tensors: list[tuple[int, tuple[int, ...]]]) -> None:
        closing = []
        for site, table in tensors:
            position = bisect.bisect_left(self._chain, site)
            opens = self._chain[position : position + 1] != [site]
            if opens:
                self._chain.insert(position, site)
            detector, link = self._node_at[site], -1
            if detector >= self._network.num_detectors:
                detector = -1
            elif self._next_link[detector] < self._end_link[detector]:
                link = self._next_link[detector]
            else:
                closing.append(position)
            self._factors.append((position, detector, opens, link, *table))
        for position in reversed(closing):
            del self._chain[position]
        self._first_factor.append(len(self._factors))
