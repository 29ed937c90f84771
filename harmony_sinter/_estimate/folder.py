"""Runs many estimates, and keeps them and their work in a folder."""

import contextlib
import dataclasses
import pathlib
import warnings
from collections.abc import Sequence

from harmony_sinter._estimate import curves
from harmony_sinter._estimate.job import EstimateJob
from harmony_sinter._estimate.method import Method
from harmony_sinter._estimate.rows import Row, as_csv
from harmony_sinter._estimate.schedule import EstimateSchedule, Task
from harmony_sinter._estimate.store import Store
from harmony_sinter._files.folder import attempt_to_write, replace_figure, sole_writer_in
from harmony_sinter._files.output import replace_text
from harmony_sinter._files.text import FileError, Path, printable
from harmony_sinter._sampling.collector import Collector
from harmony_sinter._sampling.status import StatusPrinter
from harmony_sinter._sampling.workers import Workers

TABLE = "estimates.csv"
REPORT = "estimates.txt"
PLOT = "estimates.png"
WORK = "work.sqlite"


@dataclasses.dataclass(frozen=True)
class Goal:
    """`max_seconds` is for each estimate, in this run. `target` is a rate per round."""

    relative_error: float
    max_seconds: float | None = None
    seed: int | None = None
    target: float | None = None


def run_estimates(
    jobs: Sequence[EstimateJob],
    goal: Goal,
    *,
    workers: contextlib.AbstractContextManager[Workers],
    out: Path | None,
    status: StatusPrinter,
) -> tuple[list[Row], bool]:
    """Returns a row for each job that was not refused, and whether every file could be written.

    `out` also keeps the rows of earlier runs, even after Ctrl-C.
    """
    work = None if out is None else pathlib.Path(out, WORK)
    if work and (table := work.with_name(TABLE)).exists() and not work.exists():
        raise FileError(f"{table} has no {WORK} beside it to resume from. Move it, or choose another folder.")
    with sole_writer_in(out, TABLE), contextlib.closing(Store(work)) as store:
        seed = store.own_seed if goal.seed is None else goal.seed
        tasks = [Task(job, Method(goal.relative_error), seed, store, goal.max_seconds) for job in jobs]
        earlier = [Row(**fields) for fields in store.rows]
        rows = list(earlier)
        own: dict[Task, Row] = {}

        def on_close(task: Task) -> None:
            if task.refusal is not None:
                if all(other.refusal is not None for other in tasks):
                    raise ValueError(task.refusal)
                warnings.warn(task.refusal, stacklevel=1)
                return
            own[task] = _row_of(task, rows)
            earlier[:] = [row for row in earlier if not own[task].replaces(row)]
            rows[:] = [*earlier, *(own[each] for each in tasks if each in own)]
            store.rows = [dataclasses.asdict(row) for row in rows]
            if out is not None:
                replace_text(pathlib.Path(out, TABLE), as_csv(rows))

        try:
            with workers as started:
                for progress in Collector(started).run(EstimateSchedule(tasks, on_close)):
                    status.show(progress.status_message)
        finally:
            is_saved = out is None or not own or _write_pages(pathlib.Path(out), rows, goal.target)
        return [own[task] for task in tasks if task in own], is_saved


def report(rows: Sequence[Row], target: float | None) -> str:
    blocks = [f"{printable(row.decoder)} on {printable(row.circuit)}\n{row.text}" for row in rows]
    for curve in curves.against_distance(rows):
        if lines := curves.describe_fit(curve, target):
            blocks.append("\n  ".join([printable(curve.name), *lines]))
    return "\n\n".join(blocks)


def _row_of(task: Task, stored: Sequence[Row]) -> Row:
    """A run that asked for less, or had less time, does not undo a better estimate that it agrees with."""
    experiment, finding = task.job.experiment, task.finding
    for row in stored:
        if task.has_restarted or row.source.split()[-1] != task.job.identity:
            continue
        if not finding.problems:
            is_better = row.converged and row.source == task.seed
            is_better &= row.decoded_shots > task.decoded or row.rate == finding.rate.value
        elif task.has_ended:
            is_better = False  # More work has shown that it had not converged.
        else:
            is_better = row.converged or row.decoded_shots > task.decoded
        if is_better and row.low <= finding.rate.high and finding.rate.low <= row.high:
            return dataclasses.replace(row, circuit=experiment.name, json_metadata=experiment.task.json_metadata)
    return Row.of(task)


def _write_pages(out: pathlib.Path, rows: Sequence[Row], target: float | None) -> bool:
    def draw(path: pathlib.Path) -> None:
        from harmony_sinter._estimate.plot import draw_estimates  # Workers need not load it.

        replace_figure(path, draw_estimates(rows, target))

    has_report = attempt_to_write(out / REPORT, lambda path: replace_text(path, f"{report(rows, target)}\n"))
    return attempt_to_write(out / PLOT, draw) and has_report
