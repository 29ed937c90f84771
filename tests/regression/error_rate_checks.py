"""Statistical checks of error rates. Run this file to take new references, after a deliberate change in accuracy.
Name cases to retake only those.

Seeds make a failure repeatable on one machine, but nothing relies on them: Stim's samples differ between versions
and processors, so every check is a significance test that any fair sample passes.
"""

import bisect
import collections
import dataclasses
import json
import pathlib
import sys
from collections.abc import Callable
from functools import partial

import scipy.stats
import stim

from harmony_sinter._statistics.intervals import Pair

sys.path.insert(0, str(pathlib.Path(__file__).parents[2] / "scripts"))  # For when this runs as a program.
from benchmarks import css_codes, family_circuits
from benchmarks.css_experiments import memory_circuit
from paper import plan, store
from paper.paired import PairedDecoders

REFERENCES = pathlib.Path(__file__).with_name("references.json")
REFERENCE_SHOTS_FACTOR = 3
# The chance that one count of a healthy decoder leaves its band on a given side.
FALSE_ALARM = 1e-8

MWPM, CORRELATED, FAST, BEST = "harmony_mwpm", "harmony_correlated", "harmony_fast", "harmony_best"
VOTE, SUM, MLE, LAYERED = "harmony_vote_15", "harmony_sum_15", "harmony_mle_15", "harmony_layered_4_15"
HYPERGRAPH = "harmony_hypergraph"
EXACT, MPS = "harmony_tnml_exact", "harmony_tnml_8"
PAPER = (MWPM, CORRELATED, VOTE, SUM, MLE, LAYERED)


@dataclasses.dataclass(frozen=True)
class Case:
    """Decoders on the same shots. Each is compared with `anchor`; `wins` lists (better, worse) pairs."""

    circuit: Callable[[], stim.Circuit]
    shots: int
    decoders: tuple[str, ...]
    anchor: str
    wins: tuple[tuple[str, str], ...] = ()

    @property
    def pairs(self):
        """Each two decoders once, whichever way round they are named."""
        pairs = [*((name, self.anchor) for name in self.decoders if name != self.anchor), *self.wins]
        return sorted({tuple(sorted(pair)) for pair in pairs})


REPETITION = plan.REPETITION.point
PHENOMENOLOGICAL = plan.PHENOMENOLOGICAL.point
CIRCUIT = plan.CIRCUIT.point
SURFACE_WINS = ((CORRELATED, MWPM), (MLE, CORRELATED), (SUM, CORRELATED))

CASES = {
    "repetition": Case(REPETITION(5).circuit, 10_000, (*PAPER, FAST, EXACT), EXACT),
    "phenomenological": Case(
        PHENOMENOLOGICAL(5, 0.05).circuit, 30_000, (*PAPER, FAST), CORRELATED, (*SURFACE_WINS, (FAST, CORRELATED))
    ),
    "circuit": Case(plan.Point("circuit", 0.01, 5, 5).circuit, 60_000, PAPER, CORRELATED, SURFACE_WINS),
    "phenomenological-exact": Case(PHENOMENOLOGICAL(3).circuit, 20_000, (*PAPER, FAST, EXACT), EXACT, ((EXACT, MWPM),)),
    "circuit-exact": Case(
        plan.Point("circuit", 0.015, 3, 3).circuit, 30_000, (*PAPER, FAST, EXACT), EXACT, ((EXACT, MWPM),)
    ),
    "repetition-slow": Case(REPETITION(5).circuit, 2000, (BEST, MPS, EXACT), EXACT),
    "phenomenological-slow": Case(PHENOMENOLOGICAL(3, 0.05).circuit, 3000, (BEST, MPS, EXACT), EXACT),
    "circuit-slow": Case(plan.Point("circuit", 0.015, 3, 3).circuit, 1000, (BEST, MPS, EXACT), EXACT),
    "circuit-usual-effort": Case(plan.Point("circuit", 0.006, 7, 7).circuit, 40_000, (FAST, CORRELATED), CORRELATED),
    "circuit-most-effort": Case(plan.Point("circuit", 0.002, 7, 4).circuit, 600_000, (FAST, CORRELATED), CORRELATED),
    "circuit-hypergraph": Case(plan.Point("circuit", 0.015, 3, 3).circuit, 5000, (HYPERGRAPH, EXACT), EXACT),
    "colour": Case(
        partial(family_circuits.colour_code, 5, 4, 0.007), 10_000, (FAST, CORRELATED), CORRELATED, ((FAST, CORRELATED),)
    ),
    "colour-careful": Case(partial(family_circuits.colour_code, 5, 3, 0.003), 60_000, (FAST,), FAST),
    "honeycomb": Case(
        partial(family_circuits.honeycomb_code, 6, 2, 0.012),
        2500,
        (FAST, CORRELATED),
        CORRELATED,
        ((FAST, CORRELATED),),
    ),
    "bicycle": Case(partial(family_circuits.bicycle_code, 3, 0.045), 10_000, (FAST,), FAST),
    "transversal": Case(partial(family_circuits.transversal_cnots, 5, 4, 0.03), 10_000, (FAST,), FAST),
    "dense": Case(lambda: memory_circuit(css_codes.bch_31(), 2, 0.0015), 6000, (FAST,), FAST),
    "bicycle-slow": Case(partial(family_circuits.bicycle_code, 3, 0.055), 1500, (FAST, BEST), BEST),
}


