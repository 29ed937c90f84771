"""The tensor-network decoders' targets: speed, scaling, convergence and agreement on hardware data."""

import contextlib
from collections.abc import Iterator

import numpy as np

from benchmarks.cases import Cases
from benchmarks.contest import contest, decode_soft
from benchmarks.rows import BASELINE, Count, Evidence, Row, failure_row, time_row
from harmony_sinter._decoders.events import pack
from harmony_sinter._paper_circuit import Family, paper_rounds

_EXACT, _MPS = "harmony_tnml_exact", "harmony_tnml_8"


def tensor_network(cases: Cases) -> Iterator[Row]:
    yield _speed(cases, "repetition", 11, 0.05, _EXACT, "pymatching", 200, 2000)
    yield _speed(cases, "phenomenological", 9, 0.04, _MPS, BASELINE, 2000, 100)
    yield _scaling(cases, "repetition", 11, 0.05, _EXACT, 100)
    yield _scaling(cases, "phenomenological", 5, 0.04, _MPS, 25)
    yield _convergence(cases, 500)
    with contextlib.suppress(FileNotFoundError):
        yield from _sycamore(cases, 3, _EXACT, 50_000, 0.001, None)
        yield from _sycamore(cases, 5, "harmony_tnml_16", 10_000, 0.02, 1.01)


def _speed(cases: Cases, family: Family, d: int, p: float, name: str, peer: str, limit: float, shots: int) -> Row:
    # The peer gets more shots, so that its time is not all overhead.
    case = cases.paper(family, d, p, 20 * shots)
    return time_row(case, contest(case, [name, peer], {name: cases.scaled(shots)}), name, limit, peer)


def _scaling(cases: Cases, family: Family, d: int, p: float, name: str, shots: int) -> Row:
    """Linear time gives about 1, and quadratic 10. The first and last rounds are cheap, which favours the short run."""
    rounds = paper_rounds(family, d)
    both = [cases.paper(family, d, p, 10 * shots), cases.paper(family, d, p, shots, 10 * rounds)]
    # The two take turns, so that a busy spell on the machine slows them alike.
    short, long = np.mean([[contest(case, [name])[name].seconds_per_shot for case in both] for _ in range(4)], axis=0)
    form = "{long:.3g} ms at {many:d} rounds, {short:.3g} ms at {few:d}"
    evidence = Evidence(form, long=long * 1e3, many=10 * rounds, short=short * 1e3, few=rounds)
    return Row(both[0].name, name, "time per round, 10x rounds / 1x", long / short / 10, 1.5, evidence)


def _convergence(cases: Cases, shots: int) -> Row:
    """The hardest shots are those whose likelihood ratio at the small bond is nearest 1."""
    case = cases.paper("phenomenological", 9, 0.04, shots)

    def log_ratios(name: str, events: np.ndarray) -> np.ndarray:
        table = decode_soft(name, case.dem, events).class_probabilities
        assert table is not None
        return np.diff(np.log(np.maximum(table, 1e-300)))[:, 0]

    small = log_ratios(_MPS, case.events)
    hardest = np.argsort(np.abs(small), kind="stable")[: max(1, len(small) // 5)]
    errors = np.abs(small[hardest] - log_ratios("harmony_tnml_40", case.events[hardest]))
    form = "hardest {hardest:d} of {shots:d} shots; nine in ten under {quantile:.2g}"
    evidence = Evidence(form, hardest=len(hardest), shots=len(small), quantile=np.quantile(errors, 0.9))
    quantity = "median error of log-likelihood ratio against CHI=40"
    return Row(case.name, _MPS, quantity, float(np.median(errors)), 0.1, evidence)


def _sycamore(
    cases: Cases, distance: int, name: str, shots: int, max_differing: float, max_failure_ratio: float | None
) -> Iterator[Row]:
    total = differing = flagged = ours = theirs = 0
    for parity in (0, 1):
        case, published = cases.sycamore(distance, 5, shots // 2, parity)
        soft = decode_soft(name, case.dem, case.events)
        total += len(published)
        differing += int(np.count_nonzero(pack(soft.predictions) != published))
        flagged += int(np.count_nonzero(soft.confidence == 0))
        ours += case.failures(pack(soft.predictions))
        theirs += case.failures(published)
    form = "{differing:,} of {shots:,} shots; {flagged:d} flagged"
    evidence = Evidence(form, differing=differing, shots=total, flagged=flagged)
    peer = "shipped tensor network"
    yield Row(case.name, name, f"share differing from {peer}", differing / total, max_differing, evidence)
    yield failure_row(case, {name: Count(total, ours), peer: Count(total, theirs)}, name, max_failure_ratio, peer)


GROUPS = {"tensor_network": tensor_network}
