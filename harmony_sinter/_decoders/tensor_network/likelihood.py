"""The posterior over a whole model's observables, put together from its parts."""

import numpy as np

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.tensor_network.exact import ExactContraction
from harmony_sinter._decoders.tensor_network.mps import MpsContraction
from harmony_sinter._decoders.tensor_network.network import Contraction, Network
from harmony_sinter._decoders.tensor_network.parts import split
from harmony_sinter._decoders.tensor_network.sweep import Sweep, detector_orders
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.probability import failure_probabilities

MAX_TABULATED_OBSERVABLES = 12


class MaximumLikelihood:
    """Thread-safe.

    Attributes:
        cost: Multiply-adds per shot, at most, from the model alone. One core does a few billion a second.
        max_classes: The most classes that any part has.
    """

    def __init__(
        self, mechanisms: Mechanisms, settings: Settings, bond: int | None, coordinates: np.ndarray | None = None
    ) -> None:
        """Contracts exactly if `bond` is None. `coordinates` is (detectors, axes), and only guides the order."""
        self._num_detectors = mechanisms.num_detectors
        self._num_observables = mechanisms.num_observables
        if coordinates is None:
            coordinates = np.empty((mechanisms.num_detectors, 0))
        self._parts = [
            (part, part.network and _contraction(part.network, settings, bond))
            for part in split(mechanisms, coordinates)
        ]
        self.cost = sum(contraction.cost for _, contraction in self._parts if contraction)
        self.max_classes = max((2 ** len(part.from_class) for part, _ in self._parts), default=1)

    def decode(self, events: np.ndarray, soft: bool = True) -> Decoded:
        """Takes possible, bit-packed shots without the model's fixed flips, and gives results without them too."""
        shots, bits = len(events), unpack(events, self._num_detectors)
        flips = np.zeros((shots, self._num_observables), dtype=bool)
        confidence, truncation_error, unreliable = np.ones(shots), np.zeros(shots), np.zeros(shots, dtype=bool)
        failure = np.zeros(shots)
        tabulate = soft and self._num_observables <= MAX_TABULATED_OBSERVABLES
        classes, joint = np.zeros((shots, 1), dtype=np.int64), np.ones((shots, 1))
        for part, contraction in self._parts:
            own = bits[:, part.detectors]
            decided, probabilities = part.flips_of_events(own), np.ones((shots, 1))
            if contraction:
                posterior = contraction.contract(np.ascontiguousarray(pack(own)))
                probabilities = posterior.probabilities
                truncation_error += posterior.truncation_error
                unreliable |= posterior.unreliable
            flips[:, part.observables] = decided ^ part.flips_of_classes(probabilities.argmax(axis=1))
            failure += confidence * failure_probabilities(probabilities)
            confidence *= probabilities.max(axis=1)
            if tabulate:
                values = 1 << part.observables.astype(np.int64)
                every_class = part.flips_of_classes(np.arange(probabilities.shape[1]))
                options = (decided @ values)[:, None] ^ (every_class @ values)
                classes = (classes[:, :, None] ^ options[:, None, :]).reshape(shots, -1)
                joint = (joint[:, :, None] * probabilities[:, None, :]).reshape(shots, -1)
        if not soft:
            return Decoded(pack(flips))
        extras: dict[str, np.ndarray] = {"truncation_error": truncation_error, "unreliable": unreliable}
        if tabulate:
            table = np.zeros((shots, 2**self._num_observables))
            np.put_along_axis(table, classes, joint, axis=1)
            extras["class_probabilities"] = table
        confidence[unreliable], failure[unreliable] = 0, 1
        return Decoded(pack(flips), confidence.clip(0, 1), extras, failure_probability=failure.clip(0, 1))


def estimate_cost(mechanisms: Mechanisms, bond: int) -> float:
    """Roughly `MaximumLikelihood.cost` at this bond, for a code in a plane, without the time of planning it."""
    detectors = mechanisms.detectors
    # A detector is open from the turn of the first detector that shares an error with it.
    opens = np.arange(mechanisms.num_detectors)
    np.minimum.at(opens, detectors.values, detectors.column(0, 0)[detectors.rows].astype(opens.dtype))
    width = 1 + (np.arange(len(opens)) - opens).sum() / max(1, len(opens))
    return float(11 * len(detectors.values) * width**0.5 * max(bond, 4) ** 3)


def _contraction(network: Network, settings: Settings, bond: int | None) -> Contraction:
    if bond is None or _fits_untruncated(network, bond, settings.max_memory_bytes):
        return ExactContraction(network, settings.max_memory_bytes)
    return MpsContraction(network, bond, settings.gauge, settings.max_memory_bytes)


def _fits_untruncated(network: Network, bond: int, max_memory_bytes: int) -> bool:
    """Whether no bond could ever pass `bond`. The dense sweep then gives the same sum, faster and more precisely."""
    widths = (Sweep.of_detectors(network, order).width for order in detector_orders(network))
    return any(2 ** (width // 2) <= bond and 8 << width <= max_memory_bytes for width in widths)
