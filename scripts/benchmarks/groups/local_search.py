"""harmony_fast with matching members: long experiments, the cases that everyone runs first, and regret."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import ambiguous_models
from benchmarks.cases import Case, Cases
from benchmarks.contest import contest
from benchmarks.rows import BASELINE, Evidence, Row, time_row, two_figures
from benchmarks.timing import in_turns
from harmony_sinter import CompiledDecoder, decoder
from harmony_sinter._decoders.events import unpack
from harmony_sinter._sampling.peers.function import compiled_function

_FAST, _NETWORK = "harmony_fast", "harmony_tnml_16"
_TURNS = 10
_MICROSECONDS = 1e6
# Shots that are less sure than this go to the tensor network. The others hardly ever have another likeliest class.
_CLOSE_CALL = 0.85
_Timed = tuple[Callable[[np.ndarray], object], np.ndarray]


def rounds(distance: int, p: float, shots: dict[int, int], limits: dict[int, float], cases: Cases) -> Iterator[Row]:
    """`shots` and `limits` are by rounds. Each time per round is divided by that of the shortest experiment."""
    made = [cases.paper("circuit", distance, p, count, length) for length, count in shots.items()]
    seconds = _in_turns([(compiled_function(decoder(_FAST), case.dem), case.events) for case in made])
    per_round = [each / length for each, length in zip(seconds, shots, strict=True)]
    for case, length, ours in list(zip(made, shots, per_round, strict=True))[1:]:
        evidence = two_figures(_MICROSECONDS * ours, _MICROSECONDS * per_round[0], "us", ".2f")
        quantity = f"time per round / that at {min(shots)} rounds"
        yield Row(case.name, _FAST, quantity, ours / per_round[0], limits[length], evidence)


def speed(cases: Cases) -> Iterator[Row]:
    for make, limit in (
        (lambda: cases.paper("circuit", 3, 0.001, 200_000), 1.0),
        (lambda: cases.paper("circuit", 3, 0.004, 200_000), 2.0),
        (lambda: cases.paper("circuit", 5, 0.004, 60_000), 1.0),
        (lambda: cases.paper("circuit", 7, 0.008, 8192), 1.5),
        (lambda: cases.si1000(7, 80_000), 0.5),
        (lambda: cases.si1000(9, 40_000), 0.5),
        (lambda: _yoked_grid(cases, 4096, shuffled=False), 1.5),
        (lambda: _yoked_grid(cases, 4096, shuffled=True), 1.5),
    ):
        case = make()
        yield time_row(case, contest(case, [BASELINE, _FAST]), _FAST, limit)


def soft(cases: Cases) -> Iterator[Row]:
    case = cases.paper("circuit", 7, 0.004, 20_000)
    compiled, events = _compiled(case), unpack(case.events, case.dem.num_detectors)
    scored, plain = _in_turns([(compiled.decode_batch_soft, events), (compiled.decode_batch, events)])
    evidence = two_figures(_MICROSECONDS * scored, _MICROSECONDS * plain, "us", ".1f")
    yield Row(case.name, _FAST, "time of decode_batch_soft / decode_batch", scored / plain, 3, evidence)


def regret(make: Callable[[Cases], Case], limit: float, cases: Cases) -> Iterator[Row]:
    """Regret is the expected excess of failures over maximum likelihood, by a tensor network's posteriors."""
    case = make(cases)
    events = unpack(case.events, case.dem.num_detectors)
    ours = _compiled(case).decode_batch_soft(events)
    close = np.flatnonzero(ours.confidence < _CLOSE_CALL)
    posteriors = _compiled(case, _NETWORK).decode_batch_soft(events[close]).class_probabilities
    assert posteriors is not None
    chosen = posteriors[np.arange(len(close)), ours.predictions[close, 0].astype(int)]
    excess = np.sum(posteriors.max(axis=1) - chosen)
    expected = np.sum(1 - chosen) + np.sum(1 - np.delete(ours.confidence, close))
    form = "{excess:.1f} of {expected:.0f} expected failures, from {close_calls:,} close calls in {shots:,}"
    evidence = Evidence(form, excess=excess, expected=expected, close_calls=len(close), shots=len(events))
    yield Row(case.name, _FAST, f"regret against {_NETWORK}, in percent", 100 * excess / expected, limit, evidence)


def _yoked_grid(cases: Cases, shots: int, *, shuffled: bool) -> Case:
    dem = ambiguous_models.yoked_grid(8, 24, 0.01)
    if shuffled:
        dem = ambiguous_models.relabelled(dem, np.random.default_rng(0).permutation(dem.num_detectors))
    return cases.of_model("yoked grid" + ", detectors shuffled" * shuffled, dem, shots)


def _compiled(case: Case, name: str = _FAST) -> CompiledDecoder:
    return decoder(name).compile_decoder_for_dem(dem=case.dem)


def _in_turns(jobs: list[_Timed]) -> list[float]:
    """Seconds of processor time per shot."""
    parts = [[events[:1], *np.array_split(events[1:], _TURNS)] for _, events in jobs]
    calls = {place: lambda turn, place=place: jobs[place][0](parts[place][turn]) for place in range(len(jobs))}
    seconds, _ = in_turns(calls, range(1 + _TURNS))
    return [seconds[place] / len(events) for place, (_, events) in enumerate(jobs)]


GROUPS = {
    "local/rounds_d7": functools.partial(rounds, 7, 0.004, {14: 40_000, 140: 4000, 1400: 400}, {140: 2, 1400: 2}),
    "local/rounds_d25": functools.partial(rounds, 25, 0.001, {25: 3000, 250: 300}, {250: 1.4}),
    "local/speed": speed,
    "local/soft": soft,
    "local/regret/si1000": functools.partial(regret, lambda cases: cases.si1000(7, 300_000), 1),
    "local/regret/phenomenological": functools.partial(
        regret, lambda cases: cases.paper("phenomenological", 9, 0.04, 20_000), 5
    ),
}
