"""Corrections and check matrices: one shot a call, in bulk, at code capacity, and the cost of building."""

import functools
import importlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pymatching
import scipy.sparse
import stim

from benchmarks import ldpc_codes, sources
from benchmarks.cases import Case, Cases
from benchmarks.costs import peak_bytes
from benchmarks.rows import Count, Evidence, Row, failure_row, time_row, two_figures
from benchmarks.timing import in_new_process, in_turns, timed
from harmony_sinter import decoder, from_check_matrix
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._model.mechanisms import read_mechanisms

_FAST, _MATRIX = "harmony_fast", "from_check_matrix"
_SEED = 20240122
# Calls take turns after this many inputs.
_TURN = 100
_BATCH = 1024
# Each of ldpc's decoders runs with all of these, and is represented by the one that fails least.
_PROPAGATIONS: list[dict[str, Any]] = [
    {"bp_method": "minimum_sum", "ms_scaling_factor": 0.625},
    {"bp_method": "minimum_sum", "ms_scaling_factor": 0.9},
    {"bp_method": "product_sum"},
]
_COLUMNS = 100_000


def _times(seconds: Mapping[str, float], shots: int) -> dict[str, Count]:
    return {name: Count(shots, 0, total / shots) for name, total in seconds.items()}


def one_shot(cases: Cases) -> Iterator[Row]:
    case = cases.si1000(7, 10_000)
    compiled = decoder(_FAST).compile_decoder_for_dem(dem=case.dem)
    matching = pymatching.Matching.from_detector_error_model(case.dem, enable_correlations=True)
    calls: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "decode_to_errors": compiled.decode_to_errors,
        "PyMatching's decode_to_edges_array": lambda shot: matching.decode_to_edges_array(
            shot, enable_correlations=True
        ),
        "decode_batch of one row": lambda shot: compiled.decode_batch(shot[None]),
        "PyMatching's decode": lambda shot: matching.decode(shot, enable_correlations=True),
    }
    counts = _times(in_turns(calls, unpack(case.events, case.dem.num_detectors), _TURN)[0], len(case.events))
    yield time_row(case, counts, "decode_to_errors", 1.5, "PyMatching's decode_to_edges_array")
    yield time_row(case, counts, "decode_batch of one row", 1.2, "PyMatching's decode")


def batches(cases: Cases) -> Iterator[Row]:
    for case in (
        cases.si1000(7, 20_000),
        cases.third_party(cases.path(sources.superdense(5, 0.001)), 200_000, "superdense colour d=5, p=0.001"),
        cases.third_party(cases.path(sources.bicycle(72, 0.001)), 4000, "[[72,12,6]], p=0.001"),
    ):
        events = unpack(case.events, case.dem.num_detectors)
        calls = {
            name: getattr(decoder(_FAST).compile_decoder_for_dem(dem=case.dem), name)
            for name in ("decode_batch_to_errors", "decode_batch")
        }
        seconds, _ = in_turns(calls, np.split(events, range(_BATCH, len(events), _BATCH)))
        yield time_row(case, _times(seconds, len(events)), "decode_batch_to_errors", 2, "decode_batch")


def _ldpc(stage: str, checks: Any, probabilities: np.ndarray, propagation: Mapping[str, Any], order: int = 7) -> Any:
    build = getattr(importlib.import_module("ldpc"), f"Bp{stage.title()}Decoder")
    settings = {f"{stage}_method": f"{stage}_cs" if order else f"{stage}_0", f"{stage}_order": order, **propagation}
    matrix = scipy.sparse.csc_matrix(checks, dtype=np.uint8)
    return build(matrix, error_channel=probabilities.tolist(), max_iter=100, schedule="serial", **settings)


def code_capacity(
    code: str, model: Callable[[float], stim.DetectorErrorModel], p: float, shots: int, cases: Cases
) -> Iterator[Row]:
    """No decoder is told the observables, which only judge its corrections."""
    dem = model(p)
    errors = read_mechanisms(dem)
    checks = errors.detectors.to_matrix(errors.num_detectors).T
    logicals, probabilities = errors.observables.to_matrix(errors.num_observables), errors.probabilities
    truth = np.random.default_rng(_SEED).random((cases.scaled(shots), len(errors))) < probabilities
    syndromes, flips = (truth @ checks.T % 2).astype(np.uint8, order="C"), truth @ logicals % 2
    case = Case(f"{code} as a matrix, p={p}", dem, pack(syndromes), pack(flips))
    calls = {_MATRIX: from_check_matrix(checks, probabilities).decode}
    for stage in ("osd", "lsd"):
        for propagation in _PROPAGATIONS:
            name = ":".join([f"bp-{stage}", *(f"{key}={value}" for key, value in propagation.items())])
            calls[name] = _ldpc(stage, checks, probabilities, propagation).decode
    seconds, corrections = in_turns(calls, syndromes, _TURN)
    counts, wrong = {}, {}
    for name, rows in corrections.items():
        found = np.array(rows)
        wrong[name] = (found @ logicals % 2 != flips).any(axis=1) | (found @ checks.T % 2 != syndromes).any(axis=1)
        counts[name] = Count(len(found), int(wrong[name].sum()), seconds[name] / len(found))
    osd, lsd = (
        min((name for name in counts if name.startswith(peer)), key=lambda name: counts[name].failures)
        for peer in ("bp-osd", "bp-lsd")
    )
    yield failure_row(case, counts, _MATRIX, 0.5, osd)
    yield failure_row(case, counts, _MATRIX, 0.5, lsd)
    yield time_row(case, counts, _MATRIX, 1, osd)
    excess = (np.array(corrections[_MATRIX], dtype=np.int8) - truth)[wrong[_MATRIX]] @ np.log(1 / probabilities - 1)
    heavier = int(np.count_nonzero(excess > 1e-6))
    evidence = Evidence("{heavier:,} of {failures:,}", heavier=heavier, failures=len(excess))
    yield Row(case.name, _MATRIX, "failures that are less likely than the true errors", heavier, None, evidence)
    yield _update_row(case, checks, probabilities, syndromes[: cases.scaled(3000)])


