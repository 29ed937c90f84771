"""Generated hypergraphs, shots and damaged arrays through the native code. HARMONY_FUZZ_SECONDS makes it a long run."""

import contextlib
import dataclasses
import itertools
import os
import time

import numpy as np
import stim
from matching_oracles import with_stand_ins
from random_hypergraphs import error_line

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch, Overlay
from harmony_sinter._decoders.model_arrays import by_sectors
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._decoders.search.members import belief_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.sectors import find_sectors
from harmony_sinter._model.symptoms import Symptoms

SEEDS = 40
EXTREMES = [1e-300, 5e-324, 1e-9, 0.5]


def random_model(rng):
    """One or two interleaved lines of detectors, with errors that reach a few places or anywhere."""
    size = int(rng.choice([1, 4, 12, 60, 600], p=[0.1, 0.25, 0.3, 0.25, 0.1]))
    reach = int(rng.choice([3, 8, size]))
    observables = rng.choice(80, rng.choice([0, 1, 2, 12]), replace=False)
    extreme_rate = rng.choice([0, 0, 0.1, 0.9])

    def error(line, first):
        places = (first + rng.integers(reach, size=rng.integers(1, 6))) % size
        return {2 * int(place) + line for place in places}, {int(k) for k in observables if rng.random() < 0.1}

    errors = [(set(), set(observables[:1].tolist()))]
    has_two_lines = rng.random() < 0.6
    for first in rng.integers(size, size=size * rng.integers(1, 4)):
        a, b = error(0, first), error(1, first)
        errors.append(a)
        if has_two_lines:
            errors += [b, (a[0] | b[0], a[1] ^ b[1] if rng.random() < 0.9 else set())]
    return stim.DetectorErrorModel(
        "\n".join(
            error_line(rng.choice(EXTREMES) if rng.random() < extreme_rate else 10 ** rng.uniform(-3.5, -0.6), *each)
            for each in errors
        )
    )


def random_overlay(rng, shots, num_errors):
    if rng.random() < 0.5:
        return None
    rows = Ragged.from_lists([np.flatnonzero(rng.random(num_errors) < rng.choice([0, 0.1, 1])) for _ in range(shots)])
    return Overlay(rows, rng.choice([0, 0.01, 0.3, *EXTREMES], len(rows.values)))


def damaged(rng, value):
    if isinstance(value, Ragged):
        return Ragged(*(damaged(rng, each) if rng.random() < 0.5 else each for each in (value.offsets, value.values)))
    if isinstance(value, Symptoms):
        return Symptoms(damaged(rng, value.detectors), value.observables)
    if isinstance(value, int):
        return int(rng.choice([-1, 0, 1, 2**31 - 1]))
    array = np.array(value)
    if len(array) and rng.random() < 0.8:
        array[rng.integers(len(array))] = np.array(rng.choice([-2, -1, 0, 1, 3, 10**6])).astype(array.dtype)
    else:
        array = array[1:]
    return array


def check(seed):
    rng = np.random.default_rng(seed)
    model = ErrorModel.read(random_model(rng))
    mechanisms, effort = model.mechanisms, Effort(1e-5, [7, 11][seed % 2], 1e-3, members=[-1, 0, 16][seed % 3])
    vectors = _native.available_vector_sets()[seed % len(_native.available_vector_sets())]
    engine = SearchEngine(model, belief_members(model, Settings(seed=seed), vectors), effort)
    width = mechanisms.num_detectors

    # First, so that the checks below also show that a refused shot leaves the decoder sound.
    with contextlib.suppress(ValueError):
        engine.decode(Batch(np.packbits(rng.random((3, 8 * -(-width // 8))) < 0.2, axis=1)), False)

    densities = [0, 0.002, 0.02, 0.4]
    chosen = Ragged.from_lists([np.flatnonzero(rng.random(len(mechanisms)) < density) for density in densities])
    fired = mechanisms.symptoms.combined(chosen).detectors
    events = np.zeros((len(densities), width), dtype=bool)
    events[fired.rows, fired.values] = True
    batch = Batch(np.packbits(events, axis=1, bitorder="little"), random_overlay(rng, len(events), len(mechanisms)))
    decoded = engine.decode(batch, True)
    each = decoded.extras["observable_confidence"]
    assert np.all((decoded.confidence >= 0) & (decoded.confidence <= 1)) and np.all((each >= 0) & (each <= 1)), seed
    sectors = find_sectors(mechanisms)
    alone = sectors.of_mechanism[(sectors.of_mechanism < 0).any(axis=1)]
    table, _ = with_stand_ins(mechanisms, sectors.pieces, np.isin(np.arange(len(sectors.pieces)), alone))
    solutions = engine.solve(batch).mechanisms.to_lists()
    effects = table.combined(Ragged.from_lists(solutions))
    assert effects.detectors.to_lists() == fired.to_lists(), seed
    flips = np.unpackbits(decoded.predictions, axis=1, bitorder="little")
    assert effects.observables.to_lists() == [np.flatnonzero(row).tolist() for row in flips], seed

    if width < 200:
        arrays = by_sectors(mechanisms, sectors)
        parts = vars(arrays) | {"sectors": sectors.of_detector, "order": np.arange(width, dtype=np.int32)}
        for name in rng.choice([name for name in parts if name not in ("ablated", "num_observables")], 4):
            changed = parts | {name: damaged(rng, parts[name])}
            layout = changed.pop("sectors"), changed.pop("order"), vectors
            with contextlib.suppress(ValueError):
                engine.native = _native.Decoder.by_beliefs(dataclasses.replace(arrays, **changed), Settings(), *layout)
                engine.decode(batch, True)


def test_every_solution_reproduces_its_syndrome_and_its_prediction(eager_sectors):
    seconds = float(os.environ.get("HARMONY_FUZZ_SECONDS", 0))
    deadline = time.monotonic() + seconds
    for seed in itertools.count():
        if seed >= SEEDS and time.monotonic() > deadline:
            break
        check(seed)
