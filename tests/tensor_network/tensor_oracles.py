"""Answers found without the package's own model reader or contractions, and models to ask them about."""

import itertools
from collections import defaultdict

import cotengra
import numpy as np
import stim

from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.tensor_network.engine import read_coordinates
from harmony_sinter._decoders.tensor_network.parts import split
from harmony_sinter._model.mechanisms import read_mechanisms


def flat_errors(dem):
    """(probability, detector mask, observable mask) of each error as written."""
    for instruction in dem.flattened():
        if instruction.type == "error":
            detectors = observables = 0
            for target in instruction.targets_copy():
                if target.is_relative_detector_id():
                    detectors ^= 1 << target.val
                elif target.is_logical_observable_id():
                    observables ^= 1 << target.val
            yield instruction.args_copy()[0], detectors, observables


def brute_force(dem):
    """Every possible syndrome as a row of bits, and for each a dict of likelihoods by observable mask."""
    errors = list(flat_errors(dem))
    table = defaultdict(lambda: defaultdict(float))
    for happened in itertools.product([False, True], repeat=len(errors)):
        likelihood, syndrome, flips = 1.0, 0, 0
        for present, (p, detectors, observables) in zip(happened, errors, strict=True):
            likelihood *= p if present else 1 - p
            syndrome ^= detectors * present
            flips ^= observables * present
        if likelihood:
            table[syndrome][flips] += likelihood
    events = np.array([[syndrome >> k & 1 for k in range(dem.num_detectors)] for syndrome in table], dtype=bool)
    return events, list(table.values())


def paper_likelihoods(dem, events):
    """The paper's network for one shot: a copy tensor per error, and a parity tensor per detector or observable.

    As in the paper, each parity tensor is a chain of three-legged ones. Copy tensors are hyperindices.
    """
    errors = list(flat_errors(dem))
    inputs = [[("error", k)] for k in range(len(errors))]
    arrays = [np.array([1 - p, p]) for p, _, _ in errors]
    parity = (np.indices((2, 2, 2)).sum(axis=0) % 2 == 0).astype(float)
    output = []
    for kind, count in [(1, dem.num_detectors), (2, dem.num_observables)]:
        for node in range(count):
            legs = [k for k, error in enumerate(errors) if error[kind] >> node & 1]
            inputs += [[(kind, node, 0)]]
            inputs += [[(kind, node, step), ("error", k), (kind, node, step + 1)] for step, k in enumerate(legs)]
            arrays += [np.array([1.0, 0.0])] + [parity] * len(legs)
            if kind == 1:
                inputs.append([(kind, node, len(legs))])
                arrays.append(np.eye(2)[int(events[node])])
            else:
                output.insert(0, (kind, node, len(legs)))
    return cotengra.array_contract(arrays, inputs, output, optimize="greedy").ravel()


def random_model(seed, *, detectors=6, observables=3, errors=11, odd=True):
    """A random hypergraph. `odd` mixes in extreme probabilities, repeated targets and separators."""
    rng = np.random.default_rng(seed)
    lines = [f"detector D{detectors - 1}", f"logical_observable L{observables - 1}"]
    for _ in range(errors):
        p = rng.choice([0, 1e-9, 0.5, 0.8, 1]) if odd and rng.random() < 0.25 else rng.uniform(0.005, 0.3)
        targets = [f"D{k}" for k in rng.choice(detectors, rng.integers(not odd, 5), replace=odd)]
        targets += [f"L{k}" for k in range(observables) if rng.random() < 0.25]
        if odd and len(targets) > 2 and rng.random() < 0.3:
            targets.insert(1, "^")
        lines.append(f"error({p}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def only_network(dem):
    """The network of a connected model whose observables are independent."""
    mechanisms = read_mechanisms(dem)
    (part,) = split(mechanisms, read_coordinates(dem, mechanisms))
    assert len(part.detectors) == dem.num_detectors and part.network.num_observables == dem.num_observables
    return part.network


def sample(dem, shots, seed=0):
    events, flips, _ = dem.compile_sampler(seed=seed).sample(shots)
    return events, flips


def likelihoods(contraction, events):
    posterior = contraction.contract(pack(events))
    return posterior.probabilities * np.exp(posterior.log_likelihood)[:, None]
