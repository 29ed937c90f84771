"""`harmony_sinter.estimate`: how often its interval holds the truth, and what it costs beside direct sampling."""

import concurrent.futures
import dataclasses
import functools
import math
import multiprocessing
import time
from collections.abc import Callable, Iterator

import numpy as np
import sinter
import stim

from benchmarks import exact_rates, sources
from benchmarks.cases import Cases
from benchmarks.costs import peak_bytes
from benchmarks.erasure_circuits import qubit_erasures
from benchmarks.exact_rates import chain, chain_rate
from benchmarks.family_circuits import bicycle_code
from benchmarks.rescaling import with_noise_times
from benchmarks.rows import Evidence, Row
from harmony_sinter import estimate, paper_circuit
from harmony_sinter._estimate.method import Method
from harmony_sinter._estimate.result import RateEstimate
from harmony_sinter._estimate.single import job_of, result_of, run_alone
from harmony_sinter._files.models import model_of
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.peers import find_decoder
from harmony_sinter._statistics.intervals import Z_95, Estimate, count_interval
from harmony_sinter._statistics.suppression import Suppression

_NAME = "harmony_correlated"
_SEED = 20240122
_SHOTS_PER_BATCH = 2**15
_Known = tuple[stim.DetectorErrorModel, str | sinter.Decoder, float]


@dataclasses.dataclass(frozen=True)
class _Timed:
    """Processor seconds for the whole call, and the decoder's part of them."""

    found: RateEstimate
    seconds: float
    decoder_seconds: float

    @property
    def rate(self) -> Estimate:
        return Estimate(self.found.rate, self.found.low, self.found.high)

    @property
    def words(self) -> str:
        return _words(self.rate) + ("" if self.found.converged else ", not converged")

    def unless_unconverged(self, value: float) -> float:
        return value if self.found.converged else math.inf


def _run(source: object, decoder: object, method: Method, seed: int = _SEED) -> _Timed:
    start = time.process_time()
    task = run_alone(job_of(source, decoder), method, seed)
    return _Timed(result_of(task), time.process_time() - start, task.decoder_seconds)


def _words(rate: Estimate) -> str:
    return f"{rate.value:.2e} ({rate.low:.2e} to {rate.high:.2e})"


def _gap(first: Estimate, second: Estimate) -> float:
    """How far apart two rates are, over the margin of their ratio. Above 1 in one of twenty cases by chance."""
    ratio = first.over(second)
    return abs(math.log(ratio.value)) / math.log(
        ratio.high / ratio.value if ratio.value < 1 else ratio.value / ratio.low
    )


def _surface(distance: int, p: float) -> stim.Circuit:
    return paper_circuit("circuit", distance=distance, p=p, rounds=distance)


def _sample(circuit: stim.Circuit, name: str, failures: float, most_shots: float) -> tuple[int, int, float]:
    """Returns failures, shots and processor seconds. The shots are Stim's, from the circuit itself."""
    adapter, sampler = Adapter(find_decoder(name), model_of(circuit)), circuit.compile_detector_sampler(seed=_SEED)
    seen = shots = 0
    start = time.process_time()
    while seen < failures and shots < most_shots:
        events, flips = sampler.sample(_SHOTS_PER_BATCH, separate_observables=True, bit_packed=True)
        seen += int(np.count_nonzero(adapter.decode(events).failed(flips)))
        shots += _SHOTS_PER_BATCH
    return seen, shots, time.process_time() - start


def coverage(name: str, known: Callable[[int], _Known], runs: int, cases: Cases) -> Iterator[Row]:
    """Splitting is forced, since a small model would otherwise be solved exactly."""
    runs, covered, ratios = cases.scaled(runs), 0, []
    for seed in range(runs):
        model, decoder, truth = known(seed)
        found = _run(model, decoder, Method(0.2, must_split=True), seed).found
        covered += found.converged and found.low <= truth <= found.high
        ratios.append(found.rate / truth)
    form = "{covered} of {runs} hold it; the estimates are {mean:.3f} of it on average, from {least:.2f} to {most:.2f}"
    evidence = Evidence(form, covered=covered, runs=runs, mean=np.mean(ratios), least=min(ratios), most=max(ratios))
    yield Row(name, "pymatching", "share of intervals that miss the truth", 1 - covered / runs, 0.12 + 1e-9, evidence)


