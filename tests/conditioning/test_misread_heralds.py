"""A channel that does nothing and a misread herald are written alike. Both are judged against enumeration."""

import numpy as np
import pytest
import stim
from compiling import compiled
from conditioning_oracles import ACCURATE, HYPERGRAPH, by_syndrome, failure_probability, model_of

import harmony_sinter
from harmony_sinter._model.channels import misreadings_of
from harmony_sinter._sampling.suiting import suited

READERS = [*ACCURATE, *HYPERGRAPH, "harmony_mwpm"]


def repetition(channels, flip, misread=0.0, tag=""):
    """A circuit of three qubits, each with its own (I, X, Y, Z), then every shot and its true chances."""
    lines, truth = [], []
    for qubit, ((i, x, y, z), effect) in enumerate(zip(channels, (0b001_000, 0b011_000, 0b110_000), strict=True)):
        lines += [f"HERALDED_PAULI_CHANNEL_1({i}, {x}, {y}, {z}) {qubit}", f"MPAD{tag}({misread}) 0"]
        lines.append("DETECTOR rec[-1] rec[-2]")
        truth += [[(1 << qubit, i + z), (1 << qubit | effect, x + y)], [(1 << qubit, misread)], [(effect, flip)]]
    lines += [f"X_ERROR({flip}) 0 1 2", "M 0 1 2", "DETECTOR rec[-3] rec[-2]", "DETECTOR rec[-2] rec[-1]"]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"])), *by_syndrome(truth, 5)


def excess(decoder, shots, table):
    return failure_probability(decoder.decode_batch(shots), table) / table.min(axis=1).sum()


@pytest.mark.parametrize("name", [*READERS, "harmony_correlated", "harmony_mle_10"])
def test_a_channel_that_mostly_does_nothing_is_not_taken_for_a_large_misreading(name):
    circuit, shots, table = repetition([(0.3, 0.05, 0, 0)] * 3, 0.01)
    assert failure_probability(compiled(name, model_of(circuit)).decode_batch(shots), table) == pytest.approx(
        0.006437, rel=1e-3
    )


@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize("flip", [0.01, 0.001])
@pytest.mark.parametrize(
    "channels",
    [
        *([(i, x, 0, 0)] * 3 for i in (0.05, 0.15, 0.3, 0.7) for x in (0.01, 0.05, 0.2)),
        [(0.1, 0.02, 0.03, 0.3)] * 3,
        [(0.1, 0.1, 0.1, 0.1)] * 3,
    ],
)
def test_any_heralded_channel_of_a_circuit_is_decoded_near_the_optimum(channels, flip, decompose):
    circuit, shots, table = repetition(channels, flip)
    for name in ("harmony_fast", "harmony_mwpm"):
        (told,) = suited({name: harmony_sinter.decoder(name)}, circuit).values()
        assert excess(told.compile_decoder_for_dem(dem=model_of(circuit, decompose)), shots, table) < 1.03


def test_each_qubit_may_have_a_channel_of_its_own():
    circuit, shots, table = repetition([(0.3, 0.05, 0, 0), (0.4, 0.07, 0, 0), (0.25, 0.04, 0, 0)], 0.001)
    assert excess(compiled("harmony_fast", model_of(circuit)), shots, table) < 1.03


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    ("misread", "tag", "settings"),
    [(0.02, "", {}), (0.1, "", {}), (0.3, "[own]", {}), (0.3, "", {"herald_misreading": 0.3})],
)
def test_a_misreading_is_seen_if_it_is_small_or_tagged_or_stated(name, misread, tag, settings):
    circuit, shots, table = repetition([(0.01, 0.01, 0.01, 0.01)] * 3, 0.001, misread, tag)
    decoder = compiled(name, model_of(circuit), **settings)
    assert excess(decoder, shots, table) < 1.01
    assert f"misread with probability {misread}," in decoder.method


@pytest.mark.parametrize(("channel", "misread"), [((0.09, 0.001, 0, 0), 0), ((0.3, 0.05, 0, 0), 0.2)])
def test_the_user_settles_what_the_model_cannot(channel, misread):
    circuit, shots, table = repetition([channel] * 3, 1e-4, misread)
    guessing, told = (compiled("harmony_fast", model_of(circuit), herald_misreading=p) for p in (None, misread))
    assert excess(told, shots, table) < 1.001 < 1.03 < excess(guessing, shots, table)


