"""Whether harmony_fast has a floor, or a false confidence, on dense and high-rate codes."""

import dataclasses
import functools
import gzip
import time
from collections.abc import Callable, Iterator

import numpy as np
import stim

from benchmarks import dense_kinds, keys, redundant_detectors, sources
from benchmarks.cases import Cases
from benchmarks.contest import counts_in_turns
from benchmarks.known_errors import KnownErrors
from benchmarks.reliability_diagram import Tally
from benchmarks.rescaling import model_with_noise_times, with_noise_times
from benchmarks.rows import Evidence, Row, failure_row, time_row
from benchmarks.timing import timed
from harmony_sinter import CompiledDecoder, decoder
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._estimate.faults import Faults
from harmony_sinter._estimate.method import Method
from harmony_sinter._estimate.single import job_of, result_of, run_alone
from harmony_sinter._files.models import read_circuit_or_model
from harmony_sinter._model.ragged import Ragged

_FAST = "harmony_fast"
_SEED = 20240122
_BITS_AT_ONCE = 10**6
_LOW_NOISE = 0.1
_LEAST_CONFIDENCES = 0.99, 0.999, 0.9999
# With fewer failures than this, both expected and real, chance alone could give a factor of two.
_LEAST_FAILURES = 10
# Confidences are taken of every failure, but of a sample of all shots only for this long.
_SECONDS_OF_CONFIDENCE = 20

_Source = Callable[[Cases], stim.Circuit | stim.DetectorErrorModel]


def _file(name: str) -> _Source:
    return lambda cases: read_circuit_or_model(cases.path(name))


def _weaker(source: stim.Circuit | stim.DetectorErrorModel) -> stim.Circuit | stim.DetectorErrorModel:
    if isinstance(source, stim.Circuit):
        return with_noise_times(source, _LOW_NOISE)
    return model_with_noise_times(source, _LOW_NOISE)


