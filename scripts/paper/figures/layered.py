"""Figure 7: accuracy against the expected number of decodes."""

from matplotlib.figure import Figure

from harmony_sinter._statistics.plotting import RED
from paper import plan
from paper.curves import Curve
from paper.figures import style
from paper.fits import improvement_per_round
from paper.plan import CIRCUIT, CORRELATED, SIZES, Point
from paper.table import Table


def draw_layered(table: Table) -> Figure:
    """Gives each distance a panel, since their intervals overlap."""
    title = "Figure 7. Layered decoding of the surface code, circuit-level, p = 0.004"
    figure, grid = style.new_figure(title, 13, 8, 2, 3)
    drawn = []
    for axes, d in zip(grid.flat, CIRCUIT.distances, strict=False):
        point, colour = CIRCUIT.point(d), style.DISTANCE_COLOURS[d]
        plain = _gains(table, point, {plan.ensemble("mle", size): size for size in SIZES})
        layered = _gains(table, point, dict.fromkeys(map(plan.layered, plan.FIRST_LAYERS)))
        style.draw_curve(axes, plain, style.GREY, linestyle=style.DOTTED, markerfacecolor="white")
        style.draw_curve(axes, layered, colour, linewidth=1.8)
        style.draw_curve(axes, _gains(table, point, {plan.FAST: None}), RED, marker="*", markersize=13)
        drawn += [plain, layered]
        axes.axhline(1, color=style.GREY, linewidth=0.8)
        axes.set_title(f"d = {d}")
        style.log_x(axes, "expected decodes per shot", (1, 2, 4, 10, 30, 100), (0.8, 130))
        style.finish(axes, "improvement in error per round\nover correlated matching" if d in (3, 9) else "")
    plain_marks = {"linestyle": style.DOTTED, "marker": "o", "markerfacecolor": "white"}
    keys = [
        style.key("one ensemble of 1 to 100 members", style.GREY, **plain_marks),
        style.key(f"layered, $N_2$ = 100,\n$N_1$ = {', '.join(map(str, plan.FIRST_LAYERS))}", marker="o"),
        style.key("harmony_fast (not in the paper)", RED, marker="*", markersize=13, linestyle="none"),
        *style.caveat_keys(drawn),
    ]
    grid[1, 2].axis("off")
    grid[1, 2].legend(handles=keys, loc="center", frameon=False, labelspacing=1.2)
    return figure


def _gains(table: Table, point: Point, decodes: dict[str, int | None]) -> Curve:
    """Takes each decoder's decodes per shot, or None where they were counted."""
    pairs = {
        cost or table.per_shot(point, name, "decodes"): table.drawn_pair(point, name, CORRELATED)
        for name, cost in decodes.items()
        if cost or table.row(point, name).shots
    }
    return Curve.of(pairs, lambda pair: improvement_per_round(pair, point.rounds))
