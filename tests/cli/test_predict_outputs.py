"""The outputs of `predict` appear together or not at all, and a failure names its file."""

import errno
import os
import pathlib
import subprocess
import sys

import pytest

COMMAND = "predict --dem m.dem --dets events.01 --decoder harmony_mwpm"
OUTPUTS = {"--obs_out": "out.01", "--discards_out": "gone.01", "--confidence_out": "confidence.txt"}


def flags(**changed):
    return " ".join(f"{flag} {changed.get(flag[2:], name)}" for flag, name in OUTPUTS.items())


def contents():
    return {path.name: path.read_bytes() for path in pathlib.Path().iterdir()}


@pytest.fixture
def before(cli):
    """The folder's files. Two of the three outputs exist already."""
    pathlib.Path("m.dem").write_text("error(0.1) D0 L0")
    pathlib.Path("events.01").write_text("1\n" * 5000)
    for name in ("out.01", "confidence.txt"):
        pathlib.Path(name).write_text("old")
    return contents()


def test_success_replaces_every_output_and_leaves_nothing_else(cli, before):
    os.chmod("out.01", 0o640)
    assert cli(f"{COMMAND} {flags()}").status == 0
    new = {"out.01": b"1\n" * 5000, "gone.01": b"0\n" * 5000, "confidence.txt": b"1.0\n" * 5000}
    assert {name: data.replace(b"\r", b"") for name, data in contents().items()} == {
        name: data.replace(b"\r", b"") for name, data in (before | new).items()
    }
    assert os.name != "posix" or os.stat("out.01").st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name", ["out.01", "confidence.txt"])
def test_a_write_protected_file_is_refused(cli, before, name):
    os.chmod(name, 0o444)
    assert f"{name} is write-protected" in cli(f"{COMMAND} {flags()}").error()
    assert contents() == before


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("failure", [OSError(errno.EBUSY, "Busy"), KeyboardInterrupt()], ids=["error", "interrupt"])
@pytest.mark.parametrize("name", OUTPUTS.values())
def test_a_failure_to_replace_one_output_restores_the_others(cli, before, monkeypatch, name, failure, hard_links):
    replace = os.replace

    def failing_replace(source, target):
        if os.path.basename(target) == name:
            raise failure
        replace(source, target)

    def no_link(source, target):
        raise OSError(errno.EPERM, "No links here")

    monkeypatch.setattr(os, "replace", failing_replace)
    if not hard_links:
        monkeypatch.setattr(os, "link", no_link)
    result = cli(f"{COMMAND} {flags()}")
    assert f"Cannot write {name}: Busy" in result.error() if isinstance(failure, OSError) else result.status == 130
    assert contents() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("flag", ["obs_out", "discards_out", "confidence_out"])
def test_a_full_device_is_named_and_no_file_changes(cli, before, flag):
    formats = "--obs_out_format 01 --discards_out_format 01"
    assert "Cannot write /dev/full: No space" in cli(f"{COMMAND} {flags(**{flag: '/dev/full'})} {formats}").error()
    assert contents() == before


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_file_that_outgrows_its_quota_is_named_and_no_file_changes(before):
    import resource

    result = subprocess.run(
        [sys.executable, "-B", "-m", "harmony_sinter._cli", *f"{COMMAND} {flags()}".split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, 15_000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith(
        "harmony-sinter: error: Cannot write confidence.txt: File too large"
    )
    assert contents() == before
