"""What harmony_fast owes to every model: near-optimal on small ones, quick to compile, and linear in rounds."""

import contextlib
import json
import math
import runpy
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import stim

import harmony_sinter
from benchmarks import sources
from benchmarks.cases import Case, Cases
from benchmarks.contest import contest
from benchmarks.costs import costs
from benchmarks.known_errors import KnownErrors
from benchmarks.rescaling import model_with_noise_times
from benchmarks.rows import Evidence, Row, failures_in_shots, two_figures
from benchmarks.timing import in_new_process, timed
from harmony_sinter._decoders.events import pack
from harmony_sinter._files.models import model_of
from harmony_sinter._model.derivation import SINTER_ATTEMPTS
from harmony_sinter._model.derivation_child import first_model

_NAME, _HYPERGRAPH = "harmony_fast", "harmony_hypergraph"
_TESTS = Path(__file__).resolve().parents[3] / "tests"
_RANDOM_MODELS = 100
_MAX_EXCESS = 1.02
_ROUNDING = 1e-12
# A clone of Tesseract holds thousands of circuits, so only these of them are compiled.
_TESSERACT_CIRCUITS = (
    *sources.TESSERACT_RATES,
    sources.surface(9),
    sources.superdense(7, 0.001),
    sources.midout(7, 0.002, "X"),
    *(sources.transversal_cnot(d, 0.002, "X") for d in (5, 7, 11)),
)
_COMPILE_FOLDERS = ("circuits", "generated", "sycamore", "field")
_OVERSIZED = ("never_reset.stim",)


def small_models(cases: Cases) -> Iterator[Row]:
    """harmony_fast answers these from its exact table, so each kind of search is also made to decode them."""
    named = json.loads((_TESTS / "small_models.json").read_text())
    with contextlib.suppress(FileNotFoundError):
        named += json.loads(cases.path("field/small_models.json").read_text())
    compiling = runpy.run_path(str(_TESTS / "compiling.py"))
    by_matching = compiling["FAST_BY_MATCHING"]
    matchable = {model["name"] for model in named if model.get("matchable")}
    random = np.random.default_rng(0)
    for case, models in {
        "small models": {model["name"]: stim.DetectorErrorModel(model["dem"]) for model in named},
        "random small hypergraphs": {f"number {k}": _random_model(random) for k in range(cases.scaled(_RANDOM_MODELS))},
    }.items():
        for name, label in ((_NAME, _NAME), (_HYPERGRAPH, _HYPERGRAPH), (by_matching, f"{_NAME} by matching members")):
            ratios = {}
            for title, model in models.items():
                try:
                    ratios[title] = _failure_over_optimum(compiling["compiled"](name, model), model)
                except harmony_sinter.UnsupportedModelError:
                    if name != by_matching or title in matchable:
                        raise
            if ratios:
                yield _worst_row(case, label, ratios)


def _worst_row(case: str, decoder: str, ratios: dict[str, float]) -> Row:
    worst = max(ratios, key=ratios.__getitem__)
    evidence = Evidence(
        "the worst of {models:d} is {worst}; the mean is {mean:.4f}",
        models=len(ratios),
        worst=worst,
        mean=np.mean(list(ratios.values())),
    )
    return Row(case, decoder, "exact failure probability / maximum likelihood", ratios[worst], _MAX_EXCESS, evidence)