def agreement(name: str, circuit_of: Callable[[Cases], stim.Circuit], decoder: str, cases: Cases) -> Iterator[Row]:
    circuit = circuit_of(cases)
    run = _run(circuit, decoder, Method(0.2, must_split=True))
    failures, shots, _ = _sample(circuit, decoder, cases.scaled(100), math.inf)
    form = "{split} against {failures} in {shots:,}, which is {rate:.2e}"
    evidence = Evidence(form, split=run.words, failures=failures, shots=shots, rate=failures / shots)
    gap = run.unless_unconverged(_gap(run.rate, count_interval(failures, shots)))
    yield Row(name, decoder, "gap to direct sampling / its 95% margin", gap, 1, evidence)


def against_sampling(cases: Cases) -> Iterator[Row]:
    for p, limit in ((0.001, 1 / 5), (0.0001, 1 / 1000)):
        circuit, case = _surface(7, p), f"circuit d=7, p={p}"
        runs = [_run(circuit, _NAME, Method(0.2), seed) for seed in range(cases.scaled(5))]
        seconds, rate = np.mean([run.seconds for run in runs]), np.mean([run.found.rate for run in runs])
        _, shots, sampling_seconds = _sample(circuit, _NAME, math.inf, cases.scaled(2_000_000))
        needed = (Z_95 / 0.2) ** 2 / rate * sampling_seconds / shots
        form = "{seconds:.1f} s for {rate:.2e}, as the mean of {runs} runs, against {needed:,.0f} s"
        evidence = Evidence(form, seconds=seconds, rate=rate, runs=len(runs), needed=needed)
        ratio = max(run.unless_unconverged(float(seconds / needed)) for run in runs)
        yield Row(case, _NAME, "time to 20% / direct sampling's", ratio, limit, evidence)
        own = 1 - np.mean([run.decoder_seconds for run in runs]) / seconds
        yield Row(case, _NAME, "share of the time outside the decoder", float(own), 0.3, Evidence("the whole call"))


def large(distance: int, p: float, limit: float, is_checked: bool, cases: Cases) -> Iterator[Row]:
    circuit, case = _surface(distance, p), f"circuit d={distance}, p={p}"
    run = _run(circuit, _NAME, Method(0.3))
    evidence = Evidence("{rate} in {seconds:,.0f} s", rate=run.words, seconds=run.seconds)
    millions = run.unless_unconverged(run.found.decoded_shots / 1e6)
    yield Row(case, _NAME, "millions of decoded shots to 30%", millions, limit, evidence)
    own = 1 - run.decoder_seconds / run.seconds
    yield Row(case, _NAME, "share of the time outside the decoder", own, 0.3, Evidence("the whole call"))
    if not is_checked or run.seconds > cases.max_seconds:  # The checks take several times as long again.
        return
    longer = _run(circuit, _NAME, Method(0.3, lengthening=4))
    gap = longer.unless_unconverged(_gap(run.rate, longer.rate))
    yield Row(
        case, _NAME, "gap to four times the moves / its 95% margin", gap, 1, Evidence("{rate}", rate=longer.words)
    )
    smaller = [distance - 6, distance - 4, distance - 2]
    by_round = [(d, _run(_surface(d, p), _NAME, Method(0.3)).rate.over(Estimate(d, d, d))) for d in smaller]
    trend = Suppression(by_round).at(distance).through(lambda rate: rate * distance)
    evidence = Evidence("{rate} from d={first} to {last}", rate=_words(trend), first=smaller[0], last=smaller[-1])
    yield Row(case, _NAME, "gap to the trend / its 95% margin", _gap(run.rate, trend), 1, evidence)


