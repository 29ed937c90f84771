import pathlib

import pytest

import estimate_figure
from benchmarks.plot import MissingPanelError

TABLE = pathlib.Path(__file__).parents[2] / "results" / "estimate" / "estimates.csv"


def test_the_figure_is_drawn_only_whole(tmp_path):
    rows, plot = list(estimate_figure.read_rows(TABLE).values()), tmp_path / "rates.png"
    with pytest.raises(MissingPanelError, match="chromobius on the colour code"):
        estimate_figure.draw([row for row in rows if row.decoder != "chromobius"], plot)
    assert not plot.exists()
    estimate_figure.draw(rows, plot)
    assert plot.exists()