def _random_model(random: np.random.Generator) -> stim.DetectorErrorModel:
    detectors, observables = int(random.integers(4, 10)), int(random.integers(1, 4))
    lines = [f"detector D{detectors - 1}", f"logical_observable L{observables - 1}"]
    for _ in range(random.integers(detectors + 2, 3 * detectors)):
        targets = [f"D{k}" for k in random.choice(detectors, random.integers(1, 5), replace=False)]
        targets += [f"L{k}" for k in range(observables) if random.random() < 1 / 3]
        lines.append(f"error({random.uniform(0.005, 0.15)}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def joint_probabilities(model: stim.DetectorErrorModel) -> dict[int, dict[int, float]]:
    """Returns the probability of each possible set of events with each set of observable flips, both as bit masks."""
    detectors, joint = model.num_detectors, {0: 1.0}
    for error in (instruction for instruction in model.flattened() if instruction.type == "error"):
        mask, p = 0, error.args_copy()[0]
        for target in (target for target in error.targets_copy() if not target.is_separator()):
            mask ^= 1 << (target.val + detectors * target.is_logical_observable_id())
        outcomes = {*joint, *(outcome ^ mask for outcome in joint)}
        joint = {each: (1 - p) * joint.get(each, 0) + p * joint.get(each ^ mask, 0) for each in outcomes}
    by_events: dict[int, dict[int, float]] = {}
    for outcome, probability in joint.items():
        if probability:
            by_events.setdefault(outcome % 2**detectors, {})[outcome >> detectors] = probability
    return by_events


def _failure_over_optimum(compiled: harmony_sinter.CompiledDecoder, model: stim.DetectorErrorModel) -> float:
    joint = joint_probabilities(model)
    events = np.array([[mask >> k & 1 for k in range(model.num_detectors)] for mask in joint], bool)
    predictions = compiled.decode_batch(events)
    chosen = [sum(1 << int(k) for k in np.flatnonzero(prediction)) for prediction in predictions]
    ours = 1 - sum(classes.get(flips, 0) for classes, flips in zip(joint.values(), chosen, strict=True))
    optimum = 1 - sum(max(classes.values()) for classes in joint.values())
    return 1.0 if math.isclose(ours, optimum, abs_tol=_ROUNDING) else ours / max(optimum, _ROUNDING)


def compile_times(cases: Cases) -> Iterator[Row]:
    """A circuit is allowed ten times what Stim takes to derive its model, or 2 s if that is more."""
    for name, path in _circuits(cases).items():
        circuit = stim.Circuit.from_file(path)
        model, stim_seconds = timed(first_model, circuit, SINTER_ATTEMPTS)
        shot = circuit.compile_detector_sampler(seed=0).sample(1, separate_observables=True, bit_packed=True)
        allowed = max(2, 10 * stim_seconds)
        try:
            seconds = contest(Case(name, model, *shot), [_NAME])[_NAME].compile_seconds
        except harmony_sinter.UnsupportedModelError:
            yield Row(name, _NAME, "compile time in s", math.inf, allowed, Evidence("refused"))
        else:
            evidence = Evidence("Stim: {stim_seconds:.2f} s", stim_seconds=stim_seconds)
            yield Row(name, _NAME, "compile time in s", seconds, allowed, evidence)


def _circuits(cases: Cases) -> dict[str, Path]:
    paths = [cases.path(source) for source in _TESSERACT_CIRCUITS]
    for folder in _COMPILE_FOLDERS:
        with contextlib.suppress(FileNotFoundError):
            paths += sorted(cases.path(folder).rglob("*.stim"))
    distinct = {path.read_bytes(): path for path in paths if path.name not in _OVERSIZED}
    return {f"{path.parent.name}/{path.stem.partition(',iscolored')[0]}": path for path in distinct.values()}


def rounds(cases: Cases) -> Iterator[Row]:
    few_rounds, many_rounds = 5, 50
    # Its first and last rounds are outside the loop.
    short, long = (
        in_new_process(costs, _NAME, cases.lengthened(sources.superdense(5, 0.001), length - 2), cases.scaled(shots))
        for length, shots in ((few_rounds, 10_000), (many_rounds, 1000))
    )
    for quantity, unit, few, many in (
        ("time", "us a shot", 1e6 * short.seconds_per_shot, 1e6 * long.seconds_per_shot),
        ("memory", "MiB", 1024 * short.added_gib, 1024 * long.added_gib),
    ):
        ratio = (many / many_rounds) / (few / few_rounds) if few else math.nan
        name = f"{quantity} per round, {many_rounds} rounds / {few_rounds}"
        evidence = two_figures(many, few, unit, ",.1f")
        yield Row("superdense colour code d=5, p=0.001", _NAME, name, ratio, 2, evidence)


def fault_pairs(cases: Cases) -> Iterator[Row]:
    """Two faults that share a detector, in a code of distance 5. Every wrong answer is a loss of distance."""
    model = model_of(stim.Circuit.from_file(cases.path(sources.superdense(5, 0.001))))
    known = KnownErrors(model_with_noise_times(model, 0.1))
    shots = known.shots(known.connected(2, cases.scaled(100_000), np.random.default_rng(0)))
    case = Case("superdense colour code d=5, p=0.0001", known.dem, *map(pack, shots))
    for name, count in contest(case, [_NAME, "harmony_best"]).items():
        share, evidence = count.failures / count.shots, failures_in_shots(count)
        yield Row(case.name, name, "share of adjacent pairs decoded wrongly", share, None, evidence)


GROUPS = {
    "hypergraph/fault_pairs": fault_pairs,
    "hypergraph/small_models": small_models,
    "hypergraph/compile": compile_times,
    "hypergraph/rounds": rounds,
}
