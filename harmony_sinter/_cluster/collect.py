"""`sinter.collect` for a Dask cluster."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import sinter

from harmony_sinter._cluster.dispatch import Dispatcher
from harmony_sinter._cluster.ledger import Ledger
from harmony_sinter._cluster.worker import Job
from harmony_sinter._files import statistics
from harmony_sinter._files.models import read_circuit_text
from harmony_sinter._files.text import Path
from harmony_sinter._running.status import OnRefusal, StatusPrinter, describe

if TYPE_CHECKING:
    import distributed

Decoders = Mapping[str, sinter.Decoder | sinter.Sampler]

_SHOTS_PER_CALL = 4096  # Stim and NumPy have shed their overhead per call by here.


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
) -> list[sinter.TaskStats]:
    """Collects statistics as `sinter.collect` does, on the workers of a Dask cluster.

    Args:
        client: A client of the cluster, whose scheduler and workers have this version of the package.
        tasks, decoders, custom_decoders: What to sample, and what to decode it with.
        max_shots, max_errors, custom_error_count_key: When each task is finished.
        save_resume_filepath, existing_data_filepaths: The CSV to append to, and others whose rows count too.
        progress_callback, print_progress: How to report progress.
        count_observable_error_combos, count_detection_events: Which custom counts to keep.
        start_batch_size, max_batch_size, max_batch_seconds: Limits on a batch.

    All but `client` mean what they do in `sinter.collect`.

    Returns:
        The total for each task, existing data included, under sinter's own strong ids.

    Raises:
        RuntimeError: A worker failed or has another version, or the scheduler was lost. Finished batches are
            already in `save_resume_filepath`.

    Examples:
        >>> import distributed, harmony_sinter, sinter
        >>> task = sinter.Task(circuit=harmony_sinter.paper_circuit("repetition", distance=3, p=0.05))
        >>> with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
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
    with statistics.resuming(save_resume_filepath, existing_data_filepaths) as (existing, record):
        updates = iter_collect_on_cluster(
            client,
            tasks=_with_decoders(tasks, [decoders] if isinstance(decoders, str) else list(decoders or ())),
            custom_decoders=custom_decoders or {},
            options=sinter.CollectionOptions(
                max_shots=max_shots,
                max_errors=max_errors,
                start_batch_size=start_batch_size,
                max_batch_size=max_batch_size,
                max_batch_seconds=max_batch_seconds,
            ),
            existing=existing,
            custom_error_count_key=custom_error_count_key,
            count_observable_error_combos=count_observable_error_combos,
            count_detection_events=count_detection_events,
            on_refusal=_raise_refusal,
        )
        totals = existing
        with contextlib.closing(updates):
            status = StatusPrinter(enabled=print_progress)
            for progress in updates:
                for row in progress.new_stats:
                    record(row)
                totals = statistics.totals([*totals, *progress.new_stats])
                status.show(progress.status_message)
                if progress_callback is not None:
                    progress_callback(progress)
        return totals


def iter_collect_on_cluster(
    client: "distributed.Client",
    *,
    tasks: Iterable[sinter.Task],
    custom_decoders: Decoders,
    options: sinter.CollectionOptions,
    existing: list[sinter.TaskStats],
    custom_error_count_key: str | None,
    count_observable_error_combos: bool,
    count_detection_events: bool,
    on_refusal: OnRefusal,
) -> Generator[sinter.Progress, None, None]:
    """Yields progress as `sinter.iter_collect` does. Each task names its decoder."""
    import cloudpickle

    known = {**sinter.BUILT_IN_SAMPLERS, **custom_decoders}
    dispatcher = Dispatcher(client, on_refusal)
    for task in tasks:
        limits = task.collection_options.combine(options)
        if limits.max_shots is None:
            raise ValueError(f"No max_shots is set for {describe(task)}.")
        if task.decoder not in known:
            raise ValueError(f"Unknown decoder {task.decoder!r}. Pass it in custom_decoders.")
        if isinstance(known[task.decoder], sinter.Sampler) and (
            count_detection_events or count_observable_error_combos
        ):
            raise ValueError(f"{task.decoder} is a sampler, so it cannot count detection events or error combos.")
        job = Job(
            task=_edited(task, circuit=None),
            circuit_text=read_circuit_text(task.circuit_path) if task.circuit is None else str(task.circuit),
            decoder=known[task.decoder],
            shots_per_call=limits.max_batch_size or _SHOTS_PER_CALL,
            count_detection_events=count_detection_events,
            count_error_combos=count_observable_error_combos,
            error_key=custom_error_count_key,
        )
        dispatcher.add(task, cloudpickle.dumps(job), Ledger(limits, custom_error_count_key, sinter.AnonTaskStats()))
    yield from dispatcher.run(existing)


def _with_decoders(tasks: Iterable[sinter.Task], decoders: list[str]) -> Iterator[sinter.Task]:
    for task in tasks:
        if task.decoder is None and not decoders:
            raise ValueError("A task names no decoder. Set its `decoder`, or pass `decoders`.")
        for decoder in decoders if task.decoder is None else [task.decoder]:
            yield _edited(task, decoder=decoder)


def _edited(task: sinter.Task, **changes: object) -> sinter.Task:
    fields = {name: value for name, value in vars(task).items() if not name.startswith("_")}
    return sinter.Task(**{**fields, **changes}, skip_validation=True)


def _raise_refusal(task: sinter.Task, error: Exception) -> None:
    error.add_note(f"Raised on a worker, for {describe(task)}.")
    raise error
