"""Models from `fit_model`: on Sycamore's shots, and on shots simulated from a known model."""

import contextlib
import dataclasses
import functools
import io
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import stim

from benchmarks import sources
from benchmarks.cases import Case, Cases
from benchmarks.costs import peak_bytes
from benchmarks.long_counts import long_count
from benchmarks.rows import Count, Evidence, Row, failure_row, two_figures
from benchmarks.timing import in_new_process, timed
from harmony_sinter import fit_model
from harmony_sinter._cli.main import main
from harmony_sinter._files.models import model_of
from harmony_sinter._model.fitting.unknowns import Unknowns

_SHOTS_PER_HALF = 25_000
_UNIFORM_NOISE = 0.005
# The width of the log-normal factors by which a simulated device differs from its model.
_UNEVENNESS = 0.7
_SEED = 20240122


def with_fast(rounds: int, cases: Cases) -> Iterator[Row]:
    halves = [cases.sycamore(5, rounds, _SHOTS_PER_HALF, parity)[0] for parity in (0, 1)]
    circuit = _circuit(cases, rounds)
    pij, shots = _fast_failures(cases, halves, "pij"), sum(len(half.events) for half in halves)
    unfitted = [dataclasses.replace(half, dem=model_of(circuit)) for half in halves]
    for start, models, limit in (
        ("the circuit's model, not fitted", unfitted, None),
        ("fitted from the circuit's model", _cross_fitted(circuit, halves), 0.975),
        ("fitted from uniform noise", _cross_fitted(_with_uniform_noise(circuit), halves), 1.0),
    ):
        ours = _fast_failures(cases, models, start)
        yield _failure_row(halves[0], start, "harmony_fast", ours, limit, "with `pij`", pij, shots)


def with_best(rounds: int, cases: Cases) -> Iterator[Row]:
    halves, published = zip(*(cases.sycamore(5, rounds, _SHOTS_PER_HALF, parity) for parity in (0, 1)), strict=True)
    start = "fitted from the circuit's model"
    ours = theirs = shots = 0
    for parity, half in enumerate(_cross_fitted(_circuit(cases, rounds), list(halves))):
        count = long_count(cases, _named(half, start, parity), "harmony_best")
        ours, shots = ours + count.failures, shots + count.shots
        theirs += half.failures(published[parity][: count.shots])
    row = _failure_row(halves[0], start, "harmony_best", ours, 0.985, "Google's tensor network", theirs, shots)
    yield dataclasses.replace(row, unfinished=shots < sum(len(half.events) for half in halves))


def _failure_row(
    case: Case, model: str, name: str, ours: int, limit: float | None, peer: str, theirs: int, shots: int
) -> Row:
    counts = {name: Count(shots, ours), peer: Count(shots, theirs)}
    return failure_row(dataclasses.replace(case, name=f"{case.name}, {model}"), counts, name, limit, peer)


def simulated(cases: Cases) -> Iterator[Row]:
    """Divergence is that of the errors' distribution from the true one, per shot."""
    start = model_of(stim.Circuit.from_file(cases.path(sources.surface(5))))
    device = _uneven(start)
    truth = Unknowns(device).strengths
    training = device.compile_sampler(seed=_SEED).sample(cases.scaled(1_000_000), bit_packed=True)[0]
    events, flips, _ = device.compile_sampler(seed=_SEED + 1).sample(cases.scaled(100_000), bit_packed=True)

    def judge(name: str, dem: stim.DetectorErrorModel) -> tuple[float, int]:
        strengths = Unknowns(dem).strengths
        divergence = np.sum(truth * np.log(truth / strengths) - truth + strengths) / 2
        return divergence, long_count(cases, Case(name, dem, events, flips), "harmony_correlated").failures

    name = "Uneven SI1000 d=5"
    divergence_at_start, failures_at_start = judge(name, start)
    models = {f"fitted to {n:,} shots": training[:n] for n in map(cases.scaled, (1_000, 30_000, 1_000_000))}
    for label, shots in (*models.items(), ("its true model", None)):
        case = f"{name}, {label}"
        divergence, failures = judge(case, device if shots is None else fit_model(start, shots, bit_packed=True))
        whole = Case(name, start, events, flips)
        yield _failure_row(
            whole, label, "harmony_correlated", failures, 1.0, "unfitted", failures_at_start, len(events)
        )
        if shots is not None:
            evidence = two_figures(divergence, divergence_at_start, "nats")
            yield Row(case, "fit_model", "divergence / unfitted", divergence / divergence_at_start, 1.0, evidence)


