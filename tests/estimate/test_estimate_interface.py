import dataclasses
import math
import time

import numpy as np
import pytest
import sinter
import stim
from estimate_probes import fails_on, matching_with

import harmony_sinter
from benchmarks.exact_rates import chain
from harmony_sinter import estimate
from harmony_sinter._estimate import method, schedule
from harmony_sinter._sampling.peers import FunctionDecoder

PYMATCHING = sinter.BUILT_IN_DECODERS["pymatching"]


def fields(found):
    return dataclasses.asdict(dataclasses.replace(found, failing_sets=[each.tolist() for each in found.failing_sets]))


@pytest.mark.smoke
def test_a_seed_repeats_exactly_on_any_number_of_processes():
    model = chain(17, 0.02)
    alone = estimate(model, "pymatching", relative_error=0.5, seed=5)
    assert alone.method == "splitting"
    assert fields(estimate(model, "pymatching", relative_error=0.5, seed=5, processes=2)) == fields(alone)


def test_the_result_does_not_depend_on_where_the_work_is_cut(quick, monkeypatch):
    model = chain(17, 0.02)
    whole = estimate(model, "pymatching", relative_error=0.5, seed=5)
    assert estimate(model, "pymatching", relative_error=0.5, seed=6).rate != whole.rate
    monkeypatch.setattr(schedule, "_ORDER_SECONDS", (0, 0))
    monkeypatch.setattr(schedule, "_MOST_CHAINS_PER_ORDER", 37)
    assert fields(estimate(model, "pymatching", relative_error=0.5, seed=5)) == fields(whole)


def test_a_circuit_is_explained(quick):
    circuit = harmony_sinter.paper_circuit("repetition", distance=5, p=0.0005, rounds=4)
    circuit = stim.Circuit(str(circuit).replace("DEPOLARIZE1", "DEPOLARIZE1[idle]"))
    found = estimate(circuit, "pymatching", seed=1)
    assert found.fewest_faults == len(found.failing_sets[0]) == len(found.places) == 3
    assert len(found.failing_sets) > 10
    assert all(fails_on(found.dem, PYMATCHING, errors) for errors in found.failing_sets[:10])
    assert not fails_on(found.dem, PYMATCHING, found.failing_sets[0][1:])
    assert set(found.budget) == {"idle", "DEPOLARIZE2", "X_ERROR"}
    assert sum(found.budget.values()) == pytest.approx(3, abs=0.15)
    assert all(" TICKs, which flips D" in place and place in str(found) for place in found.places)


def test_the_budget_is_the_slope_of_the_rate(quick):
    """Against differences of exact rates. The tags are in and out of a loop, and two errors have one effect."""

    def model(a, b):
        return stim.DetectorErrorModel(
            f"error[a]({a}) D0 L0\nerror[b]({b}) D0 L0\nrepeat 3 {{\nerror[a]({a}) D0 D1\nerror[b]({b}) D1 D2\n"
            f"shift_detectors 2\n}}\nerror[b]({b}) D0"
        )

    a, b, step = 0.004, 0.001, 1.001
    fixed = FunctionDecoder(
        lambda _: lambda events: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    )
    compiled = PYMATCHING.compile_decoder_for_dem(dem=model(a, b))
    exact = estimate(model(a, b), fixed)
    slopes = {
        "a": math.log(estimate(model(a * step, b), fixed).rate / exact.rate, step),
        "b": math.log(estimate(model(a, b * step), fixed).rate / exact.rate, step),
    }
    assert exact.budget == pytest.approx(slopes, abs=0.02)
    padded = model(a, b) + stim.DetectorErrorModel("\n".join(f"error[c](0.01) D{k}" for k in range(1, 10)))
    assert estimate(padded, "pymatching", seed=1).budget == pytest.approx({**slopes, "c": 0}, abs=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "logical_observable L0",
        "error(0) L0\nerror(0.1) D0",
        "logical_observable L0\nrepeat 100 {\nerror(0.1) D0 D1\nshift_detectors 1\n}",
        "error(0.1) D0 L0\nrepeat 30 {\nerror(0.1) D0 D1\nshift_detectors 1\n}",
    ],
)
def test_a_model_that_cannot_fail_gives_zero(text):
    found = estimate(stim.DetectorErrorModel(text), "pymatching")
    assert (found.rate, found.high, found.converged, found.fewest_faults) == (0, 0, True, None)
    assert found.decoded_shots < 50_000


def test_where_no_failure_is_found_there_is_an_upper_bound(quick, monkeypatch):
    """The likely errors saturate long before the unlikely ones show."""
    monkeypatch.setattr(method, "_SHOTS_FOR_A_BOUND", 10_000)
    monkeypatch.setattr(method.Census, "_learn", lambda self, results: None)
    found = estimate(chain(21, 1e-9) + stim.DetectorErrorModel("error(0.3) D20"), "pymatching", seed=1)
    assert math.isnan(found.rate) and (found.low, found.converged, found.method) == (0, False, "bound")
    assert 2e-4 < found.high < 4e-4


def test_when_every_shot_is_discarded_the_rate_is_unknown(monkeypatch):
    monkeypatch.setattr(method, "_SHOTS_FOR_A_BOUND", 1000)
    discarding = matching_with(lambda events, flips: np.column_stack([flips, np.ones(len(flips), np.uint8)]))
    for length in (3, 21):
        found = estimate(chain(length, 0.1), discarding)
        assert (found.low, found.high, found.converged) == (0, 1, False)
        assert "discarded" in found.notes[0]


def test_it_stops_when_time_runs_out():
    def slowly(events, flips):
        time.sleep(len(events) * 1e-4)
        return flips

    found = estimate(chain(25, 0.01), matching_with(slowly), max_seconds=0.3)
    assert not found.converged
    assert found.notes[0].startswith("Time ran out while")
    assert found.low <= 1e-19 <= found.high
    assert found.decoded_shots < 10_000


def test_a_path_and_one_of_our_decoders(tmp_path):
    chain(5, 0.01).to_file(tmp_path / "model.dem")
    assert estimate(tmp_path / "model.dem", harmony_sinter.decoder("harmony_fast")).rate == pytest.approx(9.8506e-6)


def raising(events, flips):
    raise RuntimeError("out of cheese")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"circuit_or_dem": stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]")}, "has no observables"),
        ({"circuit_or_dem": stim.Circuit("H 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")}, "non-deterministic"),
        ({"circuit_or_dem": 3}, "Expected a stim.Circuit"),
        ({"decoder": "pymatchin"}, "pymatchin"),
        ({"decoder": None}, "decoder must be a name"),
        ({"decoder": sinter.Decoder}, "decoder must be a name"),
        ({"decoder": matching_with(raising)}, "cannot decode the model: out of cheese"),
        ({"decoder": matching_with(lambda events, flips: flips[:0])}, "The decoder returned"),
        *(({"relative_error": each}, "relative error must be") for each in (0, -1, 20, math.nan, "0.2", True)),
        *(({"max_seconds": each}, "max_seconds must be") for each in (0, math.nan, "1")),
        *(({"seed": each}, "seed must be") for each in (-1, 1.5)),
        *(({"processes": each}, "processes must be") for each in (0, 1.5, 10**6)),
    ],
)
def test_bad_input_gets_a_message(change, message):
    with pytest.raises(ValueError, match=message):
        estimate(**{"circuit_or_dem": chain(21, 0.01), "decoder": "pymatching", **change})
