"""Figures 2, 4 to 7 and 10 to 12: accuracy against the size or cost of an ensemble."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harmony_sinter._collect.estimates import Estimate
from harmony_sinter._paper import plan
from harmony_sinter._paper.figures import style
from harmony_sinter._paper.plan import CIRCUIT, CORRELATED, MWPM, SIZES, Point, Study
from harmony_sinter._paper.table import MIN_FAILURES, Table

POOLING_NAMES = {"vote": "vote pooling", "sum": "sum-likelihood pooling", "mle": "most-likely-error pooling"}
_BASELINE_NAMES = {MWPM: "matching", CORRELATED: "correlated matching"}
_POOLING_STYLES = {"vote": (style.RED, "s"), "sum": (style.SKY, "^"), "mle": ("#000000", "o")}


def draw_poolings(table: Table) -> Figure:
    figure, grid = style.new_figure("Figure 2. Pooling methods at d = 7", 11, 7.5, 2, 2)
    for (rates, ratios), point in zip(grid.T, plan.POOLING_POINTS, strict=True):
        study = plan.STUDIES[point.family]
        rates.set_title(f"{study.title}, p = {point.p}")
        for index, (pooling, (colour, marker)) in enumerate(_POOLING_STYLES.items()):
            _draw_ensemble(table, point, pooling, rates, ratios, colour, marker=marker, dodge=1.03 ** (index - 1))
        if level := _rate(table, point, study.baseline):
            style.draw_level(rates, level, "#444444", style.DOTTED, 130)
        _finish_column(rates, ratios, study, style.DOTTED, per_round=True)
    keys = [style.key(POOLING_NAMES[name], colour, marker=marker) for name, (colour, marker) in _POOLING_STYLES.items()]
    style.add_legend(figure, [*keys, style.key("matching (left), correlated (right)", linestyle=style.DOTTED)], 4)
    return figure


def draw_study(table: Table, number: int, study: Study, all_p: Sequence[float]) -> Figure:
    """Draws a column per error rate: the paper's plot, and under it the same data as paired ratios."""
    width = 8 if len(all_p) == 1 else 15
    title = f"Figure {number}. {study.title}"
    figure, grid = style.new_figure(title, width, 9, 2, len(all_p), height_ratios=(3, 2))
    # Figure 12's claim is about where the lines change order, which they do per shot, as in Figure 9.
    per_round = number != CIRCUIT.extended_figure
    for (rates, ratios), p in zip(grid.T, all_p, strict=True):
        rates.set_title(f"p = {p}")
        for d in study.distances:
            point, colour = study.point(d, p), style.DISTANCE_COLOURS[d]
            _draw_ensemble(table, point, study.pooling, rates, ratios, colour, style.dodge_for(d), per_round=per_round)
            dotted, dashed = (MWPM, CORRELATED) if study is CIRCUIT else (study.baseline, plan.tnml(point))
            for decoder, linestyle, x in ((dotted, style.DOTTED, 0.7), (dashed, style.DASHED, 150)):
                if level := _rate(table, point, decoder, per_round):
                    style.draw_level(rates, level, colour, linestyle, x * style.dodge_for(d, 1.06))
            if pair := table.pair(point, dashed, study.baseline):
                style.draw_level(ratios, pair.ratio(), colour, style.DASHED, 150 * style.dodge_for(d, 1.06))
        _finish_column(rates, ratios, study, style.DASHED if study is CIRCUIT else style.DOTTED, per_round)

    baseline = _BASELINE_NAMES[study.baseline]
    dotted, dashed = ("uncorrelated matching", baseline) if study is CIRCUIT else (baseline, "TNML")
    keys = [
        style.key(dotted, linestyle=style.DOTTED),
        style.key(dashed, linestyle=style.DASHED),
        style.key(POOLING_NAMES[study.pooling], marker="o"),
    ]
    style.add_legend(figure, keys + style.distance_keys(study.distances), 3 if len(all_p) == 1 else 8)
    return figure


def draw_layered(table: Table) -> Figure:
    """Gives each distance a panel, since their intervals overlap."""
    title = "Figure 7. Layered decoding of the surface code, circuit-level, p = 0.004"
    figure, grid = style.new_figure(title, 13, 8, 2, 3)
    for axes, d in zip(grid.flat, CIRCUIT.distances, strict=False):
        point, colour = CIRCUIT.point(d), style.DISTANCE_COLOURS[d]

        def gains(decoders: dict[str, int | None], point: Point = point) -> dict[float, Estimate]:
            return {
                size or table.per_shot(point, name, "decodes"): pair.improvement_per_round(point.rounds)
                for name, size in decoders.items()
                if (pair := table.pair(point, name, CORRELATED))
            }

        plain = gains({plan.ensemble("mle", size): size for size in SIZES})
        style.draw_curve(axes, plain, colour, linestyle=style.DOTTED, markerfacecolor="white", alpha=0.7)
        style.draw_curve(axes, gains(dict.fromkeys(map(plan.layered, plan.FIRST_LAYERS))), colour, linewidth=1.8)
        style.draw_curve(axes, gains({plan.FAST: None}), style.RED, marker="*", markersize=13)
        axes.axhline(1, color=style.GREY, linewidth=0.8)
        axes.set_title(f"d = {d}")
        style.log_x(axes, "expected decodes per shot", (1, 2, 4, 10, 30, 100), (0.8, 130))
        style.finish(axes, "improvement in error per round\nover correlated matching" if d in (3, 9) else "")
    keys = [
        style.key("one ensemble of 1 to 100 members", linestyle=style.DOTTED, marker="o", markerfacecolor="white"),
        style.key(f"layered, $N_2$ = 100,\n$N_1$ = {', '.join(map(str, plan.FIRST_LAYERS))}", marker="o"),
        style.key("harmony_fast (not in the paper)", style.RED, marker="*", markersize=13, linestyle="none"),
    ]
    grid[1, 2].axis("off")
    grid[1, 2].legend(handles=keys, loc="center", frameon=False, labelspacing=1.2)
    return figure


def _rate(table: Table, point: Point, decoder: str, per_round: bool = True) -> Estimate | None:
    rate = table.rate(point, decoder)
    if rate is None or rate.errors < MIN_FAILURES:
        return None
    return rate.per_round(point.rounds) if per_round else rate.per_shot()


def _draw_ensemble(
    table: Table,
    point: Point,
    pooling: str,
    rates: Axes,
    ratios: Axes,
    colour: str,
    dodge: float,
    *,
    marker: str = "o",
    per_round: bool = True,
) -> None:
    names = {size: plan.ensemble(pooling, size) for size in SIZES}
    baseline = plan.STUDIES[point.family].baseline
    absolute = {size: rate for size, name in names.items() if (rate := _rate(table, point, name, per_round))}
    relative = {size: pair.ratio() for size, name in names.items() if (pair := table.pair(point, name, baseline))}
    style.draw_curve(rates, absolute, colour, dodge=dodge, marker=marker)
    style.draw_curve(ratios, relative, colour, dodge=dodge, marker=marker)


def _finish_column(rates: Axes, ratios: Axes, study: Study, baseline_style: str, per_round: bool) -> None:
    for axes in (rates, ratios):
        style.log_x(axes, "ensemble size", (1, 2, 3, 5, 10, 30, 100), (0.58, 185))
    ratios.axhline(1, color="#444444", linestyle=baseline_style, linewidth=1.3)
    style.finish(rates, f"logical error per {'round' if per_round else 'shot'}", log=True)
    style.finish(ratios, f"failures relative to {_BASELINE_NAMES[study.baseline]},\nsame shots", log=True)
