"""Figures 1 and 3: correlated matching and lifting, on a toy model."""

from collections.abc import Collection, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from harmony_sinter._statistics.plotting import BLUE, GREEN, ORANGE, RED
from paper.figures import style, toy
from paper.figures.toy import CHAIN_DETECTORS, EDGES, OBSERVABLE_EDGE, Decoding, Edge

_DETECTOR: dict[str, Any] = {"marker": "o", "markersize": 13, "markeredgecolor": "black", "linestyle": "none"}
_BOUNDARY: dict[str, Any] = {"marker": "s", "markersize": 7, "linestyle": "none"}


def draw_correlated_matching() -> Figure:
    shot = toy.decode_example()
    figure, grid = style.new_figure("Figure 1. Correlated matching", 10, 6, 2, 2)
    truth, first, reweighting, second = grid.flat
    actual = {edge for error in shot.actual for edge in error}

    def outcome(edges: set[Edge]) -> str:
        return "right" if (OBSERVABLE_EDGE in edges) == (OBSERVABLE_EDGE in actual) else "wrong"

    _draw_graph(truth, "The errors: one hyperedge and one edge", shot, actual, RED)
    _draw_hyperedge(truth, shot, RED)
    _draw_graph(first, f"1. First matching: {outcome(shot.first_pass)}", shot, shot.first_pass, BLUE)
    _draw_weights(first, shot.first_weights)
    changed = {edge for edge in EDGES if shot.second_weights[edge] != shot.first_weights[edge]}
    _draw_graph(reweighting, "2. Reweighting by the matched edges", shot, changed, ORANGE)
    _draw_hyperedge(reweighting, shot, style.GREY)
    _draw_weights(reweighting, shot.second_weights)
    _draw_graph(second, f"3. Second matching: {outcome(shot.second_pass)}", shot, shot.second_pass, BLUE)
    _draw_weights(second, shot.second_weights)
    keys = [
        style.key("error", RED, linewidth=5),
        style.key("matched edge", BLUE, linewidth=5),
        style.key("shortened edge", ORANGE, linewidth=5),
        style.key("edge, with weight -ln p", style.GREY),
    ]
    style.add_legend(figure, _common_keys() + keys, 4)
    return figure


def draw_edge_decomposition() -> Figure:
    shot = toy.decode_example()
    figure, grid = style.new_figure("Figure 3. From matched edges to errors", 11, 4.4, 1, 2)
    graph, decomposition = grid.flat
    _draw_graph(graph, "Error hypergraph and matched edges", shot, shot.second_pass, BLUE)
    _draw_hyperedge(graph, shot, style.GREY)
    for edge in EDGES:
        x, y = _middle(edge)
        graph.text(x, y + _outward(edge) * 0.2, _name(edge), ha="center", va="center")

    _frame(decomposition, "Edge decomposition graph")
    for error in [*((edge,) for edge in EDGES), shot.hyperedge]:
        x, y = _middle(error[0])
        end = _middle(error[1])[1] if len(error) == 2 else y + _outward(error[0]) * 0.5
        colour, width = (GREEN, 6) if error in shot.lifted else (style.GREY, 1.2)
        decomposition.plot([x, x], [y, end], color=colour, linewidth=width)
        if len(error) == 1:
            decomposition.plot(x, end, color="black", **_BOUNDARY)
    for edge in EDGES:
        fill, ink = (BLUE, "white") if edge in shot.second_pass else ("white", "black")
        decomposition.plot(*_middle(edge), "o", markersize=22, color=fill, markeredgecolor="black")
        decomposition.text(*_middle(edge), _name(edge), color=ink, ha="center", va="center")
    for axes in grid.flat:
        axes.set_ylim(-0.7, 1.7)
    keys = [style.key("matched edge", BLUE, linewidth=5), style.key("chosen error", GREEN, linewidth=5)]
    style.add_legend(figure, _common_keys() + keys, 5)
    return figure


def _draw_graph(axes: Axes, title: str, shot: Decoding, marked: Collection[Edge], colour: str) -> None:
    _frame(axes, title)
    for edge in EDGES:
        x, y = _middle(edge)
        ink, width = (colour, 6) if edge in marked else (style.GREY, 1.2)
        axes.plot([x - 0.5, x + 0.5], [y, y], color=ink, linewidth=width, solid_capstyle="butt")
    for chain in (0, 1):
        axes.plot([0, CHAIN_DETECTORS + 1], [1 - chain] * 2, color="black", **_BOUNDARY)
        axes.text(-0.15, 1 - chain, "ZX"[chain], ha="right", va="center", fontweight="bold")
        for k in range(CHAIN_DETECTORS):
            fill = RED if chain * CHAIN_DETECTORS + k in shot.events else "white"
            axes.plot(k + 1, 1 - chain, color=fill, **_DETECTOR)
    x, y = _middle(OBSERVABLE_EDGE)
    axes.text(x, y - 0.17, "observable", ha="center", va="center", fontsize=8, style="italic")


def _draw_hyperedge(axes: Axes, shot: Decoding, colour: str) -> None:
    axes.add_patch(Rectangle((shot.hyperedge[0][1], 0), 1, 1, color=colour, alpha=0.25, linewidth=0))


def _draw_weights(axes: Axes, weights: Mapping[Edge, float]) -> None:
    for edge, weight in weights.items():
        x, y = _middle(edge)
        axes.text(x, y + _outward(edge) * 0.2, f"{weight:.1f}", ha="center", va="center")


def _frame(axes: Axes, title: str) -> None:
    axes.set(title=title, xlim=(-0.4, CHAIN_DETECTORS + 1.2), ylim=(-0.5, 1.4), aspect="equal")
    axes.axis("off")


def _common_keys() -> list[object]:
    return [
        style.key("detection event", RED, **_DETECTOR),
        style.key("boundary", "black", **_BOUNDARY),
        Patch(color=style.GREY, alpha=0.25, label="hyperedge"),
    ]


def _middle(edge: Edge) -> tuple[float, float]:
    return edge[1] + 0.5, 1 - edge[0]


def _outward(edge: Edge) -> int:
    return 1 - 2 * edge[0]


def _name(edge: Edge) -> str:
    return f"{'zx'[edge[0]]}{edge[1] + 1}"
