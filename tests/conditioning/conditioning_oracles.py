"""Slow and obvious answers, and the decoders that heralds and per-shot probabilities must reach."""

import collections

import numpy as np
import stim
from compiling import BEST_BY_MATCHING, FAST_BY_MATCHING

# These take any graph-like model.
MATCHING = ["harmony_mwpm", "harmony_correlated", "harmony_vote_3", "harmony_sum_3", "harmony_layered_2_5"]
# These aim at the likeliest class.
ACCURATE = ["harmony_fast", FAST_BY_MATCHING, BEST_BY_MATCHING]
# These take models with no matching graph.
HYPERGRAPH = ["harmony_hypergraph"]
DECODERS = MATCHING + ACCURATE + HYPERGRAPH


def model_of(circuit, decompose=True):
    return circuit.detector_error_model(decompose_errors=decompose, approximate_disjoint_errors=True)


def errors_of(dem):
    return [each for each in dem.flattened() if each.type == "error"]


def effect_of(error, num_detectors):
    """Detectors are the low bits, and observables follow."""
    effect = 0
    for target in error.targets_copy():
        if not target.is_separator():
            effect ^= 1 << target.val + num_detectors * target.is_logical_observable_id()
    return effect


def bits(numbers, width):
    return np.array([[number >> k & 1 for k in range(width)] for number in numbers], dtype=bool).reshape(-1, width)


def distribution(channels):
    """The chance of each total effect. A channel lists (effect, probability) pairs that exclude each other."""
    chances = {0: 1.0}
    for channel in channels:
        following = collections.defaultdict(float)
        for effect, p in [*channel, (0, 1 - sum(p for _, p in channel))]:
            for before, chance in chances.items() if p > 0 else ():
                following[before ^ effect] += chance * p
        chances = following
    return chances


def independent(dem, replaced=()):
    """One channel for each error, with some probabilities replaced by index."""
    replaced = dict(replaced)
    return [
        [(effect_of(error, dem.num_detectors), replaced.get(index, error.args_copy()[0]))]
        for index, error in enumerate(errors_of(dem))
    ]


def by_syndrome(channels, num_detectors):
    """Every possible shot, and its joint chances with the one observable staying and flipping."""
    chances = distribution(channels)
    syndromes = sorted({effect % 2**num_detectors for effect in chances})
    table = [[chances.get(syndrome + (flip << num_detectors), 0) for flip in (0, 1)] for syndrome in syndromes]
    return bits(syndromes, num_detectors), np.array(table)


def failure_probability(predictions, table):
    return table[np.arange(len(table)), 1 - predictions[:, 0]].sum()


def with_probabilities(dem, errors, probabilities):
    replaced, lines = dict(zip(errors, probabilities, strict=True)), []
    for index, error in enumerate(errors_of(dem)):
        targets = " ".join(map(str, error.targets_copy()))
        lines.append(f"error({float(replaced.get(index, error.args_copy()[0]))!r}) {targets}")
    return stim.DetectorErrorModel("\n".join([*lines, f"detector D{dem.num_detectors - 1}"]))


def followed_by(circuit, gate, noise):
    """Follows each use of `gate` with the text `noise(*qubits)`, which may measure."""
    result, records = stim.Circuit(), []
    for instruction in circuit.flattened():
        targets = instruction.targets_copy()
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            moved = [stim.target_rec(records[target.value] - result.num_measurements) for target in targets]
            result.append(instruction.name, moved, instruction.gate_args_copy())
            continue
        records += range(result.num_measurements, result.num_measurements + instruction.num_measurements)
        result.append(instruction)
        for group in instruction.target_groups() if instruction.name == gate else ():
            result += stim.Circuit(noise(*(target.value for target in group)))
    return result


def erasure_circuit(noise, *, pauli=1e-3, misread=0.0, code="surface_code:rotated_memory_z", distance=3, rounds=3):
    noises = {"before_round_data_depolarization": pauli, "before_measure_flip_probability": pauli}
    circuit = stim.Circuit.generated(code, distance=distance, rounds=rounds, **noises)
    return followed_by(circuit, "DEPOLARIZE1", lambda q: f"{noise} {q}\nMPAD({misread}) 0\nDETECTOR rec[-1] rec[-2]")