def model_of(circuit):
    try:
        return circuit.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    except ValueError:  # Stim gives up on a channel with too many detectors.
        return circuit.detector_error_model()


def measure(case, shots, seed):
    """Returns the shots, each decoder's failures and, for each pair, the shots on which only one of them failed."""
    circuit = case.circuit()
    decoders = PairedDecoders(model_of(circuit), case.decoders)
    sampler = circuit.compile_detector_sampler(seed=seed)
    counts = collections.Counter()
    for start in range(0, shots, 10_000):
        events, actual = sampler.sample(min(10_000, shots - start), separate_observables=True, bit_packed=True)
        failed = {name: answer.failed(actual) for name, answer in decoders.decode(events).items()}
        counts.update({"shots": len(events)} | {name: int(each.sum()) for name, each in failed.items()})
        for name, other in case.pairs:
            pair = Pair.count(failed[name], failed[other])
            counts.update({only(name, other): pair.only_this, only(other, name): pair.only_reference})
    return dict(counts)


def only(failing, succeeding):
    return f"{failing} but not {succeeding}"


def band(reference_count, reference_shots, shots):
    """Returns the lowest and highest counts that agree with the reference, which is itself a sample.

    This is Fisher's exact test: if the rates are equal, it is chance which of all the hits fall among our shots.
    """

    def at_most(count):
        return scipy.stats.hypergeom.cdf(count, shots + reference_shots, count + reference_count, shots)

    def at_least(count):
        return scipy.stats.hypergeom.sf(count - 1, shots + reference_shots, count + reference_count, shots)

    counts = range(shots + 1)
    low = bisect.bisect_left(counts, True, key=lambda count: not at_most(count) < FALSE_ALARM)
    return low, bisect.bisect_left(counts, True, key=lambda count: at_least(count) < FALSE_ALARM) - 1


def outside_bands(counts, reference):
    complaints = []
    for key, count in counts.items():
        if key != "shots":
            low, high = band(reference[key], reference["shots"], counts["shots"])
            if not low <= count <= high:
                complaints.append(f"{key}: {count} failures, outside {low} to {high}")
    return complaints


def broken_orderings(case, counts):
    complaints = [f"{a} does not beat {b}" for a, b in case.wins if counts[a] >= counts[b]]
    if case.anchor == EXACT:
        for name in set(case.decoders) - {EXACT}:
            wins, losses = counts[only(EXACT, name)], counts[only(name, EXACT)]
            if scipy.stats.binom.sf(wins - 1, wins + losses, 0.5) < FALSE_ALARM:
                complaints.append(f"{name} beats maximum likelihood, {wins} shots to {losses}")
    return complaints


def read_references():
    return json.loads(REFERENCES.read_text())["cases"]


if __name__ == "__main__":
    run = store.describe_run()
    names = sys.argv[1:] or list(CASES)
    taken = {name: measure(CASES[name], REFERENCE_SHOTS_FACTOR * CASES[name].shots, seed=None) for name in names}
    cases = {name: (read_references() | taken)[name] for name in CASES}
    origin = {key: run[key] for key in ("commit", "versions", "hardware")}
    REFERENCES.write_text(json.dumps(origin | {"cases": cases}, indent=1) + "\n")
