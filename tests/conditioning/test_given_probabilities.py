"""Per-shot probabilities, against enumeration and against decoders compiled for each shot."""

import numpy as np
import pymatching
import pytest
import stim
from compiling import compiled
from conditioning_oracles import (
    ACCURATE,
    DECODERS,
    HYPERGRAPH,
    bits,
    by_syndrome,
    erasure_circuit,
    errors_of,
    independent,
    model_of,
    with_probabilities,
)
from matching_oracles import alone_probabilities, implications

import harmony_sinter
from benchmarks.ldpc_codes import gross_code
from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch, Overlay
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.given import Given
from harmony_sinter._model.ragged import Ragged

CHAIN = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1"
CIRCUIT = harmony_sinter.paper_circuit("circuit", distance=3, p=0.008, rounds=3)
DEM = model_of(CIRCUIT)
OWN = np.array([error.args_copy()[0] for error in errors_of(DEM)])


def uneven_shots(dem, errors, shots, seed=0):
    """Probabilities of every size, and a shot drawn from each row of them."""
    rng = np.random.default_rng(seed)
    probabilities = 10 ** rng.uniform(-5, -1.2, (shots, len(errors)))
    probabilities[rng.random(probabilities.shape) < 0.01] = 0.45
    models = [with_probabilities(dem, errors, row) for row in probabilities]
    events, flips, _ = zip(*(each.compile_sampler(seed=k).sample(1) for k, each in enumerate(models)), strict=True)
    return probabilities, models, np.concatenate(events), np.concatenate(flips)


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("own", [0.1, 0, 1, 0.9])
def test_certain_impossible_and_even_errors_whatever_the_model_says(name, own):
    decoder = compiled(name, f"error({own}) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    probabilities = [[0], [1e-6], [0.5], [1 - 1e-6], [1]]
    for shot, expected in [([1, 0], [0, 0, 1, 1, 1]), ([0, 0], [0, 0, 0, 1, 1])]:
        assert decoder.decode_batch([shot] * 5, errors=[0], probabilities=probabilities)[:, 0].tolist() == expected


@pytest.mark.parametrize("name", DECODERS)
def test_the_models_own_probabilities_change_nothing(name):
    dem = DEM + stim.DetectorErrorModel("error(0) D0 D9")
    events = CIRCUIT.compile_detector_sampler(seed=1).sample(200)
    decoder, errors = compiled(name, dem), np.arange(dem.num_errors)[::-1]
    probabilities = np.tile(np.append(OWN, 0)[errors].astype(np.float32), (200, 1))
    probabilities[::2] = 0.2  # Other shots of the batch must not matter.
    plain, given = (
        decoder.decode_batch_soft(events),
        decoder.decode_batch_soft(events, errors=errors, probabilities=probabilities),
    )
    assert np.array_equal(given.predictions[1::2], plain.predictions[1::2])
    assert np.array_equal(given.confidence[1::2], plain.confidence[1::2])
    assert not np.array_equal(given.predictions[::2], plain.predictions[::2])


@pytest.mark.parametrize("name", DECODERS)
def test_a_prediction_depends_only_on_its_shot_and_its_probabilities(name):
    errors = np.arange(0, DEM.num_errors, 3)
    probabilities, _, events, _ = uneven_shots(DEM, errors, 40)
    decoder = compiled(name, DEM)
    soft = decoder.decode_batch_soft(events, errors=errors, probabilities=probabilities)
    for shot, row, prediction in zip(events, probabilities, soft.predictions, strict=True):
        assert decoder.decode_batch([shot], errors=errors[::-1], probabilities=[row[::-1]]) == prediction
    again = compiled(name, DEM, threads=3).decode_batch_soft(
        events[::-1], errors=errors, probabilities=probabilities[::-1]
    )
    assert np.array_equal(again.confidence[::-1], soft.confidence)


@pytest.mark.parametrize("member", [_native.ONE_PASS, _native.CORRELATED])
def test_both_passes_and_lifting_use_the_weights_of_a_graph_built_for_the_shot(member):
    """Each answer is weighed on that graph, and must be as light as PyMatching's there."""
    dem = model_of(harmony_sinter.paper_circuit("phenomenological", distance=5, p=0.05, rounds=3))
    errors = np.arange(dem.num_errors)
    probabilities, models, events, _ = uneven_shots(dem, errors, 25)
    runner = compiled("harmony_mwpm" if member == _native.ONE_PASS else "harmony_correlated", dem)._runner
    for row, model, shot in zip(probabilities, models, events, strict=True):
        batch = runner._stage.conditioner.condition(pack(shot[None]), Given(errors, row[None])).batch
        trace, graph = runner.engine.trace(batch), compiled("harmony_mwpm", model)._runner.model.graph
        chances = graph.total_probabilities if member == _native.ONE_PASS else alone_probabilities(graph)
        weights = np.log((1 - chances) / chances)
        passes = [(trace.edges, weights)]
        if member == _native.CORRELATED:
            causes, implied, given = implications(graph)
            second, used = weights.copy(), np.isin(causes, trace.first_edges)
            np.minimum.at(second, implied[used], -np.log(given[used]))
            passes = [(trace.first_edges, weights), (trace.edges, second)]
        for edges, edge_weights in passes:
            oracle = pymatching.Matching()
            for ends, weight in zip(graph.edges.detectors.to_lists(), edge_weights, strict=True):
                (oracle.add_edge if len(ends) == 2 else oracle.add_boundary_edge)(*ends, weight=weight)
            assert edge_weights[edges].sum() == pytest.approx(oracle.decode(shot, return_weight=True)[1], abs=1e-3)


def test_lifting_weighs_errors_by_the_shot():
    runner = compiled("harmony_mle_1", "error(0.1) D0 D1\nerror(0.1) D2 D3\nerror(0.1) D0 D1 ^ D2 D3")._runner
    for p, weight in [(0.2, np.log(4)), (1e-4, 2 * np.log(9))]:
        shot = runner._stage.conditioner.condition(np.uint8([[0b1111]]), Given(np.array([2]), np.array([[p]])))
        assert runner.engine.members(shot.batch, True).weights[0, 0] == pytest.approx(weight)


@pytest.mark.parametrize("name", ACCURATE + HYPERGRAPH)
def test_the_search_and_its_confidence_follow_exact_maximum_likelihood(name):
    dem = model_of(harmony_sinter.paper_circuit("phenomenological", distance=3, p=0.1, rounds=2))
    errors = np.arange(0, dem.num_errors, 2)
    probabilities, models, events, _ = uneven_shots(dem, errors, 60)
    soft = compiled(name, dem).decode_batch_soft(events, errors=errors, probabilities=probabilities)
    exact = [
        compiled("harmony_tnml_exact", each).decode_batch_soft([shot])
        for each, shot in zip(models, events, strict=True)
    ]
    truth = np.array(
        [each.class_probabilities[0, int(flip)] for each, (flip,) in zip(exact, soft.predictions, strict=True)]
    )
    assert truth.min() > 0.4 and np.abs(soft.confidence - truth).mean() < 0.02
    assert np.abs(compiled(name, dem).decode_batch_soft(events).confidence - truth).mean() > 0.03


@pytest.mark.parametrize("name", ["harmony_correlated", "harmony_fast", *HYPERGRAPH])
@pytest.mark.parametrize("seed", range(25))
def test_exactly_the_shots_that_their_own_probabilities_rule_out_are_impossible(name, seed):
    rng = np.random.default_rng(seed)
    edges = [" ".join(f"D{d}" for d in rng.choice(5, rng.choice([1, 2, 2, 2]), replace=False)) for _ in range(6)]
    parts = [" ^ ".join(rng.choice(edges, rng.choice([1, 1, 2]), replace=False)) for _ in range(7)]
    lines = [f"error({rng.choice([0, 0.1, 0.1, 0.7, 1])}) {part}" for part in parts]
    dem = stim.DetectorErrorModel(
        "\n".join([*lines, "error(0.1) D5\nerror(0.1) D5 ^ D0 D1" * (seed % 2), "detector D5"])
    )
    errors = rng.permutation(dem.num_errors)[:5]
    rows, every_shot = rng.choice([0, 0, 0.2, 0.5, 1], (4, len(errors))), bits(range(64), 6)
    soft = compiled(name, dem, discard_impossible=True).decode_batch_soft(
        np.tile(every_shot, (4, 1)), errors=errors, probabilities=np.repeat(rows, 64, axis=0)
    )
    for row, discarded in zip(rows, soft.discarded.reshape(4, 64), strict=True):
        possible, _ = by_syndrome(independent(dem, zip(errors, row, strict=True)), 6)
        assert np.array_equal(every_shot[~discarded], possible)


def test_an_impossible_shot_is_named():
    with pytest.raises(harmony_sinter.ImpossibleSyndromeError, match="shot 1 at detector D1"):
        compiled("harmony_fast", CHAIN).decode_batch([[0, 1]] * 2, errors=[1, 2], probabilities=[[0, 0.1], [0, 0]])


def test_a_dormant_error_that_cannot_be_matched_matters_only_if_it_is_named():
    decoder = compiled("harmony_mwpm", "error(0) D0 L0\nerror(0.1) D0\nerror(0) D1 D2 D3")
    assert decoder.decode_batch([[1, 0, 0, 0]], errors=[0], probabilities=[[0.4]]).all()
    with pytest.raises(harmony_sinter.UnsupportedModelError, match="D1 D2 D3"):
        decoder.decode_batch([[1, 0, 0, 0]], errors=[2], probabilities=[[0.4]])


@pytest.mark.parametrize("name", DECODERS)
def test_a_herald_that_was_certainly_misread_is_read_the_other_way(name):
    circuit = erasure_circuit("HERALDED_ERASE(0.15)", pauli=0.01)
    dem, misreadings = harmony_sinter.readout_model(circuit)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(300, separate_observables=True)
    heralds = [detector for detector, place in dem.get_detector_coordinates().items() if not place]
    written = errors_of(dem)
    errors = [next(k for k in misreadings if str(written[k]).endswith(f") D{herald}")) for herald in heralds]
    misread = np.random.default_rng(0).random((300, len(heralds))) < 0.3
    garbled = events.copy()
    garbled[:, heralds] ^= misread
    decoder = compiled(name, dem)
    told = decoder.decode_batch(garbled, errors=errors, probabilities=misread)
    assert np.mean(told != decoder.decode_batch(events)) < 0.02
    assert np.sum(told != flips) < np.sum(decoder.decode_batch(garbled) != flips)


@pytest.mark.parametrize("name", DECODERS)
def test_heralds_and_probabilities_work_together(name):
    decoder = compiled(name, CHAIN + "\nerror(0.05) D2\nerror(0.05) D2 ^ D0 D1")
    shots, probabilities = [[1, 0, 0], [1, 0, 1], [1, 0, 0], [1, 0, 1]], [[0.1], [0.001], [0.001], [0.4]]
    assert decoder.decode_batch(shots, errors=[0], probabilities=probabilities)[:, 0].tolist() == [1, 0, 0, 1]
    # Naming the erasure's own flip, and ruling it out, leaves the herald nothing to say.
    assert decoder.decode_batch([[1, 0, 1]] * 2, errors=[0, 4], probabilities=[[0.04, 0.05], [0.04, 0]])[
        :, 0
    ].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("errors", "probabilities", "message"),
    [
        ([0], None, "Give both"),
        (None, [[0.1]], "Give both"),
        ([0, 1], [[0.1, np.nan]], "shot 0 has nan in column 1"),
        ([0], [[1.5]], "from 0 to 1"),
        ([0], [[-1e-9]], "from 0 to 1"),
        ([0], [0.1], r"needs \(1, 1\)"),
        ([0], [[0.1], [0.1]], r"needs \(1, 1\)"),
        ([0], [["0.1"]], "real number"),
        ([1, 1], [[0.1, 0.1]], "1 more than once"),
        ([3], [[0.1]], "has 3 errors"),
        ([-1], [[0.1]], "holds -1"),
        ([0.0], [[0.1]], "integer indices"),
        ([True], [[0.1]], "flatnonzero"),
        ([[0]], [[0.1]], "one list of indices"),
    ],
)
def test_bad_probabilities(errors, probabilities, message):
    with pytest.raises(ValueError, match=message):
        compiled("harmony_fast", CHAIN).decode_batch([[0, 0]], errors=errors, probabilities=probabilities)


