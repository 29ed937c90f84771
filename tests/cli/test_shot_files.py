import tracemalloc

import numpy as np
import pytest
import stim

from harmony_sinter._files.shot_formats import FORMATS, Layout
from harmony_sinter._files.shots import ShotFile, ShotWriter, count_shots
from harmony_sinter._files.text import FileError


def read(path, format, layout):
    return np.concatenate(list(ShotFile(str(path), format, layout).batches()))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("shots", "bits", "density"), [(64, 1, 0.5), (192, 8, 1), (128, 254, 0), (128, 255, 0), (12_800, 777, 0.004)]
)
def test_reading_and_writing_agree_with_stim(tmp_path, format, shots, bits, density):
    data = np.random.default_rng(1).random((shots, bits)) < density
    stim.write_shot_data_file(data=data, path=tmp_path / "theirs", format=format, num_detectors=bits)
    assert np.array_equal(read(tmp_path / "theirs", format, Layout(bits)), data)
    with open(tmp_path / "ours", "wb") as stream:
        writer = ShotWriter(stream, "ours", format, "D")
        for part in np.split(data, [0, 1, 37, 37]):
            writer.write(part)
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()


@pytest.mark.parametrize("bits", [1, 2, 300])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"delimiter": ",", "header": "events\nof run 7", "footer": "\n"},
        {"fmt": "%d", "delimiter": ",", "footer": ",,,", "comments": ""},
        {"fmt": "%s"},
        {"fmt": "%.1f", "delimiter": ", ", "newline": ",\r\n"},
        *({"fmt": "%d", "delimiter": delimiter} for delimiter in ("", " ", ",", ";", "\t")),
    ],
    ids=str,
)
def test_shots_saved_by_numpy_savetxt_are_read(tmp_path, options, bits):
    data = np.random.default_rng(1).random((50, bits)) < 0.3
    np.savetxt(tmp_path / "f", data, **options)
    assert np.array_equal(read(tmp_path / "f", "01", Layout(bits)), data)


@pytest.mark.parametrize(("format", "text"), [("hits", "1,1,2\n\n0\n"), ("dets", "shot D1 D1\n\nshot\nshot D2 L0\n")])
def test_repeated_targets_and_blank_lines_mean_what_they_do_in_stim(tmp_path, format, text):
    (tmp_path / "f").write_text(text)
    expected = stim.read_shot_data_file(path=tmp_path / "f", format=format, num_detectors=3, num_observables=1)
    assert np.array_equal(read(tmp_path / "f", format, Layout(3, 1)), expected)


@pytest.mark.parametrize(
    ("format", "data", "message"),
    [
        ("b8", bytes(7), "has 7 bytes.*10 detectors.*2 bytes for a shot: expected 6 or 8"),
        ("b8", b"0100000001\n0000000000\n", "is text"),
        ("ptb64", bytes(81), "expected 80 or 160"),
        ("r8", bytes([10, 3]), "truncated: shot 1 ends after 4 bits"),
        ("r8", bytes([10, 11, 9]), "shot 1 does not end after the expected 10 detectors"),
        ("01", b"0000000000\n00000", "line 2: found 5 bits, expected 10"),
        ("01", b"000000000\n00000000000\n", "line 1: found 9 bits"),
        ("01", b"0000000002\n", "line 1: expected only 0 and 1"),
        ("01", b"0 " * 9 + b"0.5\n", "line 1: expected only 0 and 1"),
        ("01", b"0 " * 9 + b"1e+01\n", "line 1: expected only 0 and 1"),
        ("01", b"0," * 9 + b",1\n", "line 1: expected only 0 and 1"),
        ("01", b"#N/A" + b",0" * 9 + b"\n", "line 1: expected only 0 and 1"),
        ("01", b"0 " * 11 + b"\n", "found 11 bits.*observables appended"),
        ("01", b"0" * 100_000, "far too long"),
        ("hits", b"1\n10\n", "line 2: bit 10 is beyond"),
        ("hits", b"1,\n", "line 1: expected hits"),
        ("hits", b"-1\n", "line 1: expected hits"),
        ("dets", b"shot D10\n", "D10 is beyond"),
        ("dets", b"shot L0\n", "L0 is beyond"),
        ("dets", b"shot M0\n", "expected dets"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_named_with_what_was_expected(tmp_path, format, data, message):
    (tmp_path / "events").write_bytes(data)
    with pytest.raises(FileError, match=f"events.*{message}"):
        read(tmp_path / "events", format, Layout(10))


@pytest.mark.parametrize(("format", "data", "message"), [("b8", b"\x00\x04", "padding"), ("hits", b"\n1", "truncated")])
def test_a_suspicious_file_gets_a_warning(tmp_path, format, data, message):
    (tmp_path / "events").write_bytes(data)
    with pytest.warns(UserWarning, match=message):
        assert not read(tmp_path / "events", format, Layout(10))[0].any()


@pytest.mark.parametrize(
    ("format", "record"),
    [("b8", bytes(1250)), ("r8", b"\xff" * 39 + b"\x37"), ("hits", b"5\n")],
    ids=["b8", "r8", "hits"],
)
def test_memory_does_not_grow_with_the_file(tmp_path, format, record):
    (tmp_path / "f").write_bytes(record * 20_000)  # 200 MB as booleans.
    tracemalloc.start()
    try:
        assert count_shots([ShotFile(str(tmp_path / "f"), format, Layout(10_000))]) == 20_000
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
