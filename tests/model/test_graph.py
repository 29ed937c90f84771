"""From a written model to edges and decompositions."""

import pytest
import stim
from matching_oracles import alone_probabilities, implications

import harmony_sinter
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.mechanisms import read_mechanisms


def graph_of(text):
    return ErrorModel.read(stim.DetectorErrorModel(text)).graph


def decompositions(graph):
    return {frozenset(graph.edges.describe(edge) for edge in row) for row in graph.decompositions.to_lists()}


def described(mechanisms):
    return {mechanisms.symptoms.describe(row): p for row, p in enumerate(mechanisms.probabilities)}


def test_errors_merge_cancel_and_flip():
    text = "error(0.1) D0 D1\nerror(0.2) D1 ^ D0 D2 D2\nerror(0) D3\nerror(0.3) D1 ^ D1\nerror(0.75) D2 L1\nerror(1) D0"
    mechanisms = read_mechanisms(stim.DetectorErrorModel(text))
    assert described(mechanisms) == pytest.approx({"D0 D1": 0.26, "D2 L1": 0.25})
    assert mechanisms.detector_offset.tolist() == [True, False, True, False]
    assert mechanisms.observable_offset.tolist() == [False, True]
    assert (mechanisms.sources.tolist(), mechanisms.fixed_errors.tolist()) == ([1, 4], [4, 5])


def test_loops_unroll_as_stim_unrolls_them(small_model):
    dem = stim.DetectorErrorModel(f"shift_detectors 2\nrepeat 3 {{\n{small_model['dem']}\nshift_detectors(1) 1\n}}")
    looped, flat = read_mechanisms(dem), read_mechanisms(dem.flattened())
    assert described(looped) == described(flat)
    assert looped.sources.tolist() == flat.sources.tolist()


def test_edge_probabilities():
    graph = graph_of("error(0.1) D0 D1\nerror(0.02) D0 D1 ^ D2\nerror(0.04) D2 ^ D3")
    names = [graph.edges.describe(edge) for edge in range(3)]
    assert names == ["D0 D1", "D2", "D3"]
    assert graph.total_probabilities == pytest.approx([0.116, 0.0584, 0.04])
    assert graph.alone_probabilities == pytest.approx([0.1, 0, 0])
    # The native code works out the rest, and is checked against these oracles.
    assert alone_probabilities(graph) == pytest.approx([0.1, 0.05 * 0.0584, 0.05 * 0.04])
    causes, implied, chances = implications(graph)
    assert (causes.tolist(), implied.tolist()) == ([0, 1, 1, 2], [1, 0, 2, 1])
    assert chances == pytest.approx([1 / 6, 1 / 3, 2 / 3, 1])


@pytest.mark.parametrize(
    ("known", "written", "expected"),
    [
        (["D0 D1"], "D0 ^ D1", ["D0 D1"]),
        (["D0 D1 L0"], "D0 ^ D1", ["D0", "D1"]),
        (["D0", "D1"], "D0 ^ D1", ["D0", "D1"]),
        (["D0 D2", "D1 D3"], "D0 ^ D1 ^ D2 ^ D3", ["D0 D2", "D1 D3"]),
        (["D0 D3"], "D0 D1 ^ D1 D2 ^ D2 D3", ["D0 D3"]),
        (["D2 L0"], "D0 D1 ^ D2 ^ L0", ["D0 D1", "D2 L0"]),
        (["D0 D2", "D1 L0", "D0 D1", "D2"], "D0 D1 D2 L0", ["D0 D2", "D1 L0"]),
        (["D0 D1", "D2 D3", "D3 L0"], "D0 D1 D2 L0", ["D0 D1", "D2 D3", "D3 L0"]),
    ],
)
def test_decompositions_are_repaired_or_found(known, written, expected):
    graph = graph_of("\n".join(f"error(0.01) {targets}" for targets in [*known, written]))
    assert decompositions(graph) == {frozenset([edge]) for edge in known} | {frozenset(expected)}


@pytest.mark.parametrize("distance", [3, 5])
def test_an_undecomposed_surface_code_gets_the_graph_of_a_decomposed_one(distance):
    circuit = harmony_sinter.paper_circuit("circuit", distance=distance, p=0.002)
    ours, stims = (ErrorModel.read(circuit.detector_error_model(decompose_errors=flag)).graph for flag in (False, True))
    assert decompositions(ours) == decompositions(stims)
    assert ours.total_probabilities == pytest.approx(stims.total_probabilities)
