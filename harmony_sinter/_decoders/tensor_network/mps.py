"""Approximate contraction: the open nodes form a matrix product state with a bounded bond."""

from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders.tensor_network import _mps
from harmony_sinter._decoders.tensor_network.layout import lay_out, time_order
from harmony_sinter._decoders.tensor_network.network import Network, Posterior
from harmony_sinter._decoders.tensor_network.schedule import build_schedule
from harmony_sinter._decoders.tensor_network.sweep import Sweep
from harmony_sinter._decoders.threads import stop_if_abandoned
from harmony_sinter._errors import UnsupportedModelError

MAX_OPEN_NODES = 1024
# Shares of the total. Negative likelihoods below the first are rounding. Below the second, they belong to classes that
# have lost anyway.
_ROUNDING = 1e-9
_NEGATIVE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Attempt:
    """`cutoff` is the share of the squared norm that a bond may drop before it is full."""

    bond: int
    cutoff: float
    gauge_power: float
    belief_rounds: int = 6


class MpsContraction:
    def __init__(self, network: Network, bond: int, gauge: bool, max_memory_bytes: int) -> None:
        order = time_order(network)
        width = Sweep.of_detectors(network, order).width
        if width > MAX_OPEN_NODES:
            raise UnsupportedModelError(
                f"A matrix product state would hold {width:,} detectors and observables open at once, and the limit "
                f"is {MAX_OPEN_NODES:,}. Use a smaller code, or a matching decoder."
            )
        if (needed := _memory(width, bond)) > max_memory_bytes:
            raise UnsupportedModelError(
                f"Bond dimension {bond} on {width} open detectors and observables can take {needed:,} bytes, and "
                f"max_memory_bytes is {max_memory_bytes:,}. Lower the bond dimension or raise that setting."
            )
        self._schedule = build_schedule(network, lay_out(network, order))
        larger = 2 * bond if _memory(width, 2 * bond) <= max_memory_bytes else bond
        # The cutoff falls as the bond grows, so that the bond alone controls convergence.
        cutoff = 1e-4 / max(bond, 4) ** 5
        self.first = Attempt(bond, cutoff, 0.7 * gauge)
        self.retry = Attempt(larger, cutoff * 1e-4, 0.5 * gauge)
        self.cost = self._schedule.cost * max(bond, 4) ** 3

    def contract(self, events: np.ndarray) -> Posterior:
        result, needs_retry = self.attempt(events, self.first)
        if needs_retry.any():
            retried, _ = self.attempt(events[needs_retry], self.retry)
            for name, values in vars(retried).items():
                getattr(result, name)[needs_retry] = values
        return result

    def attempt(self, events: np.ndarray, attempt: Attempt) -> tuple[Posterior, np.ndarray]:
        """Also marks the shots worth another try: those unreliable, and those whose losers are mostly negative."""
        plan = self._schedule
        raw, reports = np.empty((len(events), len(plan.columns))), np.empty((len(events), 2))
        _mps.evolve(
            *(plan.odds, plan.first_link, plan.link_errors, plan.first_factor, plan.factors, plan.terms, plan.weights),
            events=events,
            max_bond=attempt.bond,
            cutoff=attempt.cutoff,
            gauge_power=attempt.gauge_power,
            belief_rounds=attempt.belief_rounds,
            likelihoods=raw,
            reports=reports,
            check=stop_if_abandoned,
        )
        log_scale, discarded = reports.T
        values = np.ascontiguousarray(np.nan_to_num(raw[:, plan.columns], nan=0, posinf=0, neginf=0))
        # A negative likelihood is not known to be any smaller than its error, so it counts by its size.
        sizes = np.abs(values)
        totals = sizes.sum(axis=1)
        lost = totals == 0
        sizes[lost], totals[lost] = 1, len(plan.columns)
        probabilities = sizes / totals[:, None]
        negative = np.where(values < 0, probabilities, 0).sum(axis=1)
        unreliable = lost | (negative > _NEGATIVE_TOLERANCE)
        needs_retry = unreliable | (negative > np.maximum(_ROUNDING, 0.9 * (1 - probabilities.max(axis=1))))
        return Posterior(probabilities, log_scale + np.log(totals), discarded.copy(), unreliable), needs_retry


def _memory(width: int, bond: int) -> int:
    """Bytes, at most: each site has a tensor and Gram matrices for 8 x 8 operator states, and there is scratch."""
    bonds = [max(4, min(bond, 2 ** min(cut + 1, width - cut, 20))) for cut in range(width)]
    return 8 * (66 * sum(size**2 for size in bonds) + 256 * max(bonds) ** 2)
