import contextlib
import os
import pathlib
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter._files.shot_formats import FORMATS

COMMAND = [sys.executable, "-m", "harmony_sinter._cli", "predict"]
BASE = "predict --dem m.dem --decoder harmony_correlated"


class Experiment:
    """640 shots, saved as m.dem, events.b8 and actual.01."""

    def __init__(self, circuit):
        self.model = circuit.detector_error_model(decompose_errors=True)
        self.model.to_file("m.dem")
        self.events, self.flips = circuit.compile_detector_sampler(seed=5).sample(640, separate_observables=True)
        self.save("b8")
        stim.write_shot_data_file(data=self.flips, path="actual.01", format="01", num_observables=1)

    def save(self, format):
        stim.write_shot_data_file(data=self.events, path=f"events.{format}", format=format, num_detectors=24)

    def decode(self, name="harmony_correlated", **settings):
        compiled = harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(dem=self.model)
        return compiled.decode_batch_soft(self.events)

    def summary(self):
        failures = (self.decode().predictions != self.flips).sum()
        assert 0 < failures < self.flips.sum()
        return f"{failures} failures in 640 shots ({failures / 640:.3%})\n"


@pytest.fixture
def experiment(cli, circuit):
    return Experiment(circuit)


def bits(path, format="01"):
    return stim.read_shot_data_file(path=path, format=format, num_observables=1)


@pytest.mark.smoke
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_gives_the_predictions_of_the_python_api(cli, experiment, format):
    experiment.save(format)
    result = cli(f"{BASE} --dets events.{format} --dets_format {format} --obs_out out --obs_out_format {format}")
    assert (result.status, result.out, result.err) == (0, "", "")
    assert np.array_equal(bits("out", format), experiment.decode().predictions)


@pytest.mark.smoke
@pytest.mark.parametrize("name", ["harmony_fast", "harmony_sum_7", "harmony_tnml_4", "harmony_tnml_exact"])
def test_confidences_are_those_of_the_python_api(cli, name):
    experiment = Experiment(
        stim.Circuit.generated("repetition_code:memory", distance=3, rounds=11, after_clifford_depolarization=0.05)
    )
    assert cli(f"predict --dem m.dem --dets events.b8 --decoder {name} --confidence_out c.txt --threads 2").status == 0
    assert np.loadtxt("c.txt") == pytest.approx(experiment.decode(name).confidence)


def test_failures_are_counted_from_any_source_of_true_flips(cli, experiment):
    assert cli(f"{BASE} --dets events.b8 --obs_in actual.01").out == experiment.summary()
    both = np.hstack([experiment.events, experiment.flips])
    for format in ("b8", "dets"):
        stim.write_shot_data_file(data=both, path=f"both.{format}", format=format, num_detectors=24, num_observables=1)
        assert cli(f"{BASE} --dets both.{format} --dets_include_observables").out == experiment.summary()
    assert cli(f"{BASE} --dets both.dets --obs_in actual.01").out == experiment.summary()


def test_a_circuit_stands_for_its_model(cli, experiment):
    result = cli("predict --circuit c.stim --decoder harmony_correlated --dets events.b8 --obs_in actual.01")
    assert result.out == experiment.summary()


@pytest.mark.parametrize("format", ["01", "hits", "dets"])
def test_resaved_text_gives_the_same_result(cli, experiment, resave, format):
    experiment.save(format)
    for name in ("m.dem", f"events.{format}", "actual.01"):
        resave(pathlib.Path(name))
    assert cli(f"{BASE} --dets events.{format} --obs_in actual.01").out == experiment.summary()


def test_models_take_turns(cli):
    pathlib.Path("even.dem").write_text("error(0.1) D0 L0")
    pathlib.Path("odd.dem").write_text("error(0.1) D0\nlogical_observable L0")
    pathlib.Path("events.01").write_text("1\n" * 101)
    result = cli("predict --dem even.dem odd.dem --dets events.01 --obs_out - --obs_out_format 01")
    assert result.out == "1\n0\n" * 50 + "1\n"


def test_low_confidence_shots_are_discarded_and_recorded(cli, experiment):
    expected = experiment.decode("harmony_vote_9", min_confidence=0.9, seed=4)
    assert 0 < expected.discarded.sum() < 640
    command = "predict --dem m.dem --dets events.b8 --decoder harmony_vote_9 --min_confidence 0.9 --seed 4"
    assert "--discards_out" in cli(f"{command} --obs_out out.01").error()
    result = cli(f"{command} --obs_out out.01 --discards_out gone.01 --obs_in actual.01")
    assert np.array_equal(bits("gone.01")[:, 0], expected.discarded)
    assert np.array_equal(bits("out.01"), expected.predictions[~expected.discarded])
    failures = (expected.predictions != experiment.flips)[~expected.discarded].sum()
    assert result.out.startswith(f"{failures} failures in {640 - expected.discarded.sum()} shots")


