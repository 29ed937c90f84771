"""Windows against whole shots, the costs of long streams, and the latency of single shots. Times are processor time."""

import functools
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import stim

from benchmarks import sources
from benchmarks.cases import Case, Cases
from benchmarks.contest import contest
from benchmarks.costs import peak_bytes
from benchmarks.rows import BASELINE, Count, Evidence, Row, failure_row, time_row, two_figures
from benchmarks.timing import in_new_process, timed
from harmony_sinter._decoders.events import unpack
from harmony_sinter._decoders.named import decoder
from harmony_sinter._decoders.streaming.compiled import StreamingDecoder
from harmony_sinter._paper_circuit import paper_circuit

_NAME, _FAST = "harmony_streaming", "harmony_fast"
# The cap that docs/benchmarks.md gives.
_CAPPED = "harmony_fast:max_work=20"
LATENCY_PLOT = "latency.png"
_LOW_NOISE = 0.001
_TAIL = 0.9999


def _compiled(dem: stim.DetectorErrorModel) -> StreamingDecoder:
    compiled = decoder(_NAME).compile_decoder_for_dem(dem=dem)
    assert isinstance(compiled, StreamingDecoder)
    return compiled


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    return timed(work, *arguments)[1]


def _streamed(compiled: StreamingDecoder, shots: np.ndarray, step: int, confidence: bool = True) -> None:
    """Each shot in a stream of its own, `step` detectors at a time."""
    for shot in shots[:, None]:
        stream = compiled.stream(confidence=confidence)
        for start in range(0, shot.shape[1], step):
            stream.push(shot[:, start : start + step])
        stream.finish()


def _longer(cases: Cases, source: str, name: str, passes: int, shots: int) -> Case:
    return cases.sampled(name, cases.lengthened(source, passes), shots)


# The rounds, and the case. The honeycomb circuit's rounds are taken to be the passes through its loop.
_CODES: dict[str, tuple[int, Callable[[Cases], Case]]] = {
    "surface_d5": (50, lambda cases: cases.paper("circuit", 5, 0.004, 40_000, 50)),
    "surface_d7": (70, lambda cases: cases.paper("circuit", 7, 0.004, 30_000, 70)),
    "colour": (50, lambda c: _longer(c, sources.superdense(5, 0.001), "colour d=5, p=0.001, 50 rounds", 48, 24_000)),
    "bicycle": (60, lambda c: _longer(c, sources.bicycle(72, 0.002), "[[72,12,6]], p=0.002, 60 rounds", 59, 11_000)),
    "honeycomb": (40, lambda c: _longer(c, sources.HONEYCOMB, "honeycomb, 40 passes", 40, 4500)),
}


