"""Which file holds which figure."""

import pathlib
from collections.abc import Callable, Iterable

from matplotlib.figure import Figure

from paper.figures import appendix, ensembles, layered, thresholds
from paper.figures.diagrams import draw_correlated_matching, draw_edge_decomposition
from paper.plan import CIRCUIT, PHENOMENOLOGICAL, REPETITION
from paper.table import Table

FIGURES: dict[int, tuple[str, Callable[[Table], Figure]]] = {
    1: ("correlated_matching", lambda _: draw_correlated_matching()),
    2: ("pooling", ensembles.draw_poolings),
    3: ("edge_decomposition", lambda _: draw_edge_decomposition()),
    4: ("repetition", lambda table: ensembles.draw_study(table, 4, REPETITION, [REPETITION.main_p])),
    5: ("phenomenological", lambda table: ensembles.draw_study(table, 5, PHENOMENOLOGICAL, [PHENOMENOLOGICAL.main_p])),
    6: ("circuit_level", lambda table: ensembles.draw_study(table, 6, CIRCUIT, [CIRCUIT.main_p])),
    7: ("layered", layered.draw_layered),
    8: ("tnml_convergence", appendix.draw_convergence),
    9: ("thresholds", thresholds.draw_thresholds),
    10: ("repetition_rates", lambda table: ensembles.draw_study(table, 10, REPETITION, REPETITION.all_p)),
    11: (
        "phenomenological_rates",
        lambda table: ensembles.draw_study(table, 11, PHENOMENOLOGICAL, PHENOMENOLOGICAL.all_p),
    ),
    12: ("circuit_level_rates", lambda table: ensembles.draw_study(table, 12, CIRCUIT, CIRCUIT.all_p)),
}
ADJACENCY_PATH = "figures/appendix_adjacency.png"


def figure_path(number: int) -> str:
    """Returns the path within a results folder."""
    return f"figures/fig{number:02}_{FIGURES[number][0]}.png"


def draw_figures(table: Table, folder: pathlib.Path, numbers: Iterable[int]) -> None:
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for number in numbers:
        _save(FIGURES[number][1](table), folder / figure_path(number))
        # The matrix belongs to the appendix on tensor networks.
        if number == 8:
            _save(appendix.draw_adjacency(), folder / ADJACENCY_PATH)


def _save(figure: Figure, path: pathlib.Path) -> None:
    figure.savefig(path, dpi=110, metadata={"Software": None})
