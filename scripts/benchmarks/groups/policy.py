"""Whether the risk and the stopping rule of harmony_fast hold up far from where they were fitted."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
import stim

from benchmarks import css_codes, ldpc_codes, sources
from benchmarks.cases import Case, Cases
from benchmarks.contest import contest, decode_soft
from benchmarks.css_experiments import depolarized
from benchmarks.known_errors import KnownErrors
from benchmarks.rows import BASELINE, Evidence, Row, failure_row, time_row, two_figures
from benchmarks.timing import timed
from harmony_sinter import CompiledDecoder, decoder, from_check_matrix, paper_circuit
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._files.models import model_of
from harmony_sinter._model.parsing import parse_errors

_FAST = "harmony_fast"


def _compiled(dem: stim.DetectorErrorModel, name: str = _FAST) -> CompiledDecoder:
    return decoder(name).compile_decoder_for_dem(dem=dem)


def _file(name: str, source: str, shots: int) -> Callable[[Cases], Case]:
    return lambda cases: cases.third_party(cases.path(source), shots, name)


def few_faults(cases: Cases) -> Iterator[Row]:
    for p in (1e-3, 1e-4, 1e-5, 1e-6):
        for distance in (5, 7):
            known = KnownErrors(model_of(paper_circuit("circuit", distance=distance, p=p, rounds=distance)))
            tried = known.connected(distance // 2, cases.scaled(400_000), np.random.default_rng(0))
            failing = known.failing(compiled := _compiled(known.dem), tried)
            avoidable = int(known.are_avoidable(compiled, failing).sum())
            evidence = Evidence("in {sets:,} connected sets of {size}", sets=len(tried), size=distance // 2)
            yield Row(f"circuit d={distance}, p={p:g}", _FAST, "avoidable failures", avoidable, 0, evidence)


def without_observables(cases: Cases) -> Iterator[Row]:
    toric = depolarized(css_codes.hypergraph_product(css_codes.cyclic(8, 0, 1)), 0.07)
    for case in (
        cases.paper("circuit", 5, 0.004, 60_000, rounds=5),
        cases.paper("circuit", 7, 0.005, 40_000, rounds=7),
        cases.of_model("toric code, p=0.07", toric, 50_000),
        cases.of_model("[[144,12,12]] at code capacity, p=0.075", ldpc_codes.gross_code(0.075), 40_000),
    ):
        dem, written = case.dem, parse_errors(case.dem)
        effects, events = written.effects(), unpack(case.events, dem.num_detectors)
        blind = from_check_matrix(effects.detectors.to_matrix(dem.num_detectors).T, written.probabilities)
        logicals = effects.observables.to_matrix(dem.num_observables)
        flips = [blind.decode_batch(part) @ logicals % 2 for part in np.array_split(events, 1 + len(events) // 2000)]
        without, told = (
            case.failures(pack(each == 1)) for each in (np.vstack(flips), _compiled(dem).decode_batch(events))
        )
        evidence = Evidence("{without:,} / {told:,} in {shots:,}", without=without, told=told, shots=len(events))
        yield Row(case.name, _FAST, "failures without observables / with them", without / max(told, 1), 1.2, evidence)


def confidence_time(make: Callable[[Cases], Case], name: str, cases: Cases) -> Iterator[Row]:
    case = make(cases)
    compiled, events = _compiled(case.dem, name), unpack(case.events, case.dem.num_detectors)
    soft, plain = (timed(call, events)[1] for call in (compiled.decode_batch_soft, compiled.decode_batch))
    yield Row(case.name, name, "time with a confidence / without", soft / plain, 3, two_figures(soft, plain, "s"))


def burst(cases: Cases) -> Iterator[Row]:
    shots = cases.third_party(cases.path("untuned/burst_d9.stim"), 4000)
    quiet = model_of(paper_circuit("circuit", distance=9, p=0.001, rounds=20))
    case = Case("a burst on the model of circuit d=9, p=0.001", quiet, shots.events, shots.flips)
    counts = contest(case, [_FAST, BASELINE])
    yield failure_row(case, counts, _FAST, 0.85, BASELINE)
    yield time_row(case, counts, _FAST, 4, BASELINE)
    soft = decode_soft(_FAST, quiet, case.events)
    is_sure = soft.confidence >= 0.999
    failures = int(np.count_nonzero((pack(soft.predictions) != case.flips).any(axis=1) & is_sure))
    expected = float(np.sum(1 - soft.confidence[is_sure]))
    evidence = Evidence("{expected:.1f} were expected", expected=expected)
    yield Row(case.name, _FAST, "failures at confidence 0.999 and up", failures, 3 * expected + 2, evidence)


_CONFIDENCES: dict[str, Callable[[Cases], Case]] = {
    "surface": _file("SI1000 d=7, p=0.001", sources.surface(7).replace("p=0.002", "p=0.001"), 100_000),
    "large_surface": lambda cases: cases.paper("circuit", 21, 0.001, 2000, rounds=21),
    "colour": _file("superdense colour code d=5, p=0.001", sources.superdense(5, 0.001), 60_000),
    "large_colour": _file("superdense colour code d=11, p=0.001", sources.superdense(11, 0.001), 3000),
    "transversal": _file("transversal CNOT d=9, p=0.001", sources.transversal_cnot(9, 0.001, "X"), 2000),
    "bicycle": _file("[[72,12,6]], p=0.001", sources.bicycle(72, 0.001), 10_000),
    "large_bicycle": _file("[[144,12,12]], p=0.001", sources.bicycle(144, 0.001), 2000),
    "cultivation": _file("cultivation", sources.CULTIVATION, 4000),
}
GROUPS = {
    "policy/few_faults": few_faults,
    "policy/without_observables": without_observables,
    **{
        f"policy/confidence/{key}": functools.partial(confidence_time, make, _FAST)
        for key, make in _CONFIDENCES.items()
    },
    "policy/confidence/stream": functools.partial(
        confidence_time, lambda cases: cases.paper("circuit", 7, 0.001, 500, rounds=1000), "harmony_streaming"
    ),
    "policy/burst": burst,
}
