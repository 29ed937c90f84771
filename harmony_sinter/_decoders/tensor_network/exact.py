"""Exact contraction: a dense array over the open nodes, swept in the cheapest order found."""

import math
from dataclasses import dataclass

import cotengra
import numpy as np
from cotengra.pathfinders.path_basic import optimize_greedy

from harmony_sinter._decoders.tensor_network import _mps
from harmony_sinter._decoders.tensor_network.network import Network, Posterior
from harmony_sinter._decoders.tensor_network.sweep import Sweep, detector_orders
from harmony_sinter._decoders.threads import stop_if_abandoned
from harmony_sinter._errors import UnsupportedModelError

MAX_WIDTH = 30
_OPEN, _ERROR, _CLOSE, _HAND_OVER = range(4)
SHOTS_SIDE_BY_SIDE = 4
_FINALISTS = 3
# Past these, cotengra's search takes seconds and has no hope of a narrow order.
_MAX_SEARCHED_ERRORS = 2_500
_MAX_SEARCHED_WIDTH = 200


@dataclass(frozen=True)
class Cost:
    operations: float
    width: int


class ExactContraction:
    def __init__(self, network: Network, max_memory_bytes: int) -> None:
        max_width = min(MAX_WIDTH, (max_memory_bytes // 8).bit_length() - 1)
        sweeps = candidate_sweeps(network)
        width = min(sweep.width for sweep in sweeps)
        if width > max_width:
            raise UnsupportedModelError(
                f"Exact contraction would hold {width} detectors and observables open at once, which takes about "
                f"{_power_of_two_bytes(width + 3)}. The limits are max_memory_bytes={max_memory_bytes:,} and "
                f"{MAX_WIDTH} open at once. Use harmony_tnml_CHI, such as harmony_tnml_16."
            )
        fitting = [sweep for sweep in sweeps if sweep.width <= max_width]
        finalists = sorted(fitting, key=lambda sweep: sweep.widths.mean())[:_FINALISTS]
        cost, sweep = min(((cost_of(network, each), each) for each in finalists), key=lambda pair: pair[0].operations)
        self.cost = 2 * cost.operations
        self.width = cost.width
        self._network = network
        self._instructions, self._columns = _instructions(network, sweep)
        # Several shots at once fill the vector registers, but only pay while they stay in the cache.
        self._side_by_side = SHOTS_SIDE_BY_SIDE * 8 << cost.width <= min(max_memory_bytes, 2**25)

    def contract(self, events: np.ndarray) -> Posterior:
        network, shots = self._network, len(events)
        probabilities, log_likelihood = np.empty((shots, 2**network.num_observables)), np.empty(shots)
        _mps.sweep_dense(
            self._instructions,
            network.probabilities,
            network.num_detectors,
            events,
            self._side_by_side,
            probabilities,
            log_likelihood,
            stop_if_abandoned,
        )
        unreliable = ~np.isfinite(log_likelihood)
        return Posterior(probabilities[:, self._columns], log_likelihood, np.zeros(shots), unreliable)


def candidate_sweeps(network: Network) -> list[Sweep]:
    sweeps = [Sweep.of_detectors(network, order) for order in detector_orders(network)]
    narrowest = min(sweep.width for sweep in sweeps)
    if 1 < len(network.nodes) <= _MAX_SEARCHED_ERRORS and narrowest <= _MAX_SEARCHED_WIDTH:
        sweeps.append(_searched_sweep(network))
    return sweeps


def cost_of(network: Network, sweep: Sweep) -> Cost:
    """Cotengra's count for absorbing the errors one by one. It is too slow for long networks, where we count alike."""
    if len(network.nodes) > _MAX_SEARCHED_ERRORS:
        return Cost(float(np.exp2(sweep.widths).sum()), sweep.width)
    graph = cotengra.HyperGraph(*_as_einsum(network))
    state, *rest = sweep.errors.tolist()
    sizes = [graph.node_size(state)]
    for error in rest:
        sizes.append(graph.contract_pair_cost(state, error))
        state = graph.contract(state, error)
    return Cost(float(sum(sizes)), int(max(sizes)).bit_length() - 1)


def _as_einsum(network: Network) -> tuple[list[list[int]], list[int], dict[int, int]]:
    """A tensor per error and an index per node. That is our sum after a Fourier transform, which keeps its shape."""
    observables = list(range(network.num_detectors, network.num_nodes))
    return network.nodes.to_lists(), observables, dict.fromkeys(range(network.num_nodes), 2)


def _searched_sweep(network: Network) -> Sweep:
    """The leaves of cotengra's greedy tree, larger branches first. At temperature 0 the search is deterministic."""
    count = len(network.nodes)
    branches: list[list[int]] = [[error] for error in range(count)]
    for children in optimize_greedy(*_as_einsum(network), temperature=0.0, simplify=False, use_ssa=True):
        largest, *others = sorted((branches[child] for child in children), key=len, reverse=True)
        for other in others:
            largest += other
        branches.append(largest)
    return Sweep.of_errors(network, np.array(branches[-1]))


def _instructions(network: Network, sweep: Sweep) -> tuple[np.ndarray, np.ndarray]:
    """The native program, and where it leaves each class."""
    nodes, last = network.nodes.to_lists(), sweep.last.tolist()
    bits: list[int] = []
    program = []
    for step, error in enumerate(sweep.errors.tolist()):
        opening = [node for node in nodes[error] if node not in bits]
        closing = [node for node in nodes[error] if last[node] == step]
        if len(nodes[error]) == 2 and len(opening) == len(closing) == 1 and opening != closing:
            # The usual step in time: the new node takes over the old one's bit, and the array never grows.
            bit = bits.index(closing[0])
            program.append((_HAND_OVER, bit, error, closing[0]))
            bits[bit] = opening[0]
            continue
        bits += opening
        program += [(_OPEN, 0, 0, 0)] * len(opening)
        program.append((_ERROR, sum(1 << bits.index(node) for node in nodes[error]), error, 0))
        for node in closing:
            program.append((_CLOSE, bits.index(node), 0, node))
            bits.remove(node)
    return np.array(program, dtype=np.int32), network.class_columns(bits)


def _power_of_two_bytes(exponent: int) -> str:
    if exponent >= 70:
        return f"10^{exponent * math.log10(2):.0f} bytes"
    return f"{2 ** (exponent % 10)} {['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'][exponent // 10]}"