def _update_row(case: Case, checks: Any, probabilities: np.ndarray, syndromes: np.ndarray) -> Row:
    """Every column's probability changes on every shot, by up to a quarter."""
    plain, updated = (from_check_matrix(checks, probabilities) for _ in range(2))
    rng = np.random.default_rng(_SEED + 1)  # The seed of the errors would give the true ones the lowest probabilities.
    tables = probabilities * rng.uniform(0.75, 1.25, (len(syndromes), len(probabilities)))

    def update_and_decode(shot: int) -> np.ndarray:
        updated.update_channel_probs(tables[shot])
        return updated.decode(syndromes[shot])

    calls = {"update_channel_probs and decode": update_and_decode, "decode": lambda shot: plain.decode(syndromes[shot])}
    counts = _times(in_turns(calls, range(len(syndromes)), _TURN)[0], len(syndromes))
    return time_row(case, counts, "update_channel_probs and decode", 2, "decode")


def _random_checks() -> scipy.sparse.csr_array:
    """A classical (3,6)-regular code. Its graph expands, which is the worst case for elimination."""
    places = np.random.default_rng(_SEED).permutation(3 * _COLUMNS)
    checks = scipy.sparse.csr_array((np.ones(len(places), dtype=np.uint8), (places // 6, np.arange(len(places)) // 3)))
    checks.data %= 2
    checks.eliminate_zeros()
    return checks


def _product_checks() -> scipy.sparse.csr_array:
    """One basis of the square of a random (3,4)-regular code of 256 bits: 102,400 columns."""
    places = np.random.default_rng(_SEED).permutation(3 * 256)
    base = np.zeros((192, 256), dtype=np.uint8)
    base[places // 4, np.arange(len(places)) // 3] = 1
    halves = scipy.sparse.kron(scipy.sparse.eye(256), base), scipy.sparse.kron(base.T, scipy.sparse.eye(192))
    checks = scipy.sparse.csr_array(scipy.sparse.hstack(halves), dtype=np.uint8)
    checks.eliminate_zeros()
    return checks


def _build(make: Callable[[], scipy.sparse.csr_array], is_ours: bool) -> tuple[float, float]:
    """Seconds, and the peak of the process in GB."""
    checks = make()

    def build(matrix: scipy.sparse.csr_array) -> object:
        probabilities = np.full(matrix.shape[1], 0.01)
        if is_ours:
            return from_check_matrix(matrix, probabilities)
        return _ldpc("lsd", matrix, probabilities, _PROPAGATIONS[0], order=0)

    build(checks[:50, :100])
    return timed(build, checks)[1], peak_bytes() / 1e9


def building(cases: Cases) -> Iterator[Row]:
    """Against BP-LSD, which ldpc builds far more quickly than BP-OSD."""
    for name, make in [("random (3,6) code", _random_checks), ("hypergraph product code", _product_checks)]:
        (seconds, peak), (theirs, _) = (in_new_process(_build, make, ours) for ours in (True, False))
        case = f"{name} of about {_COLUMNS:,} columns"
        yield Row(case, _MATRIX, "seconds to build", seconds, max(2, 10 * theirs), two_figures(seconds, theirs, "s"))
        yield Row(case, _MATRIX, "peak GB", peak, 1, Evidence("{peak:.2f} GB", peak=peak))


GROUPS = {
    "corrections/one_shot": one_shot,
    "corrections/batches": batches,
    "corrections/gross": functools.partial(code_capacity, "[[144,12,12]]", ldpc_codes.gross_code, 0.05, 30_000),
    "corrections/lifted_product": functools.partial(
        code_capacity, "[[544,80,12]]", ldpc_codes.lifted_product_code, 0.04, 12_000
    ),
    **{
        f"corrections/hypergraph_product_d{d}": functools.partial(
            code_capacity,
            f"[[625,25,{d}]]",
            functools.partial(ldpc_codes.hypergraph_product_code, distance=d),
            0.03,
            12_000,
        )
        for d in (6, 8)
    },
    "corrections/building": building,
}
