"""A channel that does nothing and a misread herald are written alike. Both are judged against enumeration."""

import pytest
import stim
from compiling import compiled
from conditioning_oracles import ACCURATE, HYPERGRAPH, by_syndrome, failure_probability, model_of

import harmony_sinter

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
def test_a_channel_that_mostly_does_nothing_is_not_a_misreading(name):
    circuit, shots, table = repetition([(0.3, 0.05, 0, 0)] * 3, 0.01)
    decoder = compiled(name, model_of(circuit))
    assert failure_probability(decoder.decode_batch(shots), table) == pytest.approx(0.006437, rel=1e-3)
    assert "assuming that heralds are never misread" in decoder.method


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
def test_any_heralded_channel_is_decoded_near_the_optimum(channels, flip, decompose):
    circuit, shots, table = repetition(channels, flip)
    for name in ("harmony_fast", "harmony_mwpm"):
        assert excess(compiled(name, model_of(circuit, decompose)), shots, table) < 1.03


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


@pytest.mark.parametrize("value", [-0.1, 0.5, float("nan"), "0", False])
def test_a_misreading_is_a_probability_below_one_half(value):
    with pytest.raises(ValueError, match="herald_misreading must be"):
        harmony_sinter.decoder("harmony_fast", herald_misreading=value)
