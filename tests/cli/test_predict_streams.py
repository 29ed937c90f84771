"""`predict` on shots that are still arriving, and on shots that are too long to hold."""

import concurrent.futures
import pathlib
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from harmony_sinter._cli import predict
from harmony_sinter._files.shot_formats import encode

COMMAND = [sys.executable, "-m", "harmony_sinter._cli", "predict"]
STREAMING = "predict --dem m.dem --decoder harmony_streaming"


def write_chain(length):
    """Each detector has an error of its own, so the observable is the parity of the events."""
    pathlib.Path("m.dem").write_text(f"repeat {length} {{\nerror(0.05) D0 L0\nshift_detectors 1\n}}")


@pytest.fixture
def shots(cli, monkeypatch):
    monkeypatch.setattr(predict, "_LONG_SHOT_IN_FILE", 100)
    write_chain(301)
    events = np.random.default_rng(0).random((6, 301)) < 0.05
    pathlib.Path("events.01").write_bytes(encode(events, "01", "D"))
    flips = events.sum(axis=1, keepdims=True) % 2 == 1
    pathlib.Path("actual.01").write_bytes(encode(flips, "01", "L"))
    assert 0 < flips.sum() < 6
    return events, flips


@pytest.mark.parametrize(
    ("format", "length", "decoder"),
    [("b8", 13, "fast"), ("01", 13, "fast"), ("r8", 13, "fast"), ("b8", 70_001, "streaming")],
)
def test_a_shot_on_a_pipe_is_answered_before_the_next_is_sent(cli, format, length, decoder):
    write_chain(length)
    flags = f"--dem m.dem --decoder harmony_{decoder} --dets - --dets_format {format} --obs_out - --obs_out_format 01"
    process = subprocess.Popen([*COMMAND, *flags.split()], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    with process, concurrent.futures.ThreadPoolExecutor(1) as pool:
        try:
            for count in (1, 2, 3):
                process.stdin.write(encode(np.arange(length)[None] < count, format, "D"))
                assert pool.submit(process.stdout.readline).result(timeout=60) == b"%d\n" % (count % 2)
        finally:
            process.stdin.close()
    assert process.returncode == 0


@pytest.mark.parametrize("format", ["b8", "01"])
def test_long_shots_with_their_observables(cli, shots, format):
    pathlib.Path(f"both.{format}").write_bytes(encode(np.hstack(shots), format, "D"))
    result = cli(f"{STREAMING} --dets both.{format} --dets_include_observables --obs_out o.01 --confidence_out c.txt")
    assert result.out.startswith("0 failures in 6 shots")
    assert pathlib.Path("o.01").read_bytes() == pathlib.Path("actual.01").read_bytes()
    assert np.loadtxt("c.txt").tolist() == [1] * 6


def test_long_shots_as_editors_save_them(cli, shots, resave):
    resave(pathlib.Path("events.01"))
    assert cli(f"{STREAMING} --dets events.01 --obs_in actual.01").out.startswith("0 failures in 6 shots")


@pytest.mark.parametrize("layout", [{"fmt": "%d", "delimiter": ""}, {"delimiter": " , "}, {"header": "0 1" * 99}])
def test_long_shots_that_arrive_a_few_bytes_at_a_time(cli, shots, monkeypatch, layout):
    monkeypatch.setattr("harmony_sinter._files.text._BYTES_AT_ONCE", 7)
    np.savetxt("events.01", shots[0], **layout)
    assert cli(f"{STREAMING} --dets events.01 --obs_in actual.01").out.startswith("0 failures in 6 shots")
    np.savetxt("events.01", np.hstack([shots[0], shots[0]]), **layout)
    assert "found over 3" in cli(f"{STREAMING} --dets events.01 --obs_in actual.01").error()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("events.01", lambda data: data[:-9], "line 6: found 293 bits"),
        ("events.01", lambda data: b"1" + data, "line 1: found 302 bits"),
        ("events.01", lambda data: b"2" + data[1:], "line 1: expected only 0 and 1"),
        ("events.01", lambda data: data[302:], "actual.01 has more"),
        ("events.01", lambda data: data + data, "events.01 has more"),
        ("events.b8", lambda data: data, "is text"),
        ("events.b8", lambda data: bytes(40), "has 40 bytes, but with 301 detectors it takes 38"),
    ],
)
def test_damaged_long_shots(cli, shots, name, damage, message):
    pathlib.Path(name).write_bytes(damage(pathlib.Path("events.01").read_bytes()))
    assert message in cli(f"{STREAMING} --dets {name} --obs_in actual.01 --obs_out o.01").error()
    assert not pathlib.Path("o.01").exists()


def test_a_shot_past_the_limits_of_other_decoders_is_never_held(cli):
    length = 16_000_000
    write_chain(length)
    pathlib.Path("events.b8").write_bytes(bytes(length // 8 - 1) + b"\x01")
    assert "read whole" in cli(f"{STREAMING} --dets events.b8 --dets_format r8 --obs_out o.01").error()
    assert "limit" in cli("predict --dem m.dem --dets events.b8 --obs_out o.01").error()
    flags = f"{STREAMING} --dets events.b8 --obs_out o.01"
    assert cli(flags).status == 0  # Loads the modules.
    tracemalloc.start()
    try:
        cli(flags)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert pathlib.Path("o.01").read_text() == "1\n" and peak < length / 3
