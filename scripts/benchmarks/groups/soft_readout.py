"""Gaussian soft readout, against correlated PyMatching built anew for each shot."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pymatching
import stim
from scipy.special import expit, ndtri

from benchmarks.cases import Case, Cases
from benchmarks.contest import counts_in_turns
from benchmarks.rows import Count, Row, failure_row, time_row
from harmony_sinter import decoder, readout_model

_SEED = 20240122
_DISTANCE = 5
_BATCH = 1024
_SOFT, _HARD, _PEER = "harmony_fast", "the same without probabilities", "pymatching-correlated, rebuilt for each shot"
_LEAST_SPEEDUP = 50


@dataclass(frozen=True, eq=False)
class _SoftShots:
    """Unpacked shots, with each measurement's chance of having been misread."""

    case: Case
    errors: np.ndarray
    probabilities: np.ndarray


def soft_readout(cases: Cases) -> Iterator[Row]:
    shots = _sample(p=0.005, misreading=0.03, shots=cases.scaled(16_000))
    counts = _contest(shots, with_peer=True)
    yield failure_row(shots.case, counts, _SOFT, 1.0, _PEER)
    yield time_row(shots.case, counts, _SOFT, 1 / _LEAST_SPEEDUP, _PEER)
    yield failure_row(shots.case, counts, _SOFT, None, _HARD)
    yield time_row(shots.case, counts, _SOFT, 3, _HARD)
    # Quiet shots decode quickly, while their probabilities take as long to apply as any others.
    shots = _sample(p=0.001, misreading=0.01, shots=cases.scaled(50_000))
    yield time_row(shots.case, _contest(shots, with_peer=False), _SOFT, 3, _HARD)


def _sample(p: float, misreading: float, shots: int) -> _SoftShots:
    """A measurement gives +1 or -1 plus Gaussian noise, which is wide enough to misread it at the given rate."""
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=_DISTANCE,
        rounds=_DISTANCE,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        after_reset_flip_probability=p,
    ).flattened()
    width = -1 / ndtri(misreading)
    truth = circuit.compile_sampler(seed=_SEED).sample(shots)
    signal = 1 - 2.0 * truth + np.random.default_rng(_SEED).normal(0, width, truth.shape)
    events, flips = circuit.compile_m2d_converter().convert(measurements=signal < 0, separate_observables=True)
    noisy = stim.Circuit()
    for instruction in circuit:
        arguments = [misreading] if instruction.num_measurements else instruction.gate_args_copy()
        noisy.append(instruction.name, instruction.targets_copy(), arguments)
    dem, errors = readout_model(noisy)
    case = Case(f"soft readout d={_DISTANCE}, p={p}, {misreading:.0%} misread", dem, events, flips)
    return _SoftShots(case, errors, expit(-2 * np.abs(signal) / width**2))


def _contest(shots: _SoftShots, *, with_peer: bool) -> dict[str, Count]:
    """The decoders take turns on each batch."""
    case, chances = shots.case, shots.probabilities
    compiled = decoder(_SOFT).compile_decoder_for_dem(dem=case.dem)
    decoders: dict[str, Callable[[slice], np.ndarray]] = {
        _SOFT: lambda rows: compiled.decode_batch(case.events[rows], errors=shots.errors, probabilities=chances[rows]),
        _HARD: lambda rows: compiled.decode_batch(case.events[rows]),
    }
    if with_peer:
        peer = _rebuilding_peer(case.dem, shots.errors)
        decoders[_PEER] = lambda rows: peer(case.events[rows], chances[rows])
    return counts_in_turns(case, decoders, _BATCH)


def _rebuilding_peer(
    dem: stim.DetectorErrorModel, errors: np.ndarray
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Only the misreadings are written out for each shot. The rest of the model is parsed once."""
    written = [instruction for instruction in dem.flattened() if instruction.type == "error"]
    targets = [" ".join(map(str, written[index].targets_copy())) for index in errors]
    rest = stim.DetectorErrorModel()
    for index in np.setdiff1d(np.arange(len(written)), errors):
        rest.append(written[index])

    def decode_one(shot: np.ndarray, chances: np.ndarray) -> np.ndarray:
        lines = [f"error({p}) {flips}" for p, flips in zip(chances.tolist(), targets, strict=True) if flips]
        model = rest + stim.DetectorErrorModel("\n".join(lines))
        matching = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
        return matching.decode(shot, enable_correlations=True)

    return lambda events, chances: np.array(list(map(decode_one, events, chances)))


GROUPS = {"soft_readout": soft_readout}