def test_no_shots_and_no_errors():
    decoder = compiled("harmony_fast", CHAIN)
    assert decoder.decode_batch_soft([], errors=[0], probabilities=[]).confidence.shape == (0,)
    assert decoder.decode_batch([[1, 0]], errors=[], probabilities=[[]]).all()


@pytest.mark.parametrize("name", ["harmony_tnml_4", "harmony_tnml_exact"])
def test_a_tensor_network_refuses_by_name(name):
    with pytest.raises(ValueError, match=f"{name} takes no per-shot probabilities"):
        compiled(name, CHAIN).decode_batch([[0, 0]], errors=[0], probabilities=[[0.1]])


@pytest.mark.parametrize("name", ["harmony_mle_2", "harmony_fast-by-matching", *HYPERGRAPH])
@pytest.mark.parametrize(
    ("rows", "p"), [([[3]], [0.1]), ([[0]], [0.6]), ([[0]], [np.nan]), ([[0], []], [0.1]), ([[0]], [])]
)
def test_the_native_code_refuses_an_inconsistent_overlay(name, rows, p):
    batch = Batch(np.uint8([[1]]), Overlay(Ragged.from_lists(rows), np.array(p, dtype=float)))
    with pytest.raises(ValueError, match="overlay"):
        compiled(name, CHAIN)._runner.engine.decode(batch, True)


