"""Decoding with heralds, against linear algebra, enumeration and PyMatching."""

import itertools
import pickle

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
    effect_of,
    erasure_circuit,
    errors_of,
    failure_probability,
    followed_by,
    independent,
    model_of,
)

import harmony_sinter
from harmony_sinter._decoders.compiled import members_run

NO_PAULI_NOISE = 1e-300


def sample(circuit, shots):
    return circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)


def is_ambiguous(dem, events):
    """Whether the errors of a shot's fired heralds can flip the observable and no detector."""
    heralds = [detector for detector, place in dem.get_detector_coordinates().items() if not place]
    effects = [effect_of(error, dem.num_detectors) for error in errors_of(dem)]
    erased = {h: [effect ^ 1 << h for effect in effects if effect >> h & 1] for h in heralds}
    for shot in events:
        basis = {}
        for effect in (effect for herald in heralds if shot[herald] for effect in erased[herald]):
            while effect & -effect in basis:
                effect ^= basis[effect & -effect]
            if effect:
                basis[effect & -effect] = effect
        yield 1 << dem.num_detectors in basis


@pytest.mark.parametrize("name", DECODERS)
def test_an_erased_path_costs_nothing(name):
    edges = ["D0 D1", "D1 D2", "D2 D3", "D3 D4", "D4 D5", "D5 D6", "D6 D7", "D7"]
    lines = [f"error(0.01) D{8 + k}\nerror(0.01) D{8 + k} ^ {edge}" for k, edge in enumerate(edges)]
    decoder = compiled(name, "\n".join(["error(0.01) D0 L0", *lines]))
    shots = [[1, *[0] * 7, *[1] * 8], [1, *[0] * 7, 0, *[1] * 7]]
    assert decoder.decode_batch(shots).tolist() == [[False], [True]]


@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize("name", DECODERS)
def test_pure_erasure_fails_only_where_nothing_could_tell(name, decompose):
    circuit = erasure_circuit("HERALDED_ERASE(0.3)", pauli=NO_PAULI_NOISE, distance=5, rounds=2)
    dem, (events, flips) = model_of(circuit, decompose), sample(circuit, 400)
    ambiguous = np.array(list(is_ambiguous(dem, events)))
    soft = compiled(name, dem).decode_batch_soft(events)
    assert 20 < ambiguous.sum() < 200
    assert np.array_equal(soft.predictions[~ambiguous], flips[~ambiguous])
    if name in ACCURATE and decompose:
        assert soft.confidence[~ambiguous].min() > 0.99
        assert soft.confidence[ambiguous].mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("name", HYPERGRAPH)
def test_pure_erasure_on_a_colour_code(name):
    circuit = erasure_circuit("HERALDED_ERASE(0.2)", pauli=NO_PAULI_NOISE, code="color_code:memory_xyz", distance=5)
    dem, (events, flips) = model_of(circuit, False), sample(circuit, 300)
    certain = ~np.array(list(is_ambiguous(dem, events)))
    assert np.array_equal(compiled(name, dem).decode_batch(events)[certain], flips[certain])


@pytest.mark.parametrize("name", ACCURATE + HYPERGRAPH)
@pytest.mark.parametrize(("idle", "flip", "misread"), [(0.1, 0.1, 0), (0.02, 0.2, 0), (0, 0.2, 0), (0.1, 0.1, 0.05)])
def test_a_heralded_chain_is_decoded_as_well_as_enumeration_allows(name, idle, flip, misread):
    edges = ["D0 L0", "D0 D1", "D1 D2", "D2 D3", "D3"]
    lines = [
        f"error({idle}) D{4 + k}\nerror({flip}) D{4 + k} ^ {edge}\nerror({misread}) D{4 + k}\nerror(0.0{3 + k}) {edge}"
        for k, edge in enumerate(edges)
    ]
    dem = stim.DetectorErrorModel("\n".join(lines))
    each = independent(dem)
    channels = [part for k in range(0, len(each), 4) for part in (each[k] + each[k + 1], each[k + 2], each[k + 3])]
    shots, table = by_syndrome(channels, dem.num_detectors)
    assert failure_probability(compiled(name, dem).decode_batch(shots), table) < 1.01 * table.min(axis=1).sum()


def two_qubit_erasures(probability):
    """A surface code in which each CNOT is followed by a uniform two-qubit Pauli, with one herald."""
    circuit = harmony_sinter.paper_circuit("circuit", distance=3, p=0.001, rounds=2)
    flag, share = circuit.num_qubits, probability / 16

    def erasure(*pair):
        lines = []
        for k, paulis in enumerate(itertools.product("IXYZ", repeat=2)):
            acts = " ".join(f"{pauli}{qubit}" for pauli, qubit in zip(paulis, pair, strict=True) if pauli != "I")
            lines.append(f"{'ELSE_CORRELATED_ERROR' if k else 'E'}({share / (1 - k * share)}) X{flag} {acts}")
        return "\n".join([*lines, f"MR {flag}", "DETECTOR rec[-1]"])

    return followed_by(circuit, "DEPOLARIZE2", erasure)


