"""Which detectors are heralds, and what their bits mean, against enumeration."""

import itertools

import numpy as np
import pytest
import stim
from compiling import compiled
from conditioning_oracles import bits, distribution, erasure_circuit, independent, model_of

import harmony_sinter
from harmony_sinter._decoders.conditioning.frame import Frame
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.whole_shot import WholeShot
from harmony_sinter._model.heralds.finding import heralds_of as found_in
from harmony_sinter._model.parsing import parse_errors


def heralds_of(dem):
    written = parse_errors(dem)
    return found_in(written, written.is_uncertain)


def assert_conditioning_gives(dem, channels, tolerance, misreading=None):
    """For every pattern of heralds, the engine's model and overlay must give the rest its true distribution."""
    whole = WholeShot(
        parse_errors(dem), Frame(dem.num_detectors, dem.num_observables, dem.num_detectors), dem, drops=False
    )
    model, conditioner = whole.condition(whole.dormant[:0], misreading)
    mechanisms, width = model.mechanisms, dem.num_detectors
    mask = sum(1 << int(detector) for detector in conditioner.reader.heralds.detectors)
    effects = [
        sum(1 << d for d in detectors) + sum(1 << width + k for k in observables)
        for detectors, observables in zip(
            mechanisms.detectors.to_lists(), mechanisms.observables.to_lists(), strict=True
        )
    ]
    truth = distribution(channels)
    for pattern in {effect & mask for effect in truth}:
        shot = conditioner.condition(pack(bits([pattern], width)), None)
        flipped = [*unpack(shot.batch.events[0], width), *unpack(shot.observable_flips[0], dem.num_observables)]
        probabilities = mechanisms.probabilities.copy()
        probabilities[shot.batch.overlay.mechanisms.values] = shot.batch.overlay.probabilities
        certain = [(sum(1 << k for k, bit in enumerate(flipped) if bit), 1)]
        ours = distribution([certain, *([pair] for pair in zip(effects, probabilities, strict=True))])
        expected = {effect ^ pattern: p for effect, p in truth.items() if effect & mask == pattern}
        total = sum(expected.values())
        assert sum(abs(ours.get(key, 0) - expected.get(key, 0) / total) for key in {*ours, *expected}) < tolerance


def code_capacity(code, distance):
    return stim.Circuit.generated(code, distance=distance, rounds=2, before_round_data_depolarization=0.01)


@pytest.mark.parametrize("decompose", [True, False])
def test_circuits_without_heralds_have_none(decompose):
    circuits = [
        harmony_sinter.paper_circuit(family, distance=distance, p=0.01, rounds=rounds)
        for family, distance, rounds in itertools.product(
            ("repetition", "phenomenological", "circuit"), (2, 3, 4), (1, 3)
        )
    ]
    # Their corners and ends have exactly the errors of an erasure.
    codes = ["repetition_code:memory", "surface_code:rotated_memory_x", "surface_code:unrotated_memory_z"]
    circuits += [code_capacity(code, distance) for code in [*codes, "color_code:memory_xyz"] for distance in (3, 5)]
    for circuit in circuits:
        dem = circuit.detector_error_model(decompose_errors=decompose, ignore_decomposition_failures=decompose)
        assert heralds_of(dem) is None


def test_other_peoples_circuits_have_no_heralds(data_dir):
    paths = [path for path in sorted((data_dir / "circuits").glob("*.stim")) if path.stat().st_size < 30_000]
    paths.append(data_dir / "generated" / "cultivation_d3_to_d9.stim")
    assert len(paths) > 5
    for path in paths:
        options = {"decompose_errors": True, "ignore_decomposition_failures": True, "approximate_disjoint_errors": True}
        assert heralds_of(stim.Circuit.from_file(path).detector_error_model(**options)) is None, path


def test_a_stray_flag_is_no_herald_but_a_stray_erasure_is():
    chain = "".join(f"error(0.01) D{k} D{k + 1}\n" for k in range(1, 30))
    for idle, count in [(0.005, 0), (0.001, 1)]:
        dem = stim.DetectorErrorModel(f"{chain}error({idle}) D0\nerror(0.001) D0 ^ D4 D5")
        assert len(heralds_of(dem) or ()) == count


