"""The gate, synthesis and degeneracy behind harmony_fast."""

import numpy as np
import pytest
import stim
from compiling import FAST_BY_MATCHING, compiled, lightest_gaps

import harmony_sinter
from harmony_sinter._decoders.compiled import members_run
from harmony_sinter._decoders.engine import Batch


def fast(dem):
    return compiled(FAST_BY_MATCHING, dem)


def gap_of(decoder, shot):
    return lightest_gaps(decoder._runner.engine, np.packbits([shot], axis=1, bitorder="little"))[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_gap_of_a_blank_shot_is_the_lightest_logical_cycle(seed):
    rng = np.random.default_rng(seed)
    edges = {}
    while len(edges) < 11:
        ends = sorted(rng.choice(6, 2 if seed % 2 else rng.integers(1, 3), replace=False))
        edges[(*ends, *(6 + np.flatnonzero(rng.random(2) < 0.25)))] = rng.uniform(0.1, 0.4)
    lightest = {0: 0.0}
    for targets, p in edges.items():
        for mask, weight in list(lightest.items()):
            reached = mask ^ sum(1 << int(target) for target in targets)
            lightest[reached] = min(lightest.get(reached, np.inf), weight - np.log(p))
    lines = [f"error({p}) " + " ".join(f"D{t}" if t < 6 else f"L{t - 6}" for t in ts) for ts, p in edges.items()]
    expected = min(lightest.get(observables << 6, np.inf) for observables in (1, 2, 3))
    assert gap_of(fast("\n".join([*lines, "detector D5"])), [0] * 6) == pytest.approx(expected, abs=1e-3)


def test_regions_narrow_the_gap():
    chain = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2 D3\nerror(0.1) D3"
    gaps = [gap_of(fast(chain), shot) for shot in ([1, 0, 0, 0], [0, 1, 0, 0])]
    assert gaps == pytest.approx(np.log(10) * np.array([3, 1]), abs=1e-3)


def test_degeneracy_overturns_the_likeliest_error():
    detours = "\n".join(f"error(0.1) D0 D{k}\nerror(0.1) D{k}" for k in (1, 2, 3))
    assert fast(f"error(0.02) D0 L0\n{detours}").decode_batch([[1, 0, 0, 0]]).tolist() == [[False]]
    assert fast(f"error(0.05) D0 L0\n{detours}").decode_batch([[1, 0, 0, 0]]).tolist() == [[True]]


def test_synthesis_corrects_many_independent_blocks_at_once():
    # Each block is a close call, so no single member gets all twelve right.
    block = "error(0.04) D{0} L{2}\nerror(0.04) D{1}\nerror(0.0013) D{0} D{1}\n"
    dem = stim.DetectorErrorModel("".join(block.format(2 * k, 2 * k + 1, k) for k in range(12)))
    decoder = fast(dem)
    shot = np.ones((1, 24), dtype=bool)
    assert decoder.decode_batch(shot).all()
    members = harmony_sinter.decoder("harmony_mle_10").compile_decoder_for_dem(dem=dem).decode_members(shot)
    assert not members.predictions.all(axis=2).any()


def test_few_shots_pass_the_gate_and_they_hold_the_failures():
    circuit = harmony_sinter.paper_circuit("circuit", distance=5, p=0.003, rounds=5)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    decoder = fast(circuit.detector_error_model(decompose_errors=True))
    escalated = decoder._runner.engine.judge(Batch(np.packbits(events, axis=1, bitorder="little")), False)[1] < 1
    wrong = (decoder.decode_batch(events) != flips)[:, 0]
    assert escalated.mean() < 0.2
    assert wrong[escalated].sum() > 0.75 * wrong.sum() > 0


def test_effort_rises_where_ambiguities_are_rare():
    dems = [
        harmony_sinter.paper_circuit("circuit", distance=7, p=p, rounds=3).detector_error_model(decompose_errors=True)
        for p in (0.008, 0.001)
    ]
    events = dems[0].compile_sampler(seed=1).sample(500, bit_packed=True)[0]
    noisy, quiet = (members_run(fast(dem), events) for dem in dems)
    assert 0 < noisy[noisy > 0].mean() < quiet[quiet > 0].mean()