@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize(
    "circuit",
    [
        lambda: erasure_circuit("HERALDED_ERASE(0.2)", pauli=0.01),
        lambda: erasure_circuit("HERALDED_ERASE(0.2)", pauli=0.01, misread=0.02),
        lambda: erasure_circuit("HERALDED_PAULI_CHANNEL_1(0.02, 0.1, 0.02, 0.04)", pauli=0.01),
        lambda: erasure_circuit("HERALDED_PAULI_CHANNEL_1(0, 0.05, 0.05, 0.05)", pauli=0.01),
        lambda: erasure_circuit("HERALDED_PAULI_CHANNEL_1(0.05, 0.05, 0, 0.05)", pauli=0.01),
        lambda: two_qubit_erasures(0.05),
    ],
)
def test_heralded_circuits_fail_no_more_often_than_with_correlated_pymatching(circuit, decompose):
    circuit = circuit()
    events, flips = sample(circuit, 8000)
    peer = pymatching.Matching.from_detector_error_model(model_of(circuit), enable_correlations=True)
    theirs = np.count_nonzero(peer.decode_batch(events, enable_correlations=True) != flips)
    assert theirs > 100
    for name in ("harmony_correlated", "harmony_fast"):
        ours = np.count_nonzero(compiled(name, model_of(circuit, decompose)).decode_batch(events) != flips)
        assert ours < theirs + 2 * theirs**0.5, name


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("noise", ["HERALDED_ERASE(0.2)", "HERALDED_PAULI_CHANNEL_1(0.02, 0.6, 0.02, 0.1)"])
def test_chosen_errors_reproduce_the_shot_with_one_error_for_each_fired_herald(name, noise):
    circuit = erasure_circuit(noise, pauli=0.01)
    dem = model_of(circuit)
    width, decoder = dem.num_detectors, compiled(name, dem)
    heralds = [detector for detector, place in dem.get_detector_coordinates().items() if not place]
    effects = bits([effect_of(error, width) for error in errors_of(dem)], width + 1)
    # The model's own sampler lets two errors of one herald coincide, which the circuit never does.
    for events, exclusive in [(sample(circuit, 25)[0], True), (dem.compile_sampler(seed=1).sample(25)[0], False)]:
        for shot, prediction in zip(events, decoder.decode_batch(events), strict=True):
            counts = effects[decoder.decode_to_errors(shot)].sum(axis=0)
            assert np.array_equal(counts % 2, [*shot, *prediction])
            assert not exclusive or counts[heralds].max() <= 1


@pytest.mark.parametrize("name", DECODERS)
def test_a_heralded_prediction_depends_only_on_its_shot(name):
    circuit = erasure_circuit("HERALDED_PAULI_CHANNEL_1(0.05, 0.1, 0.05, 0.05)", pauli=0.02)
    dem, (events, _) = model_of(circuit), sample(circuit, 100)
    decoder = compiled(name, dem)
    soft = decoder.decode_batch_soft(events)
    assert np.array_equal([decoder.decode_batch(shot[None])[0] for shot in events], soft.predictions)
    for other in (compiled(name, dem, threads=3), pickle.loads(pickle.dumps(decoder))):
        again = other.decode_batch_soft(events[::-1])
        assert np.array_equal(again.predictions[::-1], soft.predictions)
        assert np.array_equal(again.confidence[::-1], soft.confidence)
    assert decoder.decode_batch(events[:0]).shape == (0, 1)


def test_an_impossible_shot_is_judged_with_its_heralds():
    dem = "error(0.1) D0\nerror(0.1) D0 ^ D1 D2 L0"
    rows = compiled("harmony_fast", dem, discard_impossible=True).decode_batch_soft([[1, 1, 1], [1, 1, 0], [0, 1, 1]])
    assert rows.discarded.tolist() == [False, True, False]
    assert rows.predictions[:, 0].tolist() == [True, False, True]


def test_an_erased_observable_leaves_no_confidence():
    dem = "error(0.1) D0\nerror(0.1) D0 ^ D1 D2\nerror(0.1) D3\nerror(0.1) D3 L0"
    soft = compiled("harmony_fast", dem).decode_batch_soft([[0, 0, 0, 0], [0, 0, 0, 1]])
    assert soft.confidence == pytest.approx([1, 0.5], abs=0.02)


@pytest.mark.parametrize("name", ACCURATE)
def test_confidence_is_not_swayed_by_the_many_solutions_within_an_erasure(name):
    circuit = two_qubit_erasures(0.05)
    events, flips = sample(circuit, 6000)
    soft = compiled(name, model_of(circuit)).decode_batch_soft(events)
    assert np.count_nonzero(soft.predictions != flips) == pytest.approx((1 - soft.confidence).sum(), rel=0.2)


def test_effort_is_chosen_on_shots_whose_heralds_fire():
    dems = [model_of(erasure_circuit(f"HERALDED_ERASE({p})", distance=5)) for p in (0.001, 0.3)]
    events = dems[1].compile_sampler(seed=1).sample(500, bit_packed=True)[0]
    rare, common = (members_run(compiled("harmony_fast", dem), events) for dem in dems)
    assert 0 < common[common > 0].mean() < rare[rare > 0].mean()