def test_postselection_writes_what_sinter_predict_writes(cli):
    pathlib.Path("m.dem").write_text("error(0.1) D0 L0\nerror(0.1) D1\ndetector(0, 0, 0, 1) D1")
    pathlib.Path("events.01").write_text("00\n10\n01\n11\n10\n")
    sinter.predict_on_disk(
        decoder="pymatching",
        dem_path="m.dem",
        dets_path="events.01",
        dets_format="01",
        obs_out_path="their_out",
        obs_out_format="dets",
        postselect_detectors_with_non_zero_4th_coord=True,
        discards_out_path="their_gone",
        discards_out_format="dets",
    )
    flags = "--postselect_detectors_with_non_zero_4th_coord --obs_out out.dets --discards_out gone.dets"
    assert cli(f"predict --dem m.dem --dets events.01 --decoder pymatching {flags}").status == 0
    assert pathlib.Path("out.dets").read_text() == pathlib.Path("their_out").read_text()
    assert pathlib.Path("gone.dets").read_text() == pathlib.Path("their_gone").read_text()


def test_a_late_failure_names_the_shot_and_leaves_old_output_alone(cli):
    pathlib.Path("m.dem").write_text("error(0.1) D0 D1 L0")
    pathlib.Path("events.01").write_text("11\n" * 70_000 + "10\n")
    pathlib.Path("out.01").write_text("old")
    assert "shot 70000 " in cli(f"{BASE} --dets events.01 --obs_out out.01 --confidence_out c.txt").error()
    assert sorted(os.listdir()) == ["events.01", "m.dem", "out.01"]
    assert pathlib.Path("out.01").read_text() == "old"
    assert cli(f"{BASE} --dets events.01 --obs_out out.01 --discard_impossible --discards_out gone.01").status == 0
    assert np.flatnonzero(bits("gone.01")).tolist() == [70_000]


def test_no_output_appears_if_another_cannot_be_completed(cli):
    pathlib.Path("m.dem").write_text("error(0.1) D0 L0")
    pathlib.Path("events.01").write_text("1\n")
    flags = "--obs_out out.ptb64 --discard_impossible --discards_out gone.01 --confidence_out c.txt"
    assert "multiple of 64" in cli(f"{BASE} --dets events.01 {flags}").error()
    assert sorted(os.listdir()) == ["events.01", "m.dem"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--dets missing.b8 --obs_out o.01", "missing.b8: No such file"),
        ("--dets events.b8", "Nothing to do"),
        ("--dets events.b8 --obs_out o", "--obs_out_format"),
        ("--dets events.b8 --obs_out nowhere/o.01", "Cannot write nowhere/o.01"),
        ("--dets events.b8 --obs_out . --obs_out_format 01", "is a folder"),
        ("--dets events.b8 --obs_out ./events.b8", "would overwrite"),
        ("--dets events.b8 --obs_out o.01 --confidence_out o.01", "would overwrite"),
        ("--dets events.b8 --obs_in short.01", "short.01 has 2 shots, but events.b8 has 640"),
        ("--dets short.01 --obs_out o.01", "short.01, line 1: found 1 bits, expected 24"),
        ("--dets events.b8 --obs_out o.01 --decoder harmony_mel_37", "Did you mean 'harmony_mle_37'"),
        ("--dets events.b8 --obs_out o.01 --decoder harmony_*", "takes one"),
        ("--dets events.b8 --obs_out o.01 --decoder perfectionist", "sampler"),
        ("--dets events.b8 --decoder pymatching --confidence_out c.txt", "only harmony decoders"),
        ("--dets events.b8 --obs_out o.01 --min_confidence 7", "from 0 to 1"),
        ("--dets events.b8 --obs_out o.01 --treads 2", "Did you mean '--threads'"),
        ("--dets events.b8 --obs_out o.01 --dem m.dem other.dem", "other.dem has 1 detector"),
        ("--dets short.01 --obs_out o.01 --circuit c.stim", "not allowed with"),
    ],
)
def test_a_mistake_gets_one_clear_message(cli, experiment, flags, message):
    pathlib.Path("short.01").write_text("0\n1\n")
    pathlib.Path("other.dem").write_text("error(0.1) D0")
    before = sorted(os.listdir())
    assert message in cli(f"{BASE} {flags}").error()
    assert sorted(os.listdir()) == before


def test_pipes(experiment):
    flags = "--dem m.dem --decoder harmony_correlated --dets - --dets_format b8 --obs_out - --obs_out_format b8"
    data = pathlib.Path("events.b8").read_bytes()
    result = subprocess.run([*COMMAND, *flags.split(), "--obs_in", "actual.01"], input=data, capture_output=True)
    assert result.stdout == experiment.decode().predictions.tobytes()
    assert result.stderr.decode() == experiment.summary()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal and signals")
def test_a_terminal_shows_progress_and_a_stopped_run_leaves_nothing(experiment):
    import pty
    import termios

    before = sorted(os.listdir())
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    os.set_blocking(screen, False)
    flags = "--dem m.dem --decoder harmony_correlated --dets - --dets_format b8 --obs_out out.01"
    with subprocess.Popen([*COMMAND, *flags.split()], stdin=subprocess.PIPE, stderr=terminal) as process:
        shown = b""
        deadline = time.monotonic() + 120
        while b" shots" not in shown and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
            with contextlib.suppress(BlockingIOError):
                shown += os.read(screen, 4096)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    os.close(screen)
    os.close(terminal)
    assert b" shots" in shown
    assert sorted(os.listdir()) == before


def test_a_decoder_without_a_confidence_says_so(cli, experiment):
    for flags in ("--confidence_out c.txt", "--min_confidence 0.9 --obs_in actual.01"):
        result = cli(f"{BASE} --dets events.b8 {flags}")
        assert result.status == 0 and "always 1" in result.err and "harmony_fast" in result.err
