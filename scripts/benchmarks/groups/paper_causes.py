"""Short runs that test why some of the paper's claims did not hold in our statistics."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.cases import Case, Cases
from benchmarks.contest import contest, decode_soft
from benchmarks.rows import Evidence, Row, failures_in_shots
from harmony_sinter import decoder
from harmony_sinter._sampling.peers.function import compiled_function
from harmony_sinter._statistics.intervals import per_round

_CORRELATED = "harmony_correlated"
# A shot that harmony_fast is surer of than this is decoded alike by all, and counts with its own failure probability.
_SURE = 0.97


def _excess(case: Case, judge: str, names: Sequence[str]) -> Iterator[Row]:
    """A prediction counts with its chance of being wrong by a tensor network. That is far less noisy than a count."""
    confidence = decode_soft("harmony_fast", case.dem, case.events).confidence
    close = case.events[confidence < _SURE]
    classes = decode_soft(judge, case.dem, close).class_probabilities
    assert classes is not None
    shared = np.sum(1 - confidence[confidence >= _SURE])
    least = shared + np.sum(1 - classes.max(axis=1))
    for name in names:
        predicted = compiled_function(decoder(name), case.dem)(close)[:, 0]
        expected = shared + np.sum(1 - classes[np.arange(len(close)), predicted])
        form = "{expected:.1f} / {least:.1f}, from {close:,} close calls in {shots:,}"
        evidence = Evidence(form, expected=expected, least=least, close=len(close), shots=len(case.events))
        yield Row(case.name, name, "expected failures", expected / least, None, evidence, peer=judge)


def ensemble_size(cases: Cases) -> Iterator[Row]:
    names = "harmony_mle_10", "harmony_mle_100", "harmony_mle_1000", "harmony_fast"
    return _excess(cases.paper("phenomenological", 9, 0.04, 4000), "harmony_tnml_8", names)


def small_code(cases: Cases) -> Iterator[Row]:
    for p in (0.02, 0.04):
        case = cases.paper("phenomenological", 3, p, 20_000)
        yield from _excess(case, "harmony_tnml_exact", ("harmony_mle_100", "harmony_mle_1000"))


def gauge(cases: Cases) -> Iterator[Row]:
    names = [f"harmony_tnml_{bond}:gauge=false" for bond in (8, 16, 32)]
    return _excess(cases.paper("phenomenological", 7, 0.04, 1500), "harmony_tnml_16", names)


def threshold(p: float, cases: Cases) -> Iterator[Row]:
    """With as many rounds as the distance, so that a rate can still be told from one half."""
    for distance in (5, 9, 13, 17):
        case = cases.paper("phenomenological", distance, p, 3000)
        count = contest(case, [_CORRELATED])[_CORRELATED]
        rate = count.failures / count.shots
        evidence = Evidence(
            "{count}, or {by_round:.4f} a round",
            count=str(failures_in_shots(count)),
            by_round=per_round(rate, distance),
        )
        yield Row(case.name, _CORRELATED, "failures per shot", rate, None, evidence)


GROUPS = {
    "paper_causes/ensemble_size": ensemble_size,
    "paper_causes/small_code": small_code,
    "paper_causes/gauge": gauge,
    "paper_causes/threshold": functools.partial(threshold, 0.058),
}
