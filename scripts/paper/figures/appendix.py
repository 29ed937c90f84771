"""Figure 8, and the adjacency matrix of the paper's appendix."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._statistics.intervals import Pair, Rate
from paper import plan
from paper.figures import style
from paper.table import Table


def draw_convergence(table: Table) -> Figure:
    title = "Figure 8. Convergence of TNML: surface code, phenomenological, p = 0.04, d rounds"
    figure, grid = style.new_figure(title, 13, 7.5, 2, 3, sharey="row")
    largest = plan.BOND_DIMENSIONS[-1]
    for (rates, changes), d in zip(grid.T, plan.CONVERGENCE_DISTANCES, strict=True):
        point, colour = plan.PHENOMENOLOGICAL.point(d), style.DISTANCE_COLOURS[d]
        shots = 0
        for gauge in (True, False):
            # Rows also hold other figures' shots. The pairs hold only those that every bond dimension shared.
            names = {chi: plan.mps(chi, gauge=gauge) for chi in plan.BOND_DIMENSIONS}
            pairs = {chi: pair for chi, name in names.items() if (pair := table.pair(point, name, plan.mps(largest)))}
            failures = {chi: pair.this.per_shot() for chi, pair in pairs.items()}
            if gauge and pairs:
                reference = next(iter(pairs.values())).reference
                failures[largest], shots = reference.per_shot(), reference.shots
            differing = {chi: Rate(p.split, p.shots).per_shot() for chi, p in pairs.items() if isinstance(p, Pair)}
            marks: dict[str, Any] = (
                {} if gauge else {"linestyle": style.DASHED, "marker": "s", "markerfacecolor": "white"}
            )
            style.draw_points(rates, failures, colour, dodge=1 if gauge else 1.04, **marks)
            style.draw_points(changes, differing, colour, dodge=1 if gauge else 1.04, **marks)
        rates.set_title(f"d = {d}, {shots:,} shots")
        for axes in (rates, changes):
            style.log_x(axes, r"bond dimension $\chi$", plan.BOND_DIMENSIONS, (1.7, 1.2 * largest))
        changes.set_yscale("symlog", linthresh=1e-3, linscale=0.5)
        changes.set_ylim(-1e-4, 0.6)
        first = d == plan.CONVERGENCE_DISTANCES[0]
        style.finish(rates, "logical error per shot" if first else "", log=True)
        style.finish(changes, f"share of shots decoded otherwise\nthan at gauged $\\chi$ = {largest}" if first else "")
    keys = [
        style.key("with the gauge (default)", marker="o"),
        style.key("without", linestyle=style.DASHED, marker="s", markerfacecolor="white"),
    ]
    style.add_legend(figure, keys, 2)
    return figure


def draw_adjacency() -> Figure:
    figure, grid = style.new_figure("Error mechanisms against detectors, d = 5, 5 rounds", 9, 7, 1, 2)
    for axes, study in zip(grid.flat, (plan.PHENOMENOLOGICAL, plan.CIRCUIT), strict=True):
        model = read_mechanisms(plan.Point(study.family, study.main_p, 5, 5).circuit().detector_error_model())
        rows = sorted(model.detectors[i].tolist() for i in range(len(model.detectors)))
        y = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        axes.plot(np.concatenate(rows), y, "s", color="black", markersize=1.4, markeredgewidth=0)
        axes.set(xlim=(-1, model.num_detectors), ylim=(len(rows), -1), title=study.title)
        axes.set(xlabel=f"detector (of {model.num_detectors})", ylabel=f"error mechanism (of {len(rows):,})")
    return figure