def test_look_alikes_beside_a_true_herald_keep_their_distribution():
    """Random errors, often of equal probability, in a model where the last detector is an erasure's herald."""
    look_alikes = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        supports = {tuple(sorted(rng.choice(6, rng.integers(1, 3), replace=False))) for _ in range(7)}
        lines = [
            f"error({rng.choice([0.1, 0.1, 0.25, 0.8])}) {' '.join(f'D{d}' for d in support)}"
            + " L0" * (rng.random() < 0.2)
            for support in sorted(supports)
        ]
        erasure = [f"error(0.05) D10 {rest}" for rest in ("", "^ D6 D7", "^ D8 D9", "^ D6 D7 ^ D8 D9")]
        dem = stim.DetectorErrorModel("\n".join([*lines, *erasure]))
        channels = independent(dem)
        assert_conditioning_gives(dem, [*channels[:-4], [pair for (pair,) in channels[-4:]]], 1e-5)
        look_alikes += len(heralds_of(dem)) - 1
    assert look_alikes > 50


def test_a_corner_of_a_surface_code_beside_a_true_herald_keeps_its_distribution():
    corner = "error(0.1) D0\nerror(0.1) D0 ^ D1\nerror(0.1) D0 D2\nerror(0.1) D0 D2 ^ D1\n"
    dem = stim.DetectorErrorModel(corner + "error(0.02) D3\nerror(0.02) D3 D1 D2")
    channels = independent(dem)
    assert_conditioning_gives(dem, [*channels[:4], channels[4] + channels[5]], 1e-5)


@pytest.mark.parametrize(
    ("weights", "misread"),
    [
        ((0.05, 0.05, 0.05, 0.05), 0),
        ((0.1, 0, 0, 0.1), 0),
        ((0.08, 0.08, 0.02, 0.02), 0),
        ((0.02, 0.6, 0.02, 0.05), 0),
        ((0.25, 0.25, 0.25, 0.25), 0),
        ((0, 0.2, 0, 0), 0),
        ((0.05, 0.05, 0.05, 0.05), 0.03),
    ],
)
@pytest.mark.parametrize("joint", [" ^ ", " "])
def test_a_heralds_errors_exclude_each_other(weights, misread, joint):
    if not weights[0] and joint == " ":
        weights = (0, 0.2, 0.01, 0.01)  # One undecomposed error alone is a hyperedge like any other.
    paulis = [[], ["D1 D2 L0"], ["D1 D2 L0", "D3 D4"], ["D3 D4"]]
    lines = [f"error({p}) {joint.join(['D0', *parts])}" for p, parts in zip(weights, paulis, strict=True)]
    dem = stim.DetectorErrorModel("\n".join([*lines, f"error({misread}) D0", "error(0.1) D2 D3"]))
    channels = independent(dem)
    truth, tolerance = [[pair for (pair,) in channels[:4]], *channels[4:]], 0.02 if not weights[0] else 1e-4
    assert_conditioning_gives(dem, truth, tolerance, misreading=misread)
    if joint == " ^ " or (not misread and len(set(weights) - {0}) == 1):
        assert_conditioning_gives(dem, truth, tolerance)
    elif heralds_of(dem):
        # Alone, undecomposed and uneven, it could be any few hyperedges. Unless the user says more, that is what it is.
        assert_conditioning_gives(dem, channels, 0.02)
    # Three are no accident.
    thrice = stim.DetectorErrorModel(f"repeat 3 {{\n{dem}\nshift_detectors 5\n}}")
    assert heralds_of(thrice).detectors[heralds_of(thrice).exclusive].tolist() == [0, 5, 10]


@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize(
    ("noise", "misread"),
    [
        ("HERALDED_ERASE(0.05)", 0),
        ("HERALDED_ERASE(0.05)", 0.01),
        ("HERALDED_PAULI_CHANNEL_1(0.01, 0.02, 0.015, 0.03)", 0),
        ("HERALDED_PAULI_CHANNEL_1(0.03, 0.03, 0, 0)", 0),
    ],
)
def test_every_herald_of_a_circuit_is_found_and_nothing_else(noise, misread, decompose):
    dem = model_of(erasure_circuit(noise, misread=misread), decompose)
    unplaced = [detector for detector, place in dem.get_detector_coordinates().items() if not place]
    assert heralds_of(dem).detectors.tolist() == unplaced
    assert compiled("harmony_fast", dem).method.endswith(f"conditioned on {len(unplaced)} heralds")