def memory(cases: Cases) -> Iterator[Row]:
    seconds = cases.scaled(60)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(_peak_bytes_of_estimate, seconds).result()
    evidence = Evidence("the whole process, stopped after {seconds} s", seconds=seconds)
    yield Row("circuit d=25, p=0.001", _NAME, "peak memory in GB", peak / 1e9, 1, evidence)


def _peak_bytes_of_estimate(seconds: float) -> int:
    estimate(_surface(25, 0.001), _NAME, max_seconds=seconds)
    return peak_bytes()


def _random_model(seed: int) -> _Known:
    model = exact_rates.random_graph(seed)
    return model, "pymatching", exact_rates.brute_force_rate(model, find_decoder("pymatching"))


def _wrong_pair(seed: int) -> _Known:
    pair = np.random.default_rng(seed).choice(25, 2, replace=False)
    return chain(25, 0.01), exact_rates.WrongOnErrors(*pair), 0.01**2 * 0.99**23


def _weaker(path: str, factor: float) -> Callable[[Cases], stim.Circuit]:
    return lambda cases: with_noise_times(stim.Circuit.from_file(cases.path(path)), factor)


_TRAP = chain(25, 0.05) + chain(3, 1e-4, first_detector=24, observable=1)
_KNOWN: dict[str, tuple[str, Callable[[int], _Known], int]] = {
    "chain_1e-9": (
        "chain of 25, p=0.066: 1e-9",
        lambda _: (chain(25, 0.066), "pymatching", chain_rate(25, 0.066)),
        100,
    ),
    "chain_1e-20": (
        "chain of 25, p=0.009: 1e-20",
        lambda _: (chain(25, 0.009), "pymatching", chain_rate(25, 0.009)),
        100,
    ),
    "toric": (
        "toric code of size 7, p=1e-5: 5e-18",
        lambda _: (exact_rates.toric(7, 1e-5), "pymatching", exact_rates.toric_rate(7, 1e-5)),
        100,
    ),
    "random": ("random graphs of 18 errors, by brute force", _random_model, 100),
    "trap": (
        "chain of 25, p=0.05, beside a chain of 3, p=1e-4",
        lambda _: (_TRAP, "pymatching", chain_rate(25, 0.05) + chain_rate(3, 1e-4)),
        25,
    ),
    "pair": ("chain of 25, p=0.01, with one pair decoded wrongly", _wrong_pair, 25),
}
_SAMPLED: dict[str, tuple[str, Callable[[Cases], stim.Circuit], str]] = {
    "surface": ("circuit d=7, p=0.001", lambda _: _surface(7, 0.001), _NAME),
    "colour": ("superdense colour d=7, p=0.0001", _weaker(sources.superdense(7, 0.001), 0.1), "chromobius"),
    "honeycomb": ("honeycomb, 0.085 of its noise", _weaker(sources.HONEYCOMB, 0.085), "pymatching"),
    "bicycle": (
        "bicycle [[72,12,6]], one phenomenological round, p=0.005",
        lambda _: bicycle_code(1, 0.005),
        "harmony_fast",
    ),
    "bicycle_circuit": ("bicycle [[72,12,6]], p=0.0002", _weaker(sources.bicycle(72, 0.001), 0.2), "harmony_fast"),
    "erasure": ("pure erasure d=5, p=0.009", lambda _: qubit_erasures(5, 0.009), _NAME),
}
GROUPS = {
    **{f"estimate/exact/{key}": functools.partial(coverage, *case) for key, case in _KNOWN.items()},
    **{f"estimate/sampled/{key}": functools.partial(agreement, *case) for key, case in _SAMPLED.items()},
    "estimate/cost/d7": against_sampling,
    "estimate/cost/d11": functools.partial(large, 11, 0.001, 3, False),
    "estimate/cost/d11_low_noise": functools.partial(large, 11, 0.0001, 20, True),
    "estimate/cost/d15": functools.partial(large, 15, 0.001, 20, True),
    "estimate/cost/memory": memory,
}
