"""The benchmarks' one store, and the folders of earlier releases. Those are lines of what each release published."""

import csv
import json
import math
import pathlib
import shutil

import numpy as np
import pytest

from benchmarks import store
from benchmarks.cases import Cases
from benchmarks.rows import PUBLISHED, Evidence, Kind, Point, Row

RELEASES = pathlib.Path(__file__).resolve().parents[1] / "releases"
ORIGIN = store.Origin("new", 0.5, "abc", "key", ["a|b.stim"], "versions", "hardware")


def results(folder, kind):
    return [each for measured in store.read(folder).values() for each in measured.results if isinstance(each, kind)]


def records(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_numbers_come_back_to_every_digit(tmp_path):
    evidence = Evidence(
        "{expected:.1f} in {shots:,}, {name}", expected=np.float64(1 / 3), shots=np.int64(2000), name="{x}"
    )
    rows = [Row("c", "d", "q", math.inf, None, evidence, True, Kind.TIME, "p"), Point("c", "d", 3, 0, 1e-7)]
    measured, slot, count = (
        store.Measured(ORIGIN, rows),
        store.Slot("c", "d", 9),
        store.LongCount("k", "v", 5, 1, 0.1, [3]),
    )
    store.add(tmp_path, measured)
    store.add_long_count(tmp_path, slot, count)
    assert (store.read(tmp_path), store.read_long_counts(tmp_path)) == ({"new": measured}, {slot: count})
    assert str(evidence) == "0.3 in 2,000, {x}"
    assert "2,000" not in (tmp_path / store.FILE).read_text()


@pytest.mark.parametrize("line", ["<<<<<<< HEAD", "[]", '{"row": {}}', '{"point": {"case": 1}}', '{"long_count": 3}'])
def test_a_damaged_line_is_named_and_nothing_is_overwritten(tmp_path, line):
    store.add(tmp_path, store.Measured(ORIGIN, []))
    text = (tmp_path / store.FILE).read_text() + line
    (tmp_path / store.FILE).write_text(text)
    with pytest.raises(ValueError, match="line 2 is damaged"):
        store.add(tmp_path, store.Measured(ORIGIN, []))
    assert (tmp_path / store.FILE).read_text() == text


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_released_folder_opens_whole_and_moves_into_the_one_file(release, tmp_path):
    old = RELEASES / release / "benchmark"
    folder = shutil.copytree(old, tmp_path / "folder")
    store.add(folder, store.Measured(ORIGIN, []))
    for path in old.iterdir():
        assert (folder / path.name).read_bytes() == path.read_bytes()
        (folder / path.name).unlink()

    assert len(results(folder, Row)) == len(records(old / "targets.csv"))
    for record in records(old / "targets.csv"):
        same = [row for row in results(folder, Row) if (row.case, str(row.value)) == (record["case"], record["value"])]
        assert (float(record["limit"]) if record["limit"] else None) in [row.limit for row in same]
        if "tesseract, published" not in record["quantity"]:
            assert any(str(row.evidence).endswith(record["counts"]) for row in same)
    assert {row.evidence["note"][:12] for row in results(folder, Row) if "note" in row.evidence.values} == {
        "Cannot match",
        "the whole pr",
    }, "all other evidence became numbers"
    counted = [record for record in records(old / "race.csv") if "published" not in record["decoder"]]
    assert [(point.decoder, point.failures, point.seconds_per_shot) for point in results(folder, Point)] == [
        (record["decoder"], int(record["failures"]), float(record["seconds_per_shot"])) for record in counted
    ]


def test_the_first_release_is_stale_and_its_published_rate_is_no_count():
    measured = store.read(RELEASES / "0.1.0" / "benchmark")["race_d7"]
    assert not measured.is_current(Cases(None, 1))
    (row,) = (row for row in measured.rows if row.peer == PUBLISHED)
    assert row.evidence["rate"] == pytest.approx(1.55e-3) and "theirs" not in row.evidence.values


def test_the_second_release_keeps_its_long_counts_and_what_the_tables_pick_rows_by():
    folder = RELEASES / "0.2.0" / "benchmark"
    counts = store.read_long_counts(folder)
    assert len(counts) == len(json.loads((folder / "counts.json").read_text()))
    count = counts[store.Slot("SI1000 d=7, p=0.002", "tesseract-two-pass-beam-5", 300_000)]
    assert (count.key, count.shots, count.failures) == ("24804919c12ae328", 150_000, 400)
    groups = store.read(folder)
    row = groups["paper_accuracy"].rows[0]
    assert (row.kind, row.peer) == (Kind.FAILURES, "pymatching-correlated")
    assert row.evidence.values == {"ours": 924, "theirs": 1096, "shots": 100_000}
    overall, band = groups["reliability/surface"].rows
    assert (overall.kind, band.kind) == (Kind.CALIBRATION, Kind.BAND)
    assert band.evidence.values == {"failures": 18, "expected": 17.84, "shots": 237_468}
