"""Collecting on this machine, with sinter's own workers."""

import copy
import functools
import multiprocessing
import os
import signal
import time
from collections.abc import Generator, Iterator
from typing import Any

import sinter

from harmony_sinter._collect.adapter import Adapter
from harmony_sinter._files.models import model_of_text
from harmony_sinter._running.status import OnRefusal

# Checking in this process for so long costs less than starting others.
_SERIAL_SECONDS = 2


def available_cores() -> list[int]:
    """Under a batch system this process may own only some of the machine's cores."""
    return sorted(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def iter_collect_locally(
    *,
    tasks: list[sinter.Task],
    custom_decoders: dict[str, sinter.Decoder | sinter.Sampler],
    unchecked: set[str],
    existing: list[sinter.TaskStats],
    num_workers: int,
    on_refusal: OnRefusal,
    **options: Any,
) -> Generator[sinter.Progress, None, None]:
    """Runs `sinter.iter_collect` on the tasks that compile: a failure in one of its workers would end them all.

    The decoders named in `unchecked` are not compiled beforehand.
    """
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # Each worker is pinned to one core.
    checked = {
        name: decoder
        for name, decoder in custom_decoders.items()
        if name not in unchecked and not isinstance(decoder, sinter.Sampler)
    }
    usable = []
    for task, error in zip(tasks, _try_all(tasks, checked, existing, num_workers), strict=True):
        if error is None:
            usable.append(task)
        else:
            on_refusal(task, error)
        yield sinter.Progress((), f"Checked {len(usable)}/{len(tasks)} tasks...")
    if not usable:
        return
    try:
        yield from sinter.iter_collect(
            num_workers=num_workers,
            tasks=usable,
            custom_decoders=custom_decoders,
            additional_existing_data=existing,
            **options,
        )
    except (RuntimeError, ValueError) as error:
        if not str(error).startswith("Worker failed"):
            raise
        cause = error.__cause__
        raise ValueError(f"A worker failed with {type(cause).__name__}: {cause}") from error


def _try_all(
    tasks: list[sinter.Task], decoders: dict[str, sinter.Decoder], existing: list[sinter.TaskStats], num_workers: int
) -> Iterator[Exception | None]:
    attempt = functools.partial(_try, decoders=decoders, recorded={stats.strong_id for stats in existing})
    deadline = time.monotonic() + _SERIAL_SECONDS
    done = 0
    while done < len(tasks) and (num_workers == 1 or done == len(tasks) - 1 or time.monotonic() < deadline):
        yield attempt(tasks[done])
        done += 1
    if done < len(tasks):
        processes = min(num_workers, len(tasks) - done)
        # Ctrl-C is for this process, which then ends the others.
        with multiprocessing.get_context("spawn").Pool(
            processes, signal.signal, (signal.SIGINT, signal.SIG_IGN)
        ) as pool:
            yield from pool.imap(attempt, tasks[done:])


def _try(task: sinter.Task, *, decoders: dict[str, sinter.Decoder], recorded: set[str]) -> Exception | None:
    """Returns why the task cannot run, if it cannot."""
    try:
        task = copy.copy(task)
        # Sinter's workers get the circuit as text, with probabilities rounded.
        task.detector_error_model = model_of_text(str(task.circuit))
        if task.decoder in decoders and (not recorded or task.strong_id() not in recorded):
            Adapter(decoders[task.decoder], task.detector_error_model)
    except Exception as error:  # Other people's decoders refuse in every way.
        return error
    return None
