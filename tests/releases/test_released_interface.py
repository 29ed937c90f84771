"""A program written against a release's names, arguments and flags keeps working."""

import pytest
import stim
from release_files import RELEASES
from release_interface import command_flags, public_names

import harmony_sinter

VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def broken_calls(old, new):
    """The parameters at which a call that suited `old` would fail, or mean something else, under `new`."""
    broken = [name for name in new if name not in old and new[name]["default"] is None]
    broken = [name for name in broken if new[name]["kind"] not in VARIADIC]
    for place, (name, then) in enumerate(old.items()):
        if then["kind"] in VARIADIC:
            continue  # The pickled decoder has every setting.
        now = new.get(name)
        if (
            now is None
            or now["kind"] not in (then["kind"], "POSITIONAL_OR_KEYWORD")
            or (then["kind"] != "KEYWORD_ONLY" and list(new).index(name) != place)
            or then["default"] not in (None, now["default"])
        ):
            broken.append(name)
    return broken


def broken_flags(old, new):
    broken = [flag for flag, now in new.items() if now["required"] and not old.get(flag, {}).get("required")]
    for flag, then in old.items():
        now = new.get(flag)
        if (
            now is None
            or now["nargs"] != then["nargs"]
            or (now["choices"] is not None and not set(then["choices"] or ["anything"]) <= set(now["choices"]))
        ):
            broken.append(flag)
    return broken


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in each["names"]], ids=str)
def test_public_names_keep_their_parameters_and_attributes(release, name):
    then, now = release["names"][name], public_names()[name]
    assert broken_calls(then.get("parameters", {}), now.get("parameters", {})) == []
    for part in ("bases", "attributes"):
        assert set(then.get(part, [])) - {"ABC"} <= set(now.get(part, []))


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_the_command_keeps_its_flags(release):
    now = command_flags()
    ours = {command: flags for command, flags in release["commands"].items() if command.startswith("harmony-sinter")}
    broken = {command: broken_flags(flags, now[command]) for command, flags in ours.items()}
    assert {command: flags for command, flags in broken.items() if flags} == {}


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_presets_keep_their_names(release):
    assert set(release["presets"]) <= set(harmony_sinter.sinter_decoders())


def test_members_that_only_some_decoders_had_still_answer():
    circuit = stim.Circuit.from_file(RELEASES[0].folder / "d=3,p=0.05.stim")
    dem, events = circuit.detector_error_model(), circuit.compile_detector_sampler(seed=1).sample(4)
    compiled = harmony_sinter.decoder("harmony_mle_3").compile_decoder_for_dem(dem=dem)
    assert compiled.decode_members(events=events).weights.shape == (4, 3)
    assert compiled.decode_to_errors(shot=0 * events[0]).size == 0


def test_breaks_are_noticed():
    call = RELEASES[0]["names"]["paper_circuit"]["parameters"]
    assert broken_calls(call, {name: each for name, each in call.items() if name != "p"}) == ["p"]
    assert broken_calls(call, {**call, "basis": call["p"]}) == ["basis"]
    assert broken_calls(call, {**call, "rounds": {**call["rounds"], "default": "3"}}) == ["rounds"]
    flags = RELEASES[0]["commands"]["harmony-sinter predict"]
    assert broken_flags(flags, {flag: each for flag, each in flags.items() if flag != "--seed"}) == ["--seed"]
    assert broken_flags(flags, {**flags, "--new": flags["--dets"]}) == ["--new"]
    fewer = {**flags["--dets_format"], "choices": ["01"]}
    assert broken_flags(flags, {**flags, "--dets_format": fewer}) == ["--dets_format"]