def _model(source: stim.Circuit | stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    return source.detector_error_model(approximate_disjoint_errors=True) if isinstance(source, stim.Circuit) else source


def _compiled(dem: stim.DetectorErrorModel) -> CompiledDecoder:
    return decoder(_FAST).compile_decoder_for_dem(dem=dem)


def sampled(name: str, source: _Source, failures: int, limit: float | None, cases: Cases) -> Iterator[Row]:
    """Samples until it has so many failures."""
    known, rng = KnownErrors(dem := _model(source(cases))), np.random.default_rng(_SEED)
    compiled, batch, shots = _compiled(dem), 1 + _BITS_AT_ONCE // dem.num_detectors, 0
    failing = Ragged.from_lists([])
    while len(failing) < cases.scaled(failures):
        failing, shots = failing.followed_by(known.failing(compiled, known.sampled(batch, rng))), shots + batch
    avoidable = int(known.are_avoidable(compiled, failing).sum())
    form = "{avoidable:,} of {failures:,} in {shots:,}"
    evidence = Evidence(form, avoidable=avoidable, failures=len(failing), shots=shots)
    yield Row(name, _FAST, "avoidable share of failures", avoidable / len(failing), limit, evidence)

    of_failures, of_sample = compiled.decode_batch_soft(known.shots(failing)[0]).confidence, list[np.ndarray]()
    end = time.process_time() + cases.scale * _SECONDS_OF_CONFIDENCE
    while not of_sample or time.process_time() < end:
        of_sample.append(compiled.decode_batch_soft(known.shots(known.sampled(256, rng))[0]).confidence)
    confidence = np.concatenate(of_sample)
    for least in _LEAST_CONFIDENCES:
        expected = float(np.mean((1 - confidence) * (confidence >= least)) * shots)
        found = Tally(
            int(np.count_nonzero(of_failures >= least)), expected, round(np.mean(confidence >= least) * shots)
        )
        most = 2 if max(found.failures, expected) >= _LEAST_FAILURES else None
        quantity = f"real / expected failures, confidence {least} and up"
        yield Row(name, _FAST, quantity, found.failures / expected if expected else np.nan, most, found.evidence)


def low_noise(name: str, source: _Source, cases: Cases) -> Iterator[Row]:
    """The share is among the failing sets that `estimate` drew, by their weights. The next run continues it."""
    known = KnownErrors(dem := _model(_weaker(source(cases))))
    work = cases.out and cases.out / f"{keys.digest(name, keys.package_key())}.sqlite"
    task = run_alone(job_of(dem, _FAST), Method(0.2), _SEED, cases.max_seconds, work=work)
    found, faults, compiled = result_of(task), Faults.of(dem), _compiled(dem)
    avoidable, sets = 0.0, 0
    for part in (parts := [part for part in task.finding.parts if part.rate.value and any(part.weights)]):
        failing = Ragged.from_lists([faults.errors(faults.acting(listed)) for listed in part.lists])
        avoidable += part.rate.value * np.average(known.are_avoidable(compiled, failing), weights=part.weights)
        sets += np.count_nonzero(part.weights)
    form = "from {sets:,} failing sets; the rate is {rate:.1e} ({low:.1e} to {high:.1e}), by {method}{verdict}"
    verdict = "" if found.converged else ", not converged"
    evidence = Evidence(
        form, sets=sets, rate=found.rate, low=found.low, high=found.high, method=found.method, verdict=verdict
    )
    share = avoidable / sum(part.rate.value for part in parts) if parts else np.nan
    quantity = f"avoidable share at {_LOW_NOISE} of the noise, estimated"
    yield Row(name, _FAST, quantity, float(share), 0.1, evidence, unfinished=not task.has_ended)


def pairs(name: str, source: _Source, cases: Cases) -> Iterator[Row]:
    known, count = KnownErrors(dem := _model(source(cases))), cases.scaled(100_000)
    is_small = dem.num_errors**2 < 2 * count
    tried = known.all_pairs() if is_small else known.connected(2, count, np.random.default_rng(_SEED))
    failing = known.failing(compiled := _compiled(dem), tried)
    avoidable = int(known.are_avoidable(compiled, failing).sum())
    form = "{failures:,} failures in {pairs:,} " + ("pairs, which is all" if is_small else "connected pairs")
    evidence = Evidence(form, failures=len(failing), pairs=len(tried))
    yield Row(name, _FAST, "avoidable failures on two faults", avoidable, 0, evidence)


def redundancy(name: str, source: _Source, shots: int, cases: Cases) -> Iterator[Row]:
    """The models take turns on the same shots."""
    case = cases.of_model(name, dem := _model(source(cases)), shots)
    added = {
        "the plain model": [],
        "every detector twice": redundant_detectors.copies(dem),
        "sums of two added": redundant_detectors.random_sums(dem, 2),
    }
    plain, *others = added

    def decoding(sums: list[list[int]]) -> Callable[[slice], np.ndarray]:
        compiled = _compiled(redundant_detectors.with_sums(dem, sums))
        events = pack(redundant_detectors.extended(unpack(case.events, dem.num_detectors), sums))
        return lambda rows: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events[rows])

    counts = counts_in_turns(case, {kind: decoding(sums) for kind, sums in added.items()}, 1 + len(case.events) // 20)
    for kind in others:
        own = dataclasses.replace(case, name=f"{name}, {kind}"), {_FAST: counts[kind], plain: counts[plain]}
        yield failure_row(*own, _FAST, 1.1, plain)
        yield time_row(*own, _FAST, 1.5, plain)


def compile_time(cases: Cases) -> Iterator[Row]:
    text = gzip.decompress(cases.path("shyps/r3_logic_p0.0005.stim.gz").read_bytes()).decode()
    dem = _model(stim.Circuit(text))
    evidence = Evidence("{errors:,} errors", errors=dem.num_errors)
    yield Row("SHYPS logic circuit", _FAST, "seconds to compile", timed(_compiled, dem)[1], 10, evidence)


def bicycle_at_low_noise(cases: Cases) -> Iterator[Row]:
    circuit = with_noise_times(stim.Circuit.from_file(cases.path(sources.bicycle(144, 0.002))), 0.5)
    found = result_of(run_alone(job_of(circuit, _FAST), Method(0.2), _SEED, seconds := cases.scale * 7200))
    form = "{low:.1e} to {high:.1e} by {method}, in at most {seconds:,.0f} s. {notes}"
    notes = ("" if found.converged else "Not converged. ") + " ".join(found.notes)
    evidence = Evidence(form, low=found.low, high=found.high, method=found.method, seconds=seconds, notes=notes)
    yield Row("bicycle code [[144,12,12]], p=0.001", _FAST, "failures per shot, at most", found.high, None, evidence)


_FILES = {
    "gross": ("[[144,12,12]] at code capacity, p=0.05", _file("ldpc/bb_144_12_12_depolarizing_p0.05.dem")),
    "bch": ("[[31,11,5]] at code capacity, p=0.01", _file("ldpc/bch_31_11_5_depolarizing_p0.01.dem")),
    "lifted_product": ("[[544,80,12]] at code capacity, p=0.04", _file("ldpc/lp_544_80_12_bit_flips_p0.04.dem")),
    "golay": ("Golay circuit, p=0.001", _file("ldpc/golay_23_1_7_bare_memory_p0.001.stim")),
    "shyps": ("SHYPS memory, p=0.001", _file("shyps/r3_memory_p0.001.stim")),
    "shyps_z": ("SHYPS memory, Z detectors, p=0.001", _file("shyps/r3_memory_z_detectors_p0.001.stim")),
    "shyps_quiet": ("SHYPS memory, p=0.0001", _file("shyps/r3_memory_p0.0001.stim")),
}
_OTHERS = {
    "honeycomb": ("honeycomb code", _file(sources.HONEYCOMB)),
    "bicycle": ("bicycle code [[72,12,6]], p=0.002", _file(sources.bicycle(72, 0.002))),
    "colour": ("superdense colour code d=5, p=0.001", _file(sources.superdense(5, 0.001))),
}


def generated(kind: str, is_circuit: bool, cases: Cases) -> Iterator[Row]:
    name, source = dense_kinds.experiment(kind, is_circuit)
    return sampled(name, lambda _: source, 100, None, cases)


GROUPS = {
    **{
        f"dense/sampled/{key}": functools.partial(sampled, *case, 100 if key == "shyps_quiet" else 300, 0.05)
        for key, case in _FILES.items()
    },
    **{
        f"dense/sampled/{key}": functools.partial(sampled, *_OTHERS[key], 1000, None)
        for key in ("honeycomb", "bicycle")
    },
    **{f"dense/low_noise/{key}": functools.partial(low_noise, *case) for key, case in _FILES.items()},
    **{
        f"dense/pairs/{key}": functools.partial(pairs, *(_FILES | _OTHERS)[key])
        for key in ("bch", "golay", "shyps", "colour", "bicycle")
    },
    "dense/redundancy/gross": functools.partial(redundancy, *_FILES["gross"], 600_000),
    "dense/redundancy/bicycle": functools.partial(redundancy, *_OTHERS["bicycle"], 20_000),
    **{
        f"dense/generated/{kind.lower().replace(' ', '_').replace('-', '_')}/{part}": functools.partial(
            generated, kind, is_circuit
        )
        for kind in dense_kinds.KINDS
        for part, is_circuit in (("code_capacity", False), ("circuit", True))
    },
    "dense/compile": compile_time,
    "dense/bicycle_estimate": bicycle_at_low_noise,
}