@pytest.mark.parametrize("flip", [1e-3, 1e-5])
@pytest.mark.parametrize(("idle", "acting"), [(0.3, 0.05), (0.3, 0.01), (0.15, 0.01), (0.45, 0.05)])
def test_an_ambiguous_model_gets_the_least_bad_reading_and_a_confidence_that_holds_for_both(idle, acting, flip):
    misread = (idle - acting) / (1 - 2 * acting)
    circuit, shots, never = repetition([(idle, acting, 0, 0)] * 3, flip)
    _, _, often = repetition([(acting, acting, 0, 0)] * 3, flip, misread)
    worst = {
        stated: max(
            excess(compiled("harmony_fast", model_of(circuit), herald_misreading=stated), shots, table)
            for table in (never, often)
        )
        for stated in (None, 0, misread)
    }
    # The choice weighs longer codes too, so on this one it may lose a little.
    assert worst[None] <= 1.4 * min(worst[0], worst[misread])
    soft = compiled("harmony_fast", model_of(circuit)).decode_batch_soft(shots)
    for table in (never, often):
        wrong = table[np.arange(len(shots)), 1 - soft.predictions[:, 0].astype(int)]
        assert np.all(wrong <= 2 * (1 - soft.confidence) * table.sum(axis=1) + 1e-12)


def test_a_stream_allows_for_both_readings_too():
    circuit, shots, _ = repetition([(0.3, 0.05, 0, 0)] * 3, 1e-5)
    decoder = compiled("harmony_streaming", model_of(circuit))
    stream = decoder.stream(len(shots))
    stream.push(shots)
    assert np.array_equal(
        stream.finish().confidence, compiled("harmony_fast", model_of(circuit)).decode_batch_soft(shots).confidence
    )


@pytest.mark.parametrize("name", ["harmony_fast", "harmony_correlated"])
@pytest.mark.parametrize("misread", [0.15, 0.4])
def test_an_erasure_shows_its_misreading_at_any_rate(name, misread):
    circuit = stim.Circuit()
    for qubit in range(0, 8, 2):  # Of a Bell pair, so that each Pauli shows. On the last only X does.
        circuit += stim.Circuit(f"""
            MPP X{qubit}*X{qubit + 1} Z{qubit}*Z{qubit + 1}
            HERALDED_ERASE(0.08) {qubit}
            MPAD({misread}) 0
            DETECTOR rec[-1] rec[-2]
            MPP X{qubit}*X{qubit + 1} Z{qubit}*Z{qubit + 1}
            DETECTOR rec[-1] rec[-5]
            {"DETECTOR rec[-2] rec[-6]" * (qubit < 6)}
        """)
    dem = model_of(circuit)
    guessing, told = (compiled(name, dem, herald_misreading=p) for p in (None, misread))
    assert guessing.method == told.method and f"misread with probability {misread}, conditioned on 4" in told.method


def test_a_surface_code_whose_heralds_are_often_misread(data_dir):
    circuit = stim.Circuit.from_file(data_dir / "untuned" / "misread_surface_d5.stim")
    events, flips = circuit.compile_detector_sampler(seed=1).sample(3000, separate_observables=True)
    soft = compiled("harmony_fast", model_of(circuit)).decode_batch_soft(events)
    told = compiled("harmony_fast", model_of(circuit), herald_misreading=0.15).decode_batch(events)
    assert np.sum(soft.predictions != flips) <= 1.1 * np.sum(told != flips)
    assert np.sum((soft.predictions != flips)[soft.confidence > 0.9999]) <= 1


@pytest.mark.parametrize(
    ("channel", "misread"), [((0.3, 0.01, 0, 0), 0), ((0.01, 0.01, 0, 0), 0.296), ((0.02, 0.2, 0, 0), 0.1)]
)
def test_our_commands_read_the_misreading_from_the_circuit(channel, misread):
    circuit, _, table = repetition([channel] * 3, 1e-5, misread)
    assert harmony_sinter.estimate(circuit, "harmony_fast").rate == pytest.approx(table.min(axis=1).sum(), rel=0.02)


def test_each_herald_of_a_circuit_may_be_misread_at_its_own_rate():
    circuit = stim.Circuit("M 0")
    for misread in (0, 0.3):
        lines = (
            "HERALDED_PAULI_CHANNEL_1(0.2, 0.01, 0, 0) 0",
            f"MPAD({misread}) 0",
            "DETECTOR rec[-1] rec[-2]",
            "M(0.01) 0",
        )
        circuit += stim.Circuit("\n".join([*lines, "DETECTOR rec[-1] rec[-4]"])) * 400
    assert misreadings_of(circuit).probabilities[::2] == pytest.approx([0] * 400 + [0.3] * 400)
    for name in ("harmony_fast", "harmony_streaming:commit=100:buffer=10"):
        (told,) = suited({name: harmony_sinter.decoder(name)}, circuit).values()
        method = told.compile_decoder_for_dem(dem=model_of(circuit)).method
        assert "misread with probability 0 to 0.3" in method or ("probability 0.3 or" in method and "never" in method)


@pytest.mark.parametrize("value", [-0.1, 0.5, float("nan"), "0", False])
def test_a_misreading_is_a_probability_below_one_half(value):
    with pytest.raises(ValueError, match="herald_misreading must be"):
        harmony_sinter.decoder("harmony_fast", herald_misreading=value)
