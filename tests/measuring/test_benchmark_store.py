"""The benchmarks' one store."""

import math

import numpy as np
import pytest

from benchmarks import store
from benchmarks.rows import Evidence, Kind, Point, Row

ORIGIN = store.Origin("new", 0.5, "abc", "key", ["a|b.stim"], "versions", "hardware")


def test_numbers_come_back_to_every_digit(tmp_path):
    evidence = Evidence(
        "{expected:.1f} in {shots:,}, {name}", expected=np.float64(1 / 3), shots=np.int64(2000), name="{x}"
    )
    rows = [Row("c", "d", "q", math.inf, None, evidence, True, Kind.TIME, "p"), Point("c", "d", 3, 0, 1e-7)]
    measured, slot, count = (
        store.Measured(ORIGIN, rows),
        store.Slot("c", "d", 9),
        store.LongCount("k", "v", 5, 1, 0.1),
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
