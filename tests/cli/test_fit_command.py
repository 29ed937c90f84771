"""`harmony-sinter fit`."""

import pathlib
import re

import numpy as np
import pytest
import stim

import harmony_sinter

FIT = "fit --circuit c.stim --out out.dem --dets"


@pytest.fixture
def dem(circuit):
    return circuit.detector_error_model(decompose_errors=True)


@pytest.fixture
def events(circuit):
    return circuit.compile_detector_sampler(seed=1).sample(6400)


def save(events, path, observables=0):
    count = events.shape[1] - observables
    stim.write_shot_data_file(
        data=events, path=path, format=path.split(".")[1], num_detectors=count, num_observables=observables
    )


@pytest.mark.parametrize("format", ["01", "b8", "dets", "hits", "r8", "ptb64"])
def test_it_writes_what_fit_model_returns(cli, dem, events, format):
    save(events, f"e.{format}")
    outcome = cli(f"{FIT} e.{format}")
    assert (outcome.status, outcome.err) == (0, "")
    assert stim.DetectorErrorModel.from_file("out.dem") == harmony_sinter.fit_model(dem, events)
    assert "6,400 shots" in outcome.out
    assert "No two detectors that share no error are clearly correlated." in outcome.out


@pytest.mark.parametrize(("half", "first"), [("even", 0), ("odd", 1)])
def test_half_of_the_shots_with_observables_to_standard_output(cli, dem, events, half, first):
    dem.to_file("m.dem")
    save(np.column_stack([events, np.ones(len(events), bool)]), "e.01", observables=1)
    outcome = cli(f"fit --dem m.dem --dets e.01 --dets_include_observables --out - --shots {half}")
    assert stim.DetectorErrorModel(outcome.out) == harmony_sinter.fit_model(dem, events[first::2])
    assert "3,200 shots" in outcome.err


def test_the_report_names_a_noisy_detector_a_missing_error_and_a_dead_detector(cli, dem):
    events = (
        (stim.DetectorErrorModel("error(0.2) D9\nerror(0.03) D0 D23") + dem).compile_sampler(seed=1).sample(50_000)[0]
    )
    events[:, 14] = False
    save(events, "e.b8")
    outcome = cli(f"{FIT} e.b8")
    assert "warning: D14 never fired" in outcome.err
    assert set(re.findall(r"^ +(D\d+) +\d", outcome.out, re.MULTILINE)[:2]) == {"D9", "D14"}
    ((pair, probability),) = re.findall(r"^ +(D\d+ +D\d+) +(\S+)", outcome.out, re.MULTILINE)
    assert pair.split() == ["D0", "D23"]
    assert float(probability) == pytest.approx(0.03, rel=0.15)
    quiet = cli(f"{FIT} e.b8 --quiet")
    assert (quiet.out, quiet.err) == ("", outcome.err)


def test_files_as_people_save_them(cli, dem, events, resave):
    save(events[:500], "e.01")
    resave(pathlib.Path("e.01"))
    resave(pathlib.Path("c.stim"))
    assert cli(f"{FIT} e.01").status == 0
    assert stim.DetectorErrorModel.from_file("out.dem") == harmony_sinter.fit_model(dem, events[:500])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.01", "absent.01"),
        ("empty.01", "empty.01 holds no shots"),
        ("cut.01", "cut.01"),
        ("cut.txt", "Give --dets_format"),
        ("cut.01 --out cut.01", "would overwrite cut.01, which is also --dets"),
        ("cut.01 --out ./c.stim", "which is also --circuit"),
    ],
)
def test_a_failure_says_why_and_leaves_the_output_alone(cli, events, arguments, message):
    save(events, "cut.01")
    pathlib.Path("cut.01").write_text(pathlib.Path("cut.01").read_text()[:-9])
    pathlib.Path("empty.01").touch()
    pathlib.Path("out.dem").write_text("earlier")
    assert message in cli(f"{FIT} {arguments}").error()
    assert pathlib.Path("out.dem").read_text() == "earlier"
