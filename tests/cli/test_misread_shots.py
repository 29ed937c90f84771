"""Files that can be read, but not as their writer meant."""

import pathlib

import numpy as np
import pytest
import stim

COMMANDS = ["predict --decoder vacuous --obs_out out.01", "fit --out out.dem --quiet"]


def surface_code(p, rounds=3):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=rounds, **noise)


def save(data, format):
    stim.write_shot_data_file(data=data, path=f"e.{format}", format=format, num_detectors=data.shape[1])


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("p", [0.0005, 0.01])
def test_shots_of_another_width_are_noticed_and_the_cause_is_named(cli, command, p):
    circuit = surface_code(p)
    circuit.to_file("c.stim")
    both = circuit.compile_detector_sampler(seed=1).sample(30_720, append_observables=True)
    wider = surface_code(p, rounds=5).compile_detector_sampler(seed=1).sample(30_720)
    for data, flags, cause in [
        (both[:, :24], "", None),
        (both, "--dets_include_observables", None),
        (both, "", "every 4 bytes, so the shots are likely misread. It likely has observables appended"),
        (both[:, :24], "--dets_include_observables", "padding bits"),
        (circuit.compile_sampler(seed=1).sample(30_720), "", "raw measurements"),
        *[(wider, "", "every 5 bytes")] * (p > 0.001),  # Its rates are so even that telling takes many events.
    ]:
        save(data, "b8")
        result = cli(f"{command} --circuit c.stim --dets e.b8 {flags}")
        assert result.status == 0
        assert cause in result.err if cause else not result.err


def test_appended_observables_are_noticed_in_ptb64(cli, circuit):
    save(circuit.compile_detector_sampler(seed=1).sample(24 * 64 * 8, append_observables=True), "ptb64")
    assert "give --dets_include_observables" in cli(f"{COMMANDS[0]} --circuit c.stim --dets e.ptb64").err


@pytest.mark.parametrize("command", COMMANDS)
def test_rates_far_from_the_models_are_noticed(cli, command):
    circuit = surface_code(0.002)
    circuit.to_file("c.stim")
    for p, warns in [(0.0002, True), (0.001, False), (0.005, False), (0.015, True)]:
        save(surface_code(p).compile_detector_sampler(seed=1).sample(2000), "01")
        assert ("where the model expects" in cli(f"{command} --circuit c.stim --dets e.01").err) == warns
    save(circuit.compile_sampler(seed=1).sample(2000)[:, :24], "01")
    assert "likely holds raw measurements" in cli(f"{command} --circuit c.stim --dets e.01").err


@pytest.mark.parametrize("shots", [1, 10, 300, 5000])
@pytest.mark.parametrize("p", [1e-4, 0.03])
def test_true_shots_get_no_warning(cli, shots, p):
    for seed in range(1, 6):
        circuit = surface_code(p, rounds=seed)
        circuit.to_file("c.stim")
        save(circuit.compile_detector_sampler(seed=seed).sample(shots), "b8")
        assert not cli(f"{COMMANDS[0]} --circuit c.stim --dets e.b8").err


def test_readout_probabilities_that_mean_something_else_are_noticed(cli, circuit):
    save(circuit.compile_detector_sampler(seed=1).sample(100), "b8")
    p = np.full((100, circuit.num_measurements), 0.01)
    ones = circuit.compile_sampler(seed=1).sample(100)
    for values, cause in [(p, None), (1 - p, "holds 1 - p"), (np.where(ones, 1 - p, p), "of reading 0 or 1")]:
        np.save("p.npy", values)
        result = cli(
            "predict --decoder harmony_mwpm --obs_out o.01 --circuit c.stim --dets e.b8 --readout_probabilities p.npy"
        )
        assert cause in result.err if cause else not result.err


@pytest.mark.parametrize("command", COMMANDS)
def test_blank_lines_that_end_a_hits_file_are_noticed(cli, circuit, command):
    events = circuit.compile_detector_sampler(seed=1).sample(1000)
    events[-1, 0] = True
    save(events, "hits")
    assert not cli(f"{command} --circuit c.stim --dets e.hits").err
    with open("e.hits", "a") as file:
        file.write("\n" * 5)
    assert "holds 1,005 shots, not 1,000" in cli(f"{command} --circuit c.stim --dets e.hits").err


def test_a_table_of_bits_is_not_read_in_another_format(cli, circuit):
    events = circuit.compile_detector_sampler(seed=1).sample(30)
    for format, options in [("hits", {"fmt": "%d", "delimiter": ","}), ("b8", {}), ("b8", {"fmt": "%d"})]:
        np.savetxt(f"e.{format}", events, **options)
        assert "01" in cli(f"{COMMANDS[0]} --circuit c.stim --dets e.{format}").error()
        assert not pathlib.Path("out.01").exists()
