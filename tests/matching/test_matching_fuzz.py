"""Generated models and syndromes through every native entry point. HARMONY_FUZZ_SECONDS makes it a long run."""

import functools
import itertools
import os
import time

import numpy as np
import stim
from matching_oracles import liftable_errors

import harmony_sinter
from harmony_sinter._decoders._native import Lift
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._decoders.matching.pooling import unanimous
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._decoders.search.members import matching_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.ragged import Ragged


def random_model(rng):
    size = int(rng.choice([2, 5, 12, 40, 700], p=[0.15, 0.3, 0.3, 0.22, 0.03]))
    observables = rng.choice(80, rng.choice([0, 1, 2, 12]), replace=False)
    extremes = [[], [0.5], [0.5, 0.5, 0.1], [1e-300, 5e-324, 1e-9, 0.5, 1, 0.999]][rng.integers(4)]
    boundary_rate, reach = rng.choice([0, 0.05, 0.5]), rng.choice([2, 6, size])

    def edge():
        first = rng.integers(size)
        targets = [f"D{first}"]
        if rng.random() >= boundary_rate:
            targets.append(f"D{(first + rng.integers(1, reach + 1)) % size}")
        return " ".join(targets + [f"L{k}" for k in observables if rng.random() < 0.1])

    edges = [edge() for _ in range(size * rng.integers(1, 5))]
    lines = []
    for index in range(len(edges) * rng.integers(1, 3)):
        p = rng.choice(extremes) if extremes and rng.random() < 0.7 else 10 ** rng.uniform(-3, -0.4)
        others = [edges[(index + step) % len(edges)] for step in rng.integers(1, 9, rng.choice([0, 0, 1, 1, 2, 7]))]
        lines.append(f"error({p}) " + " ^ ".join([edges[index % len(edges)], *others]))
    return stim.DetectorErrorModel("\n".join(lines))


def check(seed):
    rng = np.random.default_rng(seed)
    dem = random_model(rng)
    ensemble = harmony_sinter.decoder("harmony_mle_2", seed=seed).compile_decoder_for_dem(dem=dem)
    model, matchers = ensemble._runner.model, ensemble._runner.engine.matchers
    fast, fresh = (SearchEngine(model, matching_members(model, Settings(seed=seed))) for _ in range(2))
    graph = model.graph
    errors = liftable_errors(graph)[0]
    # First, so that the checks below also show that a refused shot leaves the decoders sound.
    check_unscreened(rng, matchers, fast, dem.num_detectors)
    for density in (0.01, 0.1, 0.5):
        detectors = graph.edges.detectors.take(np.flatnonzero(rng.random(len(graph.edges)) < density)).values
        shot = np.bincount(detectors, minlength=dem.num_detectors) % 2 == 1
        packed = np.packbits([shot], axis=1, bitorder="little")
        solutions = [fast.solve(Batch(packed)).mechanisms[0].tolist()]
        solutions += [matchers.trace(Batch(packed), member).errors for member in (-2, -1, 0)]
        effects = errors.combined(Ragged.from_lists(solutions))
        assert effects.detectors.to_lists() == [np.flatnonzero(shot).tolist()] * len(solutions), seed

        decoded = fast.decode(Batch(packed), soft=True)
        assert 0 <= decoded.confidence[0] <= 1, seed
        assert np.all(decoded.extras["observable_confidence"] >= decoded.confidence[0] - 1e-9), seed
        # An engine that has not seen the shot cannot answer from memory.
        assert np.array_equal(decoded.predictions, fresh.decode(Batch(packed), soft=False).predictions), seed
        members = [matchers.run(Batch(packed), 0, 4, lift) for lift in (Lift.ALWAYS, Lift.ON_DISSENT, Lift.NEVER)]
        (lifted, weights), (lazy, lazy_weights), (plain, _) = ((each.predictions, each.weights) for each in members)
        assert np.array_equal(lifted, lazy) and np.array_equal(lifted, plain), seed
        assert unanimous(lifted)[0] or np.array_equal(weights, lazy_weights), seed
        for row, prediction in ((0, decoded.predictions[0]), (len(solutions) - 1, lifted[0, 0])):
            flips = np.flatnonzero(np.unpackbits(prediction, bitorder="little"))
            assert effects.observables[row].tolist() == flips.tolist(), seed


def check_unscreened(rng, matchers, fast, num_detectors):
    """Python refuses impossible shots and clears padding. Here the native code gets them raw."""
    for density in (0.02, 0.3, 1):
        packed = np.packbits(rng.random((1, 8 * -(-num_detectors // 8))) < density, axis=1)
        outcomes = []
        for call in (
            functools.partial(matchers.run, Batch(packed), 0, 2, Lift.ALWAYS),
            functools.partial(fast.solve, Batch(packed)),
        ):
            try:
                call()
                outcomes.append("decoded")
            except ValueError as error:
                outcomes.append(str(error))
        assert outcomes[0] in ("decoded", "No set of edges has these detection events.")
        assert outcomes[1] == outcomes[0]


def test_every_solution_reproduces_its_syndrome_and_its_prediction():
    deadline = time.monotonic() + float(os.environ.get("HARMONY_FUZZ_SECONDS", 0))
    for seed in itertools.count():
        check(seed)
        if seed >= 60 and time.monotonic() > deadline:
            print(f"{seed + 1} models")
            return