def against_whole_shots(rounds: int, make: Callable[[Cases], Case], cases: Cases) -> Iterator[Row]:
    case = make(cases)
    counts = contest(case, [_NAME, _FAST])
    yield failure_row(case, counts, _NAME, 1.05, _FAST)
    yield time_row(case, counts, _NAME, 2, _FAST)
    yield from _cores(case.first(len(case.events) // 100 + 1), rounds)


def _cores(case: Case, rounds: int) -> Iterator[Row]:
    compiled, events = _compiled(case.dem), unpack(case.events, case.dem.num_detectors)
    for confidence in (False, True):
        _streamed(compiled, events[:1], events.shape[1], confidence)
        per_round = _seconds(_streamed, compiled, events, events.shape[1], confidence) / (rounds * len(events))
        quantity = f"us a round in one stream, {'with' if confidence else 'without'} confidence"
        yield Row(case.name, _NAME, quantity, 1e6 * per_round, None, Evidence("{shots:,} shots", shots=len(events)))


def long_stream(cases: Cases) -> Iterator[Row]:
    long, short = (
        cases.paper("circuit", 7, _LOW_NOISE, shots, rounds) for rounds, shots in ((10_000, 32), (100, 3200))
    )
    ours, theirs = contest(long, [_NAME])[_NAME], contest(short, [BASELINE])[BASELINE]
    per_round = 1e6 * ours.seconds_per_shot / 10_000, 1e6 * theirs.seconds_per_shot / 100
    quantity = f"time per round / {BASELINE} at 100 rounds"
    yield Row(long.name, _NAME, quantity, per_round[0] / per_round[1], 0.7, two_figures(*per_round, "us"))
    yield from _cores(long.first(8), 10_000)

    compiled, events = _compiled(long.dem), unpack(long.events[:8], long.dem.num_detectors)
    for confidence in (True, False):
        _streamed(compiled, events[:1], events.shape[1], confidence)
        steps = events.shape[1] // 10_000, events.shape[1]
        by_round, whole = (_seconds(_streamed, compiled, events, step, confidence) for step in steps)
        quantity = f"pushed a round at a time / whole, {'with' if confidence else 'without'} confidence"
        yield Row(long.name, _NAME, quantity, by_round / whole, 2.5, two_figures(by_round, whole, "s"))


def _memory(rounds: int) -> stim.DetectorErrorModel:
    return paper_circuit("circuit", distance=5, p=_LOW_NOISE, rounds=rounds).detector_error_model(decompose_errors=True)


def _costs(rounds: int, thousands: int) -> tuple[float, float, float]:
    """Compile time, peak memory and time per round. Sampled shots of 1,000 rounds are pushed end to end."""
    dem, pool = _memory(rounds), _memory(1000).compile_sampler(seed=1).sample(thousands, bit_packed=True)[0]
    compile_seconds = min(_seconds(_compiled, dem) for _ in range(5))
    compiled = _compiled(dem)
    stream, start = compiled.stream(), time.thread_time()
    for packed in pool[:, None]:
        stream.push(unpack(packed, dem.num_detectors * 1000 // rounds))
        if stream.pushed == dem.num_detectors:
            stream.finish()
            stream = compiled.stream()
    return compile_seconds, peak_bytes() / 2**20, 1e6 * (time.thread_time() - start) / (1000 * thousands)


def length(cases: Cases) -> Iterator[Row]:
    name = f"circuit d=5, p={_LOW_NOISE}"
    costs = [in_new_process(_costs, rounds, cases.scaled(1000)) for rounds in (10**6, 1000)]
    quantities = ("compile time", "s"), ("peak memory", "MiB"), ("time per round", "us")
    for (quantity, unit), many, few in zip(quantities, *costs, strict=True):
        yield Row(name, _NAME, f"{quantity}, a million rounds / 1,000", many / few, 1.2, two_figures(many, few, unit))

    endings = _memory(100).compile_sampler(seed=1).sample(cases.scaled(100))[0]
    decoders = [_compiled(_memory(rounds)) for rounds in (10**6, 100)]
    seconds = np.array([[_last_push(each, ending[None]) for each in decoders] for ending in [endings[0], *endings]])
    many, few = 1e6 * np.quantile(seconds[1:], 0.99, axis=0)
    quantity = "last push to answer, 99th percentile, a million rounds / 100"
    yield Row(name, _NAME, quantity, many / few, 1.5, two_figures(many, few, "us"))


def _last_push(compiled: StreamingDecoder, ending: np.ndarray) -> float:
    """The rounds before the last 100 are quiet, to save time."""
    stream, last = compiled.stream(), ending.shape[1] // 100
    quiet = np.zeros((1, 2**20), dtype=bool)
    while left := compiled.num_detectors - ending.shape[1] - stream.pushed:
        stream.push(quiet[:, :left])
    stream.push(ending[:, :-last])
    return _seconds(stream.push, ending[:, -last:]) + _seconds(stream.finish)


def latency(cases: Cases) -> Iterator[Row]:
    import pymatching

    case = cases.si1000(7, 150_000)
    events = unpack(case.events, case.dem.num_detectors)
    matching = pymatching.Matching.from_detector_error_model(case.dem, enable_correlations=True)
    calls = {BASELINE: lambda shot: matching.decode(shot[0], enable_correlations=True)}
    calls |= {name: decoder(name).compile_decoder_for_dem(dem=case.dem).decode_batch for name in (_FAST, _CAPPED)}
    seconds = {name: np.zeros(len(events)) for name in calls}
    for start in range(0, len(events), 1000):
        for name, call in calls.items():
            seconds[name][start : start + 1000] = [_seconds(call, shot) for shot in events[start : start + 1000, None]]
    for name, call in calls.items():
        # The machine's own pauses would fill the tail, so the slowest shots keep the least of three times.
        for _ in range(2):
            for shot in np.argsort(seconds[name])[-len(events) // 50 :]:
                seconds[name][shot] = min(seconds[name][shot], _seconds(call, events[shot, None]))

    counts: dict[str, Count] = contest(case, list(calls))
    for name in (_FAST, _CAPPED):
        ours, theirs = (1e6 * float(np.quantile(seconds[each], _TAIL)) for each in (name, BASELINE))
        quantity, is_capped = f"99.99th percentile of time / {BASELINE}", name == _CAPPED
        evidence = two_figures(ours, theirs, "us", ",.0f")
        yield Row(case.name, name, quantity, ours / theirs, 1.5 if is_capped else None, evidence)
        yield failure_row(case, counts, name, 0.8 if is_capped else None)
    if cases.out:
        _draw(case.name, seconds, cases.out / LATENCY_PLOT)


def _draw(title: str, seconds: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, times in seconds.items():
        axes.loglog(1e6 * np.sort(times), np.arange(len(times), 0, -1) / len(times), label=name)
    axes.set(title=title, xlabel="Time of one shot, from Python (us)", ylabel="Share of shots that take longer")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=120)


GROUPS = {
    **{f"streaming/{name}": functools.partial(against_whole_shots, *each) for name, each in _CODES.items()},
    "streaming/long": long_stream,
    "streaming/length": length,
    "streaming/latency": latency,
}
