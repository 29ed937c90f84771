"""`sinter.collect` for a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import sinter

from harmony_sinter._collect.single import Counting, SingleJob
from harmony_sinter._collect.tasks import check_jobs, iter_collect
from harmony_sinter._files import statistics
from harmony_sinter._files.appending import resuming
from harmony_sinter._files.text import Path
from harmony_sinter._sampling.jobs import Experiment, Job, describe
from harmony_sinter._sampling.status import StatusPrinter
from harmony_sinter._sampling.workers.cluster import ClusterWorkers

if TYPE_CHECKING:
    import distributed

Decoders = Mapping[str, sinter.Decoder | sinter.Sampler]


def collect_on_cluster(
    client: "distributed.Client",
    *,
    tasks: Iterable[sinter.Task],
    decoders: Iterable[str] | None = None,
    custom_decoders: Decoders | None = None,
    max_shots: int | None = None,
    max_errors: int | None = None,
    save_resume_filepath: Path | None = None,
    existing_data_filepaths: Iterable[Path] = (),
    progress_callback: Callable[[sinter.Progress], None] | None = None,
    print_progress: bool = False,
    custom_error_count_key: str | None = None,
    count_observable_error_combos: bool = False,
    count_detection_events: bool = False,
    start_batch_size: int | None = None,
    max_batch_size: int | None = None,
    max_batch_seconds: float | None = None,
    hint_num_tasks: int | None = None,
) -> list[sinter.TaskStats]:
    """Collects statistics as `sinter.collect` does, on the workers of a Dask cluster.

    Args:
        client: A client of the cluster, whose workers have the same version and commit of this package.
        tasks: What to sample.
        decoders: The names of the decoders.
        custom_decoders: Those that sinter does not know, by name.
        max_shots: A task is finished at so many shots.
        max_errors: It is also finished at so many errors.
        custom_error_count_key: The custom count to take for the errors.
        save_resume_filepath: The CSV to append to.
        existing_data_filepaths: Others whose rows count too.
        progress_callback: Is given the progress.
        print_progress: Whether to print it.
        count_observable_error_combos: Whether to count each set of wrong observables.
        count_detection_events: Whether to count the events.
        start_batch_size: The shots of the first batch.
        max_batch_size: The most shots of a batch.
        max_batch_seconds: The longest time of a batch.
        hint_num_tasks: Ignored, since the tasks are counted before any is run.

    All but `client` mean what they do in `sinter.collect`.

    Returns:
        The total for each task, existing data included, under sinter's own strong ids.

    Raises:
        ValueError: The arguments are not valid, or another run is collecting into `save_resume_filepath`.
        RuntimeError: A worker failed or has other code, a task keeps killing workers, or the scheduler was lost.
            Finished batches are already in `save_resume_filepath`.

    Examples:
        >>> import distributed, harmony_sinter, sinter
        >>> task = sinter.Task(circuit=harmony_sinter.paper_circuit("repetition", distance=3, p=0.05))
        >>> loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        >>> with distributed.Client(processes=False, n_workers=1, **loopback) as client:
        ...     (stats,) = harmony_sinter.collect_on_cluster(
        ...         client,
        ...         tasks=[task],
        ...         decoders=["harmony_fast"],
        ...         custom_decoders=harmony_sinter.sinter_decoders(),
        ...         max_shots=100,
        ...     )
        >>> stats.shots
        100
    """
    options = sinter.CollectionOptions(
        max_shots=max_shots,
        max_errors=max_errors,
        start_batch_size=start_batch_size,
        max_batch_size=max_batch_size,
        max_batch_seconds=max_batch_seconds,
    )
    limits = _jobs_with_limits(
        tasks,
        [decoders] if isinstance(decoders, str) else list(decoders or ()),
        {**sinter.BUILT_IN_SAMPLERS, **(custom_decoders or {})},
        Counting(count_detection_events, count_observable_error_combos, custom_error_count_key),
        options,
    )
    check_jobs(list(limits))
    status = StatusPrinter(enabled=print_progress)
    with (
        resuming(save_resume_filepath, existing_data_filepaths) as (existing, record),
        contextlib.closing(ClusterWorkers(client)) as workers,
    ):
        totals = {row.strong_id: row for row in existing}
        for progress in iter_collect(workers, limits, existing, _raise_refusal, is_stored=bool(save_resume_filepath)):
            statistics.add_rows(totals, map(record, progress.new_stats))
            status.show(progress.status_message)
            if progress_callback is not None:
                progress_callback(progress)
        return list(totals.values())


def _jobs_with_limits(
    tasks: Iterable[sinter.Task],
    labels: list[str],
    known: Decoders,
    counting: Counting,
    options: sinter.CollectionOptions,
) -> dict[SingleJob, sinter.CollectionOptions]:
    jobs = {}
    for task in tasks:
        experiment, limits = Experiment.of(task), task.collection_options.combine(options)
        if task.decoder is None and not labels:
            raise ValueError("A task names no decoder. Set its `decoder`, or pass `decoders`.")
        if limits.max_shots is None:
            raise ValueError(f"No max_shots is set for {experiment.name}.")
        for label in labels if task.decoder is None else [task.decoder]:
            if label not in known:
                raise ValueError(f"Unknown decoder {label!r}. Pass it in custom_decoders.")
            jobs[SingleJob(experiment, label, known[label], counting, limits.max_batch_size)] = limits
    return jobs


def _raise_refusal(job: Job, errors: dict[str, Exception]) -> None:
    (error,) = errors.values()
    error.add_note(f"Raised on a worker, for {describe(job)}.")
    raise error