def regular_code(bits):
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(bits // 2), 6))
    checks = np.zeros((bits // 2, bits), int)
    np.add.at(checks, (rows, np.repeat(np.arange(bits), 3)), 1)
    return checks % 2


@pytest.mark.parametrize("start", [1e-9, 0.001, 0.3])
def test_updated_probabilities_decode_as_a_fresh_build_does(start):
    checks, p = regular_code(400), 0.08
    errors = np.random.default_rng(1).random((200, 400)) < p
    fresh, updated = (harmony_sinter.from_check_matrix(checks, each) for each in (p, start))
    updated.update_channel_probs(p)
    failed = [(each.decode_batch(errors @ checks.T % 2) != errors).any(axis=1).sum() for each in (fresh, updated)]
    assert 5 < failed[0] < 50 and failed[1] <= 1.2 * failed[0]


@pytest.mark.parametrize("start", [0.001, 0.3])
def test_so_do_probabilities_for_each_shot(start):
    dem, p = gross_code(0.099), 0.033
    events, flips, _ = dem.compile_sampler(seed=1).sample(1000)
    given = {"errors": np.arange(dem.num_errors), "probabilities": np.full((1000, dem.num_errors), p)}
    predictions = compiled("harmony_fast", dem).decode_batch(events)
    fresh = (predictions != flips).any(axis=1).sum()
    predictions = compiled("harmony_fast", gross_code(start)).decode_batch(events, **given)
    assert fresh > 15 and (predictions != flips).any(axis=1).sum() <= 1.2 * fresh
