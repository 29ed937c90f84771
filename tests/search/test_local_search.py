"""The local search with matching members, against sums over every set of errors."""

import dataclasses

import numpy as np
import pytest
import stim
from compiling import compiled, lightest_gaps
from matching_oracles import liftable_errors

import harmony_sinter
from benchmarks.known_errors import KnownErrors
from harmony_sinter._decoders.engine import Batch, Overlay
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.search.best import BestEngine
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._decoders.search.members import matching_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.ragged import Ragged

THOROUGH = Effort(price=0, horizon=9.5, close_call=5, members=32)


def engine_for(dem, effort=None):
    dem = stim.DetectorErrorModel(dem) if isinstance(dem, str) else dem
    model = ErrorModel.read(dem)
    return SearchEngine(model, matching_members(model, Settings()), effort)


def memory(distance, p, rounds):
    circuit = harmony_sinter.paper_circuit("circuit", distance=distance, p=p, rounds=rounds)
    return circuit.detector_error_model(decompose_errors=True)


def sample(dem, shots):
    return dem.compile_sampler(seed=5).sample(shots, bit_packed=True)[0]


def grid(rng, rows, columns, probabilities=(0.04, 0.15)):
    """Edges as (detectors, flips the observable, probability), with a boundary at each side."""
    nodes = np.arange(rows * columns).reshape(rows, columns)
    ends = [((node,), True) for node in nodes[:, 0]] + [((node,), False) for node in nodes[:, -1]]
    ends += [(pair, False) for pair in zip(nodes[:, :-1].flat, nodes[:, 1:].flat, strict=True)]
    ends += [(pair, False) for pair in zip(nodes[:-1].flat, nodes[1:].flat, strict=True)]
    return [(detectors, flips, rng.uniform(*probabilities)) for detectors, flips in ends]


def written(edges, first_detector=0, observable=0):
    return "".join(
        f"error({p}) {' '.join(f'D{first_detector + d}' for d in detectors)} {f'L{observable}' * flips}\n"
        for detectors, flips, p in edges
    )


def enumerated(edges, size, odds_of, combine):
    """For each syndrome and class, `combine` over all its sets of edges of the product of their odds."""
    table = (np.arange(2 << size) == 0).astype(float)
    for detectors, flips, p in edges:
        mask = sum(2 << int(detector) for detector in detectors) + flips
        table = combine(table, odds_of(p) * table[np.arange(len(table)) ^ mask])
    return table.reshape(-1, 2)


def posteriors(edges, size):
    odds = enumerated(edges, size, lambda p: p / (1 - p), np.add)
    return odds / odds.sum(axis=1, keepdims=True)


def shots_of(syndromes, size):
    return np.asarray(syndromes)[..., None] >> np.arange(size) & 1 == 1


def test_the_gap_is_the_extra_weight_of_the_other_class():
    rng = np.random.default_rng(0)
    edges = grid(rng, 3, 5)
    syndromes = np.unique([np.bitwise_xor.reduce(1 << rng.choice(15, 4)) for _ in range(400)])
    weights = -np.log(enumerated(edges, 15, lambda p: p, np.maximum)[syndromes])
    found = lightest_gaps(engine_for(written(edges)), pack(shots_of(syndromes, 15)))
    excess = found - np.abs(weights[:, 0] - weights[:, 1])
    # Blossoms make a few too light, and a few cycles hide behind a shorter path to the same node.
    assert np.mean(np.abs(excess) < 1e-3) > 0.85
    assert np.mean(excess > 1e-3) < 0.03


def test_close_calls_get_nearly_their_exact_probabilities():
    edges = grid(np.random.default_rng(1), 3, 4)
    exact = posteriors(edges, 12)
    close = np.flatnonzero(exact.max(axis=1) < 0.9)[::10]

    def mean_error(effort):
        predictions, posterior = engine_for(written(edges), effort).judge(Batch(pack(shots_of(close, 12))), False)
        return np.abs(posterior - exact[close, predictions.predictions[:, 0]]).mean()

    assert mean_error(THOROUGH) < 0.015
    assert mean_error(THOROUGH) < 0.8 * mean_error(dataclasses.replace(THOROUGH, close_call=0))


@pytest.mark.parametrize("num_observables", [1, 3, 20])
def test_independent_ambiguities_convolve(num_observables):
    # A chain has one solution in each class, so the search can be exact. These are light enough to be searched.
    rng = np.random.default_rng(2)
    chains = [grid(rng, 1, 2, (0.17, 0.3)) for _ in range(20)]
    dem = "".join(written(chain, 2 * k, k % num_observables) for k, chain in enumerate(chains))
    syndromes = rng.integers(4, size=(30, 20)) * (rng.random((30, 20)) < 0.3)
    flipped = np.stack([posteriors(chain, 2)[syndromes[:, k], 1] for k, chain in enumerate(chains)], axis=1)
    biases = np.stack([np.prod(1 - 2 * flipped[:, k::num_observables], axis=1) for k in range(num_observables)], axis=1)

    engine = engine_for(dem, THOROUGH)
    decoded = engine.decode(Batch(pack(shots_of(syndromes, 2).reshape(30, 40))), True)
    assert np.array_equal(unpack(decoded.predictions, num_observables), biases < 0)
    assert decoded.extras["observable_confidence"] == pytest.approx((1 + np.abs(biases)) / 2, abs=1e-6)
    assert decoded.confidence == pytest.approx(np.prod((1 + np.abs(biases)) / 2, axis=1), abs=1e-6)


