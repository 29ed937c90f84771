"""Splits a model into independent networks, each with no more observables than its syndrome leaves undecided."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from harmony_sinter._decoders.tensor_network.network import Network
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.constraints import components
from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.ragged import Ragged

MAX_FREE_OBSERVABLES = 16
MAX_DEPENDENCY_TABLE = 2**26
MAX_PARTS = 10_000
# Elimination fills in on models with no locality. This is about a second of it.
_ELIMINATION_BUDGET = 20_000_000


@dataclass(frozen=True, eq=False)
class Part:
    """A connected part of a model.

    Its observables are `events @ from_events + bits @ from_class` modulo 2, for the bits of a class of `network`.

    Attributes:
        detectors, observables: Indices in the whole model.
        network: None if the syndrome decides every observable.
    """

    detectors: np.ndarray
    observables: np.ndarray
    network: Network | None
    from_events: scipy.sparse.csr_array
    from_class: np.ndarray

    def flips_of_classes(self, classes: np.ndarray) -> np.ndarray:
        bits = (classes[:, None] >> np.arange(len(self.from_class)) & 1).astype(np.uint8)
        return bits @ self.from_class & 1

    def flips_of_events(self, events: np.ndarray) -> np.ndarray:
        return events.view(np.uint8) @ self.from_events & 1


def split(mechanisms: Mechanisms, coordinates: np.ndarray) -> Iterator[Part]:
    """The parts that flip an observable. The others scale every class alike."""
    num_detectors, num_errors = mechanisms.num_detectors, len(mechanisms)
    rows = np.concatenate([mechanisms.detectors.rows, mechanisms.observables.rows])
    values = np.concatenate([mechanisms.detectors.values, mechanisms.observables.values + num_detectors])
    nodes = Ragged.from_odd_pairs(rows, values, num_errors)
    size = num_detectors + mechanisms.num_observables
    firsts = nodes.column(0, 0)
    labels = components(size, firsts[rows], values)
    errors_of = Ragged.from_odd_pairs(labels[firsts], np.arange(num_errors), size)
    observed = np.unique(labels[mechanisms.observables.values + num_detectors])
    if len(observed) > MAX_PARTS:
        raise UnsupportedModelError(
            f"The model falls into {len(observed):,} separate parts with observables, and a tensor network's limit is "
            f"{MAX_PARTS:,}. Decode them in smaller groups, or use a matching decoder."
        )
    for label in observed:
        errors = errors_of[label]
        own = nodes.take(errors)
        used, renumbered = np.unique(own.values, return_inverse=True)
        detectors, observables = used[used < num_detectors], used[used >= num_detectors] - num_detectors
        own = Ragged.from_lengths(own.lengths, renumbered)
        free, from_events, from_class = _free_observables(own, len(detectors), len(observables))
        network = _network(own, mechanisms.probabilities[errors], coordinates[detectors], free) if free else None
        yield Part(detectors, observables, network, from_events, from_class)


def _network(nodes: Ragged, probabilities: np.ndarray, coordinates: np.ndarray, free: list[int]) -> Network:
    count = len(coordinates)
    new_index = np.full(nodes.values.max() + 1, -1)
    new_index[:count] = np.arange(count)
    new_index[count + np.array(free)] = count + np.arange(len(free))
    values = new_index[nodes.values]
    kept = Ragged.from_odd_pairs(nodes.rows[values >= 0], values[values >= 0], len(nodes))
    return Network(count, len(free), probabilities, kept, coordinates)


def _free_observables(
    nodes: Ragged, num_detectors: int, num_observables: int
) -> tuple[list[int], scipy.sparse.csr_array, np.ndarray]:
    """Observables that, with the syndrome, fix the rest; and the two tables of `Part`. Gaussian elimination."""
    if num_observables > MAX_FREE_OBSERVABLES and num_detectors * num_observables > MAX_DEPENDENCY_TABLE:
        raise UnsupportedModelError(
            f"One connected part of the model has {num_detectors:,} detectors and {num_observables:,} observables, and "
            f"a tensor network's limit on their product is {MAX_DEPENDENCY_TABLE:,}. Use a matching decoder."
        )
    # Sums of errors, with their observables as the payload. Detector d is the symbol ~d, so that the lowest leads.
    echelon = Echelon[int]()
    logical: dict[int, int] = {}  # Observable flips that no detector sees, by a bit that only they have.

    def reduced(flips: int) -> int:
        for bit, row in logical.items():
            flips ^= row * (flips >> bit & 1)
        return flips

    for error in np.argsort(nodes.column(0, 0), kind="stable"):
        own = nodes[error].tolist()
        symbols = {~node for node in own if node < num_detectors}
        error_row = Row(symbols, sum(1 << node - num_detectors for node in own[len(symbols) :]))
        if not echelon.insert(error_row) and (flips := reduced(error_row.payload)):
            top = flips.bit_length() - 1
            logical = {bit: row ^ flips * (row >> top & 1) for bit, row in logical.items()} | {top: flips}
        if echelon.work > _ELIMINATION_BUDGET:  # Treating every observable as free is always right, only dearer.
            logical = {bit: 1 << bit for bit in range(min(num_observables, MAX_FREE_OBSERVABLES + 1))}
        if len(logical) > MAX_FREE_OBSERVABLES:
            raise UnsupportedModelError(
                f"One connected part of the model has {num_observables:,} observables, and a tensor network needs the "
                f"syndrome to fix all but {MAX_FREE_OBSERVABLES}. Remove some observables, or use a matching decoder."
            )
        if len(logical) == num_observables:
            echelon = Echelon()
            break

    implied = [0] * num_detectors
    for lead, pivot in echelon.by_rising_lead():
        flips = pivot.payload
        for symbol in pivot.symbols:
            flips ^= implied[~symbol]
        implied[~lead] = reduced(flips)
    free = sorted(logical)
    from_events = scipy.sparse.csr_array(_bit_table(implied, num_observables))
    return free, from_events, _bit_table([logical[bit] for bit in free], num_observables)


def _bit_table(rows: list[int], width: int) -> np.ndarray:
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), dtype=np.uint8)
    return np.unpackbits(packed.reshape(len(rows), size), axis=1, count=width, bitorder="little")