def large(cases: Cases) -> Iterator[Row]:
    """The whole command, from reading the files to its report."""
    start = model_of(stim.Circuit.from_file(cases.path(sources.surface(11))))
    shots = cases.scaled(1_000_000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start.to_file(folder / "start.dem")
        sampler = _uneven(start).compile_sampler(seed=_SEED)
        sampler.sample_write(shots, det_out_file=folder / "events.b8", det_out_format="b8", obs_out_file=None)
        seconds, peak = in_new_process(_run_command, folder)
    evidence = Evidence("{shots:,} shots, {errors:,} errors", shots=shots, errors=start.num_errors)
    yield Row("Uneven SI1000 d=11", "harmony-sinter fit", "seconds", seconds, 60, evidence)
    yield Row("Uneven SI1000 d=11", "harmony-sinter fit", "peak memory, GiB", peak, 1, evidence)


def _run_command(folder: Path) -> tuple[float, float]:
    files = {"--dem": "start.dem", "--dets": "events.b8", "--out": "fitted.dem"}
    with contextlib.redirect_stdout(io.StringIO()):
        status, seconds = timed(main, ["fit", *(f"{flag}={folder / name}" for flag, name in files.items())])
    if status:
        raise RuntimeError("harmony-sinter fit failed.")
    return seconds, peak_bytes() / 2**30


def _circuit(cases: Cases, rounds: int) -> stim.Circuit:
    return stim.Circuit.from_file(cases.path(f"sycamore/surface_code_bX_d5_r{rounds:02}_center_5_5/circuit_noisy.stim"))


def _with_uniform_noise(circuit: stim.Circuit) -> stim.Circuit:
    uniform = stim.Circuit()
    for instruction in circuit.flattened():
        is_noise = stim.gate_data(instruction.name).is_noisy_gate and instruction.gate_args_copy()
        arguments = [_UNIFORM_NOISE] if is_noise else instruction.gate_args_copy()
        uniform.append(stim.CircuitInstruction(instruction.name, instruction.targets_copy(), arguments))
    return uniform


def _cross_fitted(circuit: stim.Circuit, halves: list[Case]) -> list[Case]:
    """Each half with a model that is fitted to the other."""
    return [
        dataclasses.replace(half, dem=fit_model(model_of(circuit), other.events, bit_packed=True))
        for half, other in zip(halves, halves[::-1], strict=True)
    ]


def _named(half: Case, model: str, parity: int) -> Case:
    return dataclasses.replace(half, name=f"{half.name}, {model}, {('even', 'odd')[parity]} shots")


def _fast_failures(cases: Cases, halves: list[Case], model: str) -> int:
    whole = dataclasses.replace(cases, max_seconds=math.inf)
    return sum(
        long_count(whole, _named(half, model, parity), "harmony_fast").failures for parity, half in enumerate(halves)
    )


def _uneven(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """The factors have a mean of 1, so that one overall scale explains none of the difference."""
    unknowns = Unknowns(dem)
    factors = np.random.default_rng(_SEED).lognormal(-(_UNEVENNESS**2) / 2, _UNEVENNESS, len(unknowns.strengths))
    return unknowns.model_with(unknowns.strengths * factors)


GROUPS = {
    **{f"fit/fast/{rounds}_rounds": functools.partial(with_fast, rounds) for rounds in (5, 11)},
    **{f"fit/best/{rounds}_rounds": functools.partial(with_best, rounds) for rounds in (5, 11)},
    "fit/simulated": simulated,
    "fit/large": large,
}
