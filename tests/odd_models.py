"""Slow and obvious facts about small error models, and random models of every unusual kind."""

import collections

import numpy as np
from compiling import BEST_BY_MATCHING, FAST_BY_MATCHING

SEARCHING_DECODERS = [
    "harmony_mwpm",
    "harmony_correlated",
    "harmony_vote_5",
    "harmony_sum_5",
    "harmony_mle_5",
    "harmony_layered_2_6",
    "harmony_fast",
    "harmony_best",
    "harmony_hypergraph",
    "harmony_streaming",
]
FINDING_ERRORS = [*SEARCHING_DECODERS, FAST_BY_MATCHING, BEST_BY_MATCHING]
ALL_DECODERS = [*SEARCHING_DECODERS, "harmony_tnml_exact", "harmony_tnml_8"]


def written_errors(dem):
    """(probability, detector mask, observable mask) for each error of the flattened model."""
    errors = []
    for instruction in dem.flattened():
        if instruction.type == "error":
            masks = [0, 0]
            for target in instruction.targets_copy():
                if not target.is_separator():
                    masks[target.is_logical_observable_id()] ^= 1 << target.val
            errors.append((instruction.args_copy()[0], *masks))
    return errors


def joint_distribution(dem):
    """{(detector mask, observable mask): probability} over all that can happen."""
    joint = {(0, 0): 1.0}
    for probability, detectors, observables in written_errors(dem):
        updated = collections.defaultdict(float)
        for (syndrome, flips), chance in joint.items():
            if probability < 1:
                updated[syndrome, flips] += chance * (1 - probability)
            if probability > 0:
                updated[syndrome ^ detectors, flips ^ observables] += chance * probability
        joint = updated
    return dict(joint)


def to_bits(masks, width):
    return np.array([[mask >> k & 1 for k in range(width)] for mask in masks], dtype=bool).reshape(len(masks), width)


def to_mask(bits):
    return sum(1 << int(k) for k in np.flatnonzero(bits))


def effect_of(errors, chosen):
    detectors = observables = 0
    for index in chosen:
        detectors ^= errors[index][1]
        observables ^= errors[index][2]
    return detectors, observables


def exact_failure(decoder, dem):
    joint = joint_distribution(dem)
    syndromes = sorted({syndrome for syndrome, _ in joint})
    predictions = decoder.decode_batch(to_bits(syndromes, dem.num_detectors))
    predicted = {syndrome: to_mask(row) for syndrome, row in zip(syndromes, predictions, strict=True)}
    return sum(chance for (syndrome, flips), chance in joint.items() if predicted[syndrome] != flips)


def random_lines(rng):
    """The lines of a decomposed model with extreme probabilities, cancellations, parallel edges and many pieces."""
    num_detectors = int(rng.integers(2, 8))
    observables = [0, 1, 70] if rng.random() < 0.3 else [0]
    sizes = [2] if rng.random() < 0.3 else [1, 2, 2]

    def piece():
        size = 0 if rng.random() < 0.05 else rng.choice(sizes)
        targets = [f"D{d}" for d in rng.choice(num_detectors, size, replace=False)]
        targets += [f"L{k}" for k in observables if rng.random() < 0.3]
        if not targets or rng.random() < 0.1:
            targets += 2 * [f"D{rng.integers(num_detectors)}"]
        return " ".join(targets)

    pool = [piece() for _ in range(rng.integers(2, 12))]
    lines = [f"detector D{num_detectors}"] if rng.random() < 0.3 else []
    for _ in range(rng.integers(1, 14)):
        probability = rng.choice([0, 0.5, 1, 0.9, 1e-12]) if rng.random() < 0.2 else rng.uniform(0.001, 0.2)
        tag = "[a } tag error(1) D9]" if rng.random() < 0.1 else ""
        lines.append(f"error{tag}({probability}) " + " ^ ".join(rng.choice(pool, rng.choice([1, 1, 1, 2, 2, 3, 6]))))
    return lines
