"""Seeded models with errors of any size, and their exact distributions."""

import itertools

import numpy as np
import stim


def error_line(probability, detectors, observables):
    targets = [f"D{d}" for d in sorted(detectors)] + [f"L{k}" for k in sorted(observables)]
    return f"error({probability}) " + " ".join(targets)


def small_hypergraph(rng, num_errors=14):
    """Half of these have two sectors, with errors that are the sum of one from each."""
    size, num_observables = int(rng.integers(4, 10)), int(rng.integers(1, 4))

    def error(first, last):
        detectors = rng.choice(np.arange(first, last), rng.integers(1, min(4, last - first) + 1), replace=False)
        return set(detectors.tolist()), {k for k in range(num_observables) if rng.random() < 0.3}

    if rng.random() < 0.5:
        errors = [error(0, size) for _ in range(num_errors)]
    else:
        halves = [[error(first, first + 3) for _ in range(num_errors // 3)] for first in (0, 3)]
        errors = halves[0] + halves[1] + [(a[0] | b[0], a[1] ^ b[1]) for a, b in zip(*halves, strict=True)]
    lines = [error_line(10 ** rng.uniform(-2.5, -0.8), *each) for each in errors]
    return stim.DetectorErrorModel("\n".join([*lines, f"logical_observable L{num_observables - 1}"]))


def enumerate_errors(dem):
    """Every possible syndrome, and (syndromes, classes) with the probability of each, from every set of errors."""
    errors = [each for each in dem.flattened() if each.type == "error"]
    effects = np.zeros((len(errors), dem.num_detectors + dem.num_observables), dtype=np.uint8)
    for row, error in zip(effects, errors, strict=True):
        for target in error.targets_copy():
            if not target.is_separator():
                row[target.val + dem.num_detectors * target.is_logical_observable_id()] ^= 1
    chosen = np.array(list(itertools.product((0, 1), repeat=len(errors))), dtype=np.uint8)
    probabilities = np.array([error.args_copy()[0] for error in errors])
    chances = np.where(chosen, probabilities, 1 - probabilities).prod(axis=1)
    flipped = (chosen @ effects % 2)[chances > 0]
    syndromes, rows = np.unique(flipped[:, : dem.num_detectors], axis=0, return_inverse=True)
    joint = np.zeros((len(syndromes), 2**dem.num_observables))
    np.add.at(joint, (rows.ravel(), class_of(flipped[:, dem.num_detectors :])), chances[chances > 0])
    return syndromes, joint


def class_of(predictions):
    return predictions @ (1 << np.arange(predictions.shape[1]))


def failure_over_optimum(decoder, dem):
    syndromes, joint = enumerate_errors(dem)
    right = joint[np.arange(len(joint)), class_of(decoder.decode_batch(syndromes))]
    return (1 - right.sum() + 1e-12) / (1 - joint.max(axis=1).sum() + 1e-12)
