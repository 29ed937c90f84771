"""Long models for the tests of streams."""

import itertools
import re

import numpy as np
import stim

import harmony_sinter


def memory(rounds, distance=3, p=0.01):
    circuit = harmony_sinter.paper_circuit("circuit", distance=distance, p=p, rounds=rounds)
    return circuit.detector_error_model(decompose_errors=True)


def sample(dem, shots):
    return dem.compile_sampler(seed=1).sample(shots)[:2]


def failures(predictions, flips):
    return np.count_nonzero((predictions != flips).any(axis=1))


def random_loops(rng, *, invertible):
    """Nested loops. If invertible, one error starts at each detector, so that the events decide every error."""

    def error(first):
        later = first + 1 + np.flatnonzero(rng.random(3) < 0.4)
        targets = [f"D{each}" for each in (first, *later)] + [f"L{k}" for k in (0, 9) if rng.random() < 0.4]
        return f"error({rng.choice([0.02, 0.1, 0.3, 0.8, 1], p=[0.5, 0.3, 0.1, 0.05, 0.05])}) {' '.join(targets)}"

    def block(depth):
        lines = []
        for _ in range(rng.integers(1, 4)):
            if depth < 2 and rng.random() < 0.6:
                lines += [f"repeat {rng.choice([0, 1, 2, 9, 30])} {{", *block(depth + 1), "}"]
            else:
                width = rng.integers(1, 4)
                firsts = range(width) if invertible else rng.integers(0, 6, rng.integers(0, 6))
                lines += [*map(error, firsts), f"shift_detectors {width}"]
            if not invertible and rng.random() < 0.2:
                lines.append(rng.choice(["error(0.9) L0", "error(0) D1 D40", "repeat 3 {\nerror(0.1) D0 ^ D1\n}"]))
        return lines

    return stim.DetectorErrorModel("\n".join([*block(0), "error(0.1) D0", "error(0.1) D1 L9", "error(0.1) D2"]))


def repetition(length, rounds, space, time, *, index=None, observable=0, is_stability=False):
    """Lines of a model. `space` and `time` give each round's noise, and `index` numbers a round's checks.

    A stability experiment has no boundary in space, and its logical errors run from the first round to the last.
    """
    checks, lines = length - 1, []
    index = index or (lambda t, k: t * checks + k)
    for t in range(rounds):
        row = [f"D{index(t, k)}" for k in range(checks)]
        ends = [] if is_stability else [f"{row[0]} L{observable}", row[-1]]
        lines += [f"error({space(t)}) {targets}" for targets in [*ends, *map(" ".join, itertools.pairwise(row))]]
        for k, detector in enumerate(row):
            if t + 1 < rounds or is_stability:
                lines.append(f"error({time(t)}) {detector} " + f"D{index(t + 1, k)}" * (t + 1 < rounds))
            if t == 0 and is_stability:
                lines.append(f"error({time(t)}) {detector} L{observable}")
    return lines


def uneven_patches(rng):
    """Patches of any size and noise, one after another or side by side, with detectors in one of several orders."""
    lines, times = [], []
    for observable in range(rng.integers(1, 4)):
        length, rounds = int(rng.choice([3, 5, 9, 15])), int(rng.integers(100, 700))
        space = rng.choice([0.002, 0.01, 0.03]) * length / 9 * rng.uniform(0.5, 1.5, rounds)
        time = rng.choice([0.01, 0.08, 0.2]) * np.repeat(rng.uniform(0.5, 1.3, rounds), 20)
        first, begin = len(times), rng.choice([0, max(times, default=0)])
        times += [begin + t for t in range(rounds) for _ in range(length - 1)]
        kind = {"observable": observable, "is_stability": rng.random() < 0.25}
        lines += repetition(
            length, rounds, space.item, time.item, index=lambda t, k, a=first, n=length - 1: a + t * n + k, **kind
        )
    blur = rng.choice([0, 0, 2, 6])
    ranks = np.argsort(np.argsort(times + blur * rng.random(len(times)), kind="stable"))
    ranks = ranks if rng.random() < 0.7 else len(ranks) - 1 - ranks
    return stim.DetectorErrorModel(re.sub(r"D(\d+)", lambda found: f"D{ranks[int(found[1])]}", "\n".join(lines)))


def erasures(rounds, channel):
    circuit = stim.Circuit()
    noise = {"before_measure_flip_probability": 0.003, "after_clifford_depolarization": 0.002}
    for each in stim.Circuit.generated("repetition_code:memory", distance=3, rounds=rounds, **noise).flattened():
        if each.name == "MR":
            # The heralds are measured before the round, so that the circuit's own lookbacks need moving.
            circuit += stim.Circuit(f"{channel} 0 2 4\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nDETECTOR rec[-3]")
        if each.name == "DETECTOR" and len(each.targets_copy()) == 2:
            circuit.append("DETECTOR", [each.targets_copy()[0], stim.target_rec(each.targets_copy()[1].value - 3)])
        else:
            circuit.append(each)
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
