"""`predict --readout_probabilities`."""

import io
import os
import pathlib
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import stim

import harmony_sinter
from harmony_sinter._files.probabilities import ProbabilityFile

COMMAND = "predict --circuit c.stim --dets events.b8 --decoder harmony_correlated --readout_probabilities"
SHOTS = 600


class Experiment:
    """A surface code whose only readout noise is Gaussian, saved as c.stim, events.b8, actual.01 and p.npy."""

    def __init__(self):
        circuit = stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=0.003
        )
        true = circuit.compile_sampler(seed=1).sample(SHOTS)
        width = 0.6
        signal = 2.0 * true - 1 + np.random.default_rng(1).normal(0, width, true.shape)
        self.probabilities = 1 / (1 + np.exp(2 * abs(signal) / width**2))
        converter = circuit.compile_m2d_converter()
        self.events, self.flips = converter.convert(measurements=signal > 0, separate_observables=True)
        self.circuit = stim.Circuit(str(circuit).replace("MR ", "MR(0.048) ").replace("\nM ", "\nM(0.048) "))
        self.circuit.to_file("c.stim")
        stim.write_shot_data_file(data=self.events, path="events.b8", format="b8", num_detectors=24)
        stim.write_shot_data_file(data=self.flips, path="actual.01", format="01", num_observables=1)
        np.save("p.npy", self.probabilities)

    def decode(self, probabilities, name="harmony_correlated", **settings):
        model, errors = harmony_sinter.readout_model(self.circuit)
        compiled = harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(dem=model)
        return compiled.decode_batch_soft(self.events, errors=errors, probabilities=probabilities)


@pytest.fixture
def experiment(cli):
    return Experiment()


def bits(path):
    return stim.read_shot_data_file(path=path, format="01", num_observables=1)


def test_soft_readout_fails_less_than_hard(cli, experiment):
    soft = cli(f"{COMMAND} p.npy --obs_in actual.01")
    hard = cli("predict --circuit c.stim --dets events.b8 --decoder harmony_correlated --obs_in actual.01")
    assert 0 < int(soft.out.split()[0]) < 0.6 * int(hard.out.split()[0])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<f2", "u1"])
def test_any_saved_array_gives_the_predictions_of_the_python_api(cli, experiment, monkeypatch, dtype, order):
    monkeypatch.setattr("harmony_sinter._files.probabilities._VALUES_PER_BATCH", 33 * 70)
    saved = (experiment.probabilities + 0.51).astype(dtype, order) if dtype == "u1" else experiment.probabilities
    saved = saved.astype(dtype, order)
    np.save("p.npy", saved)
    assert cli(f"{COMMAND} p.npy --obs_out out.01 --circuit c.stim c.stim").status == 0
    assert np.array_equal(bits("out.01"), experiment.decode(saved.astype(float)).predictions)


def test_confidence_and_discards_follow_the_probabilities(cli, experiment):
    expected = experiment.decode(experiment.probabilities, "harmony_fast", min_confidence=0.9)
    assert 0 < expected.discarded.sum() < SHOTS
    command = f"{COMMAND} p.npy --decoder harmony_fast:min_confidence=0.9 --discards_out gone.01"
    assert cli(command).status == 0
    assert np.array_equal(bits("gone.01")[:, 0], expected.discarded)
    assert cli(f"{command} --confidence_out c.txt").status == 0
    assert np.loadtxt("c.txt") == pytest.approx(expected.confidence[~expected.discarded])


def saved(array, save=np.save):
    stream = io.BytesIO()
    save(stream, array)
    return stream.getvalue()


def with_value(array, value):
    array = array.copy()
    array[599, 4] = value
    return saved(array)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: saved(p.T), "has shape (33, 600), expected (shots, 33)"),
        (lambda p: saved(p[0]), "has shape (33,)"),
        (lambda p: saved(p[:-1]), "bad.npy has 599 shots, but events.b8 has 600"),
        (lambda p: saved(p)[:-1], "is truncated"),
        (lambda p: saved(np.asfortranarray(p))[:-1], "is truncated"),
        (lambda p: saved(p[:300]) + saved(p[300:]), "goes on after its array of 300 shots"),
        (lambda p: with_value(p, np.nan), "shot 599, measurement 4 (counting from 0) has nan"),
        (lambda p: with_value(p, -0.5), "has -0.5"),
        (lambda p: with_value(p, 1.5), "has 1.5"),
        (lambda p: saved(p.astype(object)), "Python objects"),
        (lambda p: saved(p.astype(complex)), "type complex128"),
        (lambda p: saved(p, np.savez), "not numpy.savez"),
        (lambda p: saved(p, np.savetxt), "is not a .npy file"),
        (lambda p: b"", "is not a .npy file"),
        (lambda p: saved(p)[:40], "is truncated"),
        (lambda p: saved(p).replace(b"}", b"(", 1), "is not a .npy file"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(cli, experiment, damage, message):
    pathlib.Path("bad.npy").write_bytes(damage(experiment.probabilities))
    error = cli(f"{COMMAND} bad.npy --obs_out out.01").error()
    assert "bad.npy" in error and message in error
    assert not os.path.exists("out.01")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{COMMAND} p.npy --decoder pymatching --obs_out o.01", "only harmony decoders"),
        (f"{COMMAND} p.npy --decoder harmony_tnml_4 --obs_out o.01", "harmony_tnml"),
        (f"{COMMAND} p.npy --confidence_out p.npy", "would overwrite"),
        (f"{COMMAND} - --dets - --dets_format b8 --obs_out o.01", "Only one input"),
        (f"{COMMAND} p.npy --circuit c.stim longer.stim --obs_out o.01", "from 34 measurements"),
        ("predict --dem m.dem --dets events.b8 --readout_probabilities p.npy --obs_out o.01", "needs --circuit"),
    ],
)
def test_a_mistaken_command_gets_one_clear_message(cli, experiment, command, message):
    (experiment.circuit + stim.Circuit("M 0")).to_file("longer.stim")
    assert message in cli(command).error()


@pytest.mark.parametrize("order", "CF")
def test_the_array_may_come_through_a_pipe(experiment, order):
    command = [sys.executable, "-m", "harmony_sinter._cli", *f"{COMMAND} - --obs_out out.01".split()]
    subprocess.run(command, input=saved(experiment.probabilities.copy(order)), check=True)
    assert np.array_equal(bits("out.01"), experiment.decode(experiment.probabilities).predictions)


@pytest.mark.parametrize("by_columns", [False, True])
def test_a_large_file_is_read_in_little_memory(tmp_path, by_columns):
    np.lib.format.open_memmap(tmp_path / "p.npy", "w+", np.float64, (100_000, 100), fortran_order=by_columns).flush()
    tracemalloc.start()
    shots = sum(map(len, ProbabilityFile(str(tmp_path / "p.npy"), 100).batches()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shots == 100_000 and peak < 80e6 / 3
