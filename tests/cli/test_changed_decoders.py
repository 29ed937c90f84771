"""Stored results are never added to, or shown, under a decoder that has changed."""

import pathlib
import re
import sys

import numpy as np
import pytest
import sinter
import stim

import harmony_sinter
from benchmarks.exact_rates import chain
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.marks import Probes
from harmony_sinter._sampling.peers import FunctionDecoder

SOURCE = """
import numpy as np, sinter

class Own(sinter.Decoder, sinter.CompiledDecoder):
    def compile_decoder_for_dem(self, *, dem):
        self.inner = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data
        flips = self.inner.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        return flips ^ np.uint8({wrong}).reshape(-1, 1)

def decoders():
    return {{"own": Own()}}
"""
FLAGS = "--circuits c.stim --custom_decoders_module_function edited:decoders --processes 1 --quiet --decoders"
COMMANDS = {
    "collect": f"collect {FLAGS} own --save_resume_filepath out/stats.csv --max_shots {{}}00",
    "compare": f"compare {FLAGS} pymatching own --out out --max_shots {{}}00",
    "screened": f"compare {FLAGS} pymatching own --screen own --out out --max_shots {{}}00",
    "estimate": f"estimate {FLAGS} own --out out --relative_error 0.{{}}",
}
RARELY_WRONG = "(events[:, 0] == 1) & ~events[:, 1:].any(axis=1)"


@pytest.fixture
def run(cli, circuit, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(command, wrong, amount):
        pathlib.Path("edited.py").write_text(SOURCE.format(wrong=wrong))
        sys.modules.pop("edited", None)
        return cli(COMMANDS[command].format(amount))

    return run


def stored():
    return {path.name: path.read_bytes() for path in pathlib.Path("out").glob("*.csv")}


@pytest.mark.parametrize("command", COMMANDS)
def test_an_edited_decoder_is_refused_before_any_work_and_the_old_one_goes_on(run, command):
    assert run(command, "0", 5).status == 0
    before = stored()
    for amount in (5, 6):
        assert "own no longer decodes c.stim" in run(command, RARELY_WRONG, amount).error()
        assert stored() == before
    assert run(command, "0 * 1", 6).status == 0


@pytest.mark.parametrize("command", ["collect", "estimate"])
def test_a_random_decoder_resumes_until_its_rate_changes(run, command):
    wrong = "np.random.default_rng().random(len(events)) < {}"
    assert run(command, wrong.format(0.001), 5).status == run(command, wrong.format(0.001), 6).status == 0
    assert "no longer decodes" in run(command, wrong.format(0.2), 7).error()


def test_rows_without_a_mark_resume_and_sinter_resumes_ours(run, circuit):
    task = sinter.Task(circuit=circuit, json_metadata={"path": "c.stim"})
    options = {"num_workers": 1, "tasks": [task], "decoders": ["own"], "save_resume_filepath": "out/stats.csv"}
    options["custom_decoders"] = {"own": sinter.BUILT_IN_DECODERS["pymatching"]}
    pathlib.Path("out").mkdir()
    sinter.collect(max_shots=100, **options)
    assert run("collect", "0", 2).status == 0
    (row,) = sinter.collect(max_shots=300, **options)
    assert row.shots == 300 and [key.partition(":")[0] for key in row.custom_counts] == ["probes own"]


def probes_of(decoder, model):
    return Probes(Adapter(decoder, model), None, None)


@pytest.mark.parametrize("chance", [1e-4, 1e-3, 0.03])
@pytest.mark.parametrize("when", ["decoding", "compiling"])
def test_chance_is_not_taken_for_a_change(when, chance):
    rng, model = np.random.default_rng(0), chain(8, 0.01)

    def compile_function(model):
        if when == "compiling":  # Ties then fall at random, and with a wider spread close calls do too.
            spread = np.exp(30 * chance * rng.normal(size=model.num_errors)).tolist()
            model = stim.DetectorErrorModel(re.sub(r"\(.*\)", lambda _: f"({0.01 * spread.pop()})", str(model)))
        matching = Adapter(sinter.BUILT_IN_DECODERS["pymatching"], model)

        def decode(events):
            return matching.decode(events).predictions ^ (rng.random((len(events), 1)) < chance * (when == "decoding"))

        return decode

    decoder = FunctionDecoder(compile_function)
    assert sum(probes_of(decoder, model).contradict(probes_of(decoder, model).mark()) for _ in range(10)) == 0


def test_a_small_gain_in_accuracy_shows_at_any_noise():
    model = harmony_sinter.paper_circuit("circuit", distance=5, p=1e-5, rounds=5).detector_error_model()
    mark = probes_of(harmony_sinter.decoder("harmony_fast"), model).mark()
    assert not probes_of(harmony_sinter.decoder("harmony_fast"), model).contradict(mark)
    assert probes_of(harmony_sinter.decoder("harmony_best"), model).contradict(mark)


def test_the_probes_are_those_that_stored_marks_rest_on():
    mark = "1/2048/ 2/2048/ 4/60/6,12,14,21,24,31,33,40,41,42,43,52,54,57,59"
    probes = probes_of(sinter.BUILT_IN_DECODERS["pymatching"], chain(7, 0.01))
    assert not probes.contradict(mark) and probes.contradict("4/40/")