def test_cycles_beyond_the_gate_and_undetectable_errors_limit_confidence():
    chains = "".join(f"error(0.01) D{k} L0\nerror(0.01) D{k}\n" for k in range(50))
    decoded = engine_for(chains + "error(0.02) L1").decode(Batch(pack(np.zeros((1, 50), dtype=bool))), True)
    fitted, exact = 1 - decoded.extras["observable_confidence"][0]
    assert fitted == pytest.approx(50 * 0.01**2, rel=0.5) and exact == pytest.approx(0.02, rel=0.01)


def test_harmony_best_gives_the_networks_probability_for_each_observable():
    rng = np.random.default_rng(3)
    grids = [grid(rng, 2, 3) for _ in range(2)]
    dem = stim.DetectorErrorModel(written(grids[0]) + written(grids[1], 6, 1))
    syndromes = rng.integers(64, size=(50, 2))
    exact = np.stack([posteriors(edges, 6)[syndromes[:, k]].max(axis=1) for k, edges in enumerate(grids)], axis=1)
    batch = Batch(pack(shots_of(syndromes, 6).reshape(50, 12)))
    each = (
        BestEngine(ErrorModel.read(dem).mechanisms, Settings(), engine_for(dem, THOROUGH))
        .decode(batch, True)
        .extras["observable_confidence"]
    )
    close = exact.prod(axis=1) < 0.8
    assert close.sum() > 10
    assert each[close] == pytest.approx(exact[close], abs=1e-5)


def test_remembered_answers_change_no_prediction():
    dem = memory(3, 0.006, 3)
    events = sample(dem, 4000)
    engine = engine_for(dem)
    remembered = engine.decode(Batch(events), False).predictions
    # A shot with probabilities of its own is never answered from memory, even if they are the model's.
    own = np.full(len(events), ErrorModel.read(dem).mechanisms.probabilities[0])
    same = Overlay(Ragged.from_lists([[0]] * len(events)), own)
    assert np.mean(engine.decode(Batch(events, same), False).predictions != remembered) < 0.002
    assert np.array_equal(engine_for(dem).decode(Batch(events[::-1].copy()), True).predictions[::-1], remembered)


def test_a_shots_own_probabilities_beat_what_is_remembered():
    dem = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.2) D0")
    flipping = int(np.argmax(ErrorModel.read(dem).mechanisms.observables.lengths))
    overlay = Overlay(Ragged.from_lists([[], [flipping], []]), np.array([0.4]))
    decoded = engine_for(dem).decode(Batch(np.ones((3, 1), dtype=np.uint8), overlay), False)
    assert decoded.predictions[:, 0].tolist() == [0, 1, 0]


def test_the_members_per_round_do_not_grow_with_the_rounds():
    def members(rounds):
        dem = memory(5, 0.004, rounds)
        return engine_for(dem).decode(Batch(sample(dem, 40_000 // rounds)), False).members_run.sum()

    assert 0 < members(400) < 1.3 * members(10)


@pytest.mark.parametrize("field", ["horizon", "close_call"])
@pytest.mark.parametrize("value", [-1, np.nan, 1e30])
def test_an_effort_out_of_range_is_refused(field, value):
    engine = engine_for("error(0.1) D0 L0", THOROUGH)
    engine.effort = dataclasses.replace(THOROUGH, **{field: value})
    with pytest.raises(ValueError, match="out of range"):
        engine.decode(Batch(np.zeros((1, 1), dtype=np.uint8)), False)


def test_a_long_shot_is_solved_from_a_rough_start():
    dem = memory(5, 0.009, 1200)
    engine, events = engine_for(dem), sample(dem, 4)
    errors = liftable_errors(ErrorModel.read(dem).graph)[0]
    decoded = engine.decode(Batch(events), False)
    assert decoded.members_run.all() and unpack(events, dem.num_detectors).sum(axis=1).min() > 3000
    for shot, prediction in zip(events, decoded.predictions, strict=True):
        effect = errors.combined(engine.solve(Batch(shot[None]), prediction[None]).mechanisms)
        assert effect.detectors[0].tolist() == np.flatnonzero(unpack(shot, dem.num_detectors)).tolist()
        assert len(effect.observables[0]) == prediction[0]


def test_a_long_shot_with_few_ambiguities_is_decided_alike_with_or_without_its_correction():
    circuit = harmony_sinter.paper_circuit("phenomenological", distance=7, p=0.011, rounds=3000)
    known = KnownErrors(circuit.detector_error_model(decompose_errors=True))
    truths = known.sampled(40, np.random.default_rng(0))
    (events, flips), engine = known.shots(truths), engine_for(known.dem)
    decoded, decoder = engine.decode(Batch(pack(events)), False), compiled("harmony_fast-by-matching", known.dem)
    assert np.count_nonzero(decoded.members_run) > 20 and events.sum(axis=1).min() > 4500
    corrections = Ragged.from_lists(decoder.decode_batch_to_errors(events))
    assert all(map(np.array_equal, known.shots(corrections), (events, decoded.predictions.astype(bool))))
    assert np.count_nonzero(decoded.predictions != flips) < 4
    # Errors in both sectors must have been put together far from the ambiguities too.
    assert len(corrections.values) <= len(truths.values)
