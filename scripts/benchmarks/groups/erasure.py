"""Heralded erasures, against the optimum and against correlated PyMatching."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
import stim

from benchmarks.cases import Cases
from benchmarks.contest import contest
from benchmarks.erasure_circuits import ambiguous_shots, gate_erasures, qubit_erasures
from benchmarks.rows import BASELINE, Evidence, Row, failure_row, time_row
from harmony_sinter import decoder
from harmony_sinter._sampling.peers.function import compiled_function


def optimum(cases: Cases) -> Iterator[Row]:
    """A guess counts as half a failure, which takes the luck of the guesses out of the ratio."""
    for distance, erasure, shots in ((5, 0.025, 130_000), (7, 0.03, 160_000)):
        case = cases.sampled(f"pure erasure d={distance}, p={erasure}", qubit_erasures(distance, erasure), shots)
        ambiguous = ambiguous_shots(case.dem, case.events)
        least = ambiguous.sum() / 2
        for name in ("harmony_fast", "harmony_best"):
            wrong = np.any(compiled_function(decoder(name), case.dem)(case.events) != case.flips, axis=1)
            avoidable = np.count_nonzero(wrong & ~ambiguous)
            evidence = Evidence(
                "{guessed:,} failures on {ambiguous:,} ambiguous shots, and {avoidable:,} on the other {others:,}",
                guessed=np.count_nonzero(wrong & ambiguous),
                ambiguous=ambiguous.sum(),
                avoidable=avoidable,
                others=np.count_nonzero(~ambiguous),
            )
            ratio = 1 + avoidable / max(least, 0.5)
            yield Row(case.name, name, "expected failures / the optimum", ratio, 1.05, evidence)


def against_pymatching(
    name: str, circuit: Callable[[], stim.Circuit], shots: int, limit: float, cases: Cases
) -> Iterator[Row]:
    case = cases.sampled(name, circuit(), shots)
    scores = contest(case, [BASELINE, "harmony_fast", "harmony_correlated"])
    yield failure_row(case, scores, "harmony_fast", limit)
    yield time_row(case, scores, "harmony_fast", 1.0)
    yield failure_row(case, scores, "harmony_correlated", 1.15)


# Each has a name, a circuit, shots, and a limit on the failures of harmony_fast.
_CIRCUITS = {
    "d5": ("pure erasure d=5, p=0.025", lambda: qubit_erasures(5, 0.025), 130_000, 1.05),
    "d7": ("pure erasure d=7, p=0.03", lambda: qubit_erasures(7, 0.03), 160_000, 1.05),
    "mixed": ("98% erasure d=7, p=0.025", lambda: qubit_erasures(7, 0.0245, 0.0005, 0.001), 250_000, 1.05),
    "two_qubit": ("two-qubit erasure d=5, p=0.02", lambda: gate_erasures(5, 0.02, 0.0005), 100_000, 0.5),
}
GROUPS = {
    "erasure/optimum": optimum,
    **{f"erasure/{key}": functools.partial(against_pymatching, *case) for key, case in _CIRCUITS.items()},
}
