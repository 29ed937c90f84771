"""Splitting undecomposed errors into edges, against enumeration of every set of edges."""

import collections

import numpy as np
import pytest
import stim

import harmony_sinter
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.splitting.edges import Edges
from harmony_sinter._model.splitting.span import Span
from harmony_sinter._model.splitting.splitter import UnsplittableError, split, split_directly
from harmony_sinter._model.symptoms import Symptoms

DETECTORS = 8
DETECTOR_BITS = 2**DETECTORS - 1


def symptoms_of(effects):
    """An effect is an integer with a bit for each detector, and then for each observable."""

    def bits(values):
        return Ragged.from_lists([[bit for bit in range(value.bit_length()) if value >> bit & 1] for value in values])

    return Symptoms(bits([each & DETECTOR_BITS for each in effects]), bits([each >> DETECTORS for each in effects]))


def random_case(seed):
    """Edges' effects, the `Edges`, the effect of every set of them, and errors of which about half are such sets."""
    rng = np.random.default_rng(seed)
    observables, count = (0, 1, 2, 9)[seed % 4], rng.integers(4, 13)
    ends = [rng.choice(DETECTORS, 1 + (rng.random() > 0.3 * (seed % 3)), replace=False) for _ in range(count)]
    flips = rng.integers(2**observables, size=count) * (rng.random(count) < 0.4)
    effects = sorted({int(np.sum(1 << end) | flip << DETECTORS) for end, flip in zip(ends, flips, strict=True)})
    sums = np.zeros(1, dtype=int)
    for effect in effects:
        sums = np.concatenate([sums, sums ^ effect])
    errors = [*rng.choice(sums, 6).tolist(), *rng.integers(2 ** (DETECTORS + min(observables, 2)), size=6).tolist()]
    errors = [error for error in errors if error & DETECTOR_BITS]
    pieces, probabilities = symptoms_of(effects + errors), rng.uniform(0.001, 0.3, len(effects))
    return np.array(effects), Edges.among(pieces, np.arange(len(effects)), probabilities), sums, errors


def test_an_error_is_split_exactly_if_some_set_of_edges_makes_it():
    seen = collections.Counter()
    for seed in range(60):
        effects, edges, sums, errors = random_case(seed)
        possible = [error for error in errors if error in sums]
        for error in set(errors) - set(possible):
            with pytest.raises(UnsplittableError) as failure:
                split(symptoms_of([*possible, error]), edges)
            assert failure.value.error == len(possible)
            seen["refused"] += 1
        wholes = symptoms_of(possible)
        for rows in (split(wholes, edges), Span(edges).split(wholes)):
            assert rows.xor_rows(effects[rows.values]).tolist() == possible
        direct = np.count_nonzero(split_directly(wholes, edges).lengths)
        seen.update(direct=direct, indirect=len(possible) - direct)
    assert min(seen[kind] for kind in ("refused", "direct", "indirect")) > 50


@pytest.mark.parametrize("seed", range(40))
def test_a_direct_split_has_the_fewest_and_then_the_likeliest_edges(seed):
    effects, edges, sums, errors = random_case(seed)
    members = np.arange(len(sums))[:, None] >> np.arange(len(effects)) & 1
    touches, scores = members @ np.bitwise_count(effects & DETECTOR_BITS), members @ (1000 + edges.weights)
    for error, row in zip(errors, split_directly(symptoms_of(errors), edges).to_lists(), strict=True):
        direct = (sums == error) & (touches == (error & DETECTOR_BITS).bit_count())
        assert np.sum(1000 + edges.weights[row]) == pytest.approx(min(scores[direct], default=0), abs=1e-9)


def longest_split(lines):
    graph = ErrorModel.read(stim.DetectorErrorModel("\n".join(f"error(0.01) {line}" for line in lines))).graph
    wholes = graph.mechanisms.symptoms.fingerprints[graph.decomposition_mechanisms]
    assert np.array_equal(graph.edges.combined(graph.decompositions).fingerprints, wholes)
    return graph.decompositions.lengths.max()


CHAIN = ["D0 L0", *(f"D{k} D{k + 1}" for k in range(200)), "D200"]


@pytest.mark.parametrize(
    ("error", "count"),
    [
        ("D5 D100 D101 L0", 6 + 1),
        ("D20 D100 D101 L0", 21 + 1),
        ("D5 D100 D101", 95 + 100),
        (" ".join(f"D{k}" for k in range(50, 150)), 50),
        (" ".join(f"D{k}" for k in range(50, 150)) + " L0", len(CHAIN) - 50),
    ],
)
def test_edges_are_found_at_any_distance_and_for_any_width(error, count):
    assert longest_split([*CHAIN, error]) == count


def test_observables_can_come_from_cycles_elsewhere_and_there_can_be_over_64():
    parallel = ["D9", *(f"D9 L{k}" for k in range(1, 80))]
    assert longest_split([*parallel, "D0 D1", "D2", "D0 D1 D2 L70"]) == 4
    with pytest.raises(harmony_sinter.UnsupportedModelError, match=r"D0 D1 D2 L0.*Use harmony_fast"):
        longest_split([*parallel, "D0 D1", "D2", "D0 D1 D2 L0"])


def test_a_colour_code_of_distance_9_is_split_and_decoded():
    circuit = stim.Circuit.generated("color_code:memory_xyz", distance=9, rounds=3, after_clifford_depolarization=0.001)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(1000, separate_observables=True)
    compiled = harmony_sinter.decoder("harmony_correlated").compile_decoder_for_dem(dem=circuit.detector_error_model())
    assert np.count_nonzero(compiled.decode_batch(events) != flips) < np.count_nonzero(flips) / 2
