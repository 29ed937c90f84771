"""Processor time: of one call, of several in turn, and in a process of its own."""

import concurrent.futures
import multiprocessing
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

_T = TypeVar("_T")


def timed(call: Callable[..., _T], *arguments: Any, **keywords: Any) -> tuple[_T, float]:
    """Its result, and the seconds that it took."""
    start = time.process_time()
    return call(*arguments, **keywords), time.process_time() - start


def in_turns(
    calls: Mapping[Any, Callable[[Any], Any]], inputs: Sequence[Any] | np.ndarray, turn: int = 1
) -> tuple[dict[Any, float], dict[Any, list[Any]]]:
    """The seconds of each call on all inputs, and its results.

    The calls take turns after so many inputs, so that a busy machine slows them alike. The first also warms them up.
    """
    seconds = dict.fromkeys(calls, 0.0)
    results: dict[Any, list[Any]] = {name: [] for name in calls}
    for call in calls.values():
        call(inputs[0])
    for start in range(0, len(inputs), turn):
        part = list(inputs[start : start + turn])
        for name, call in calls.items():
            seconds[name] += timed(results[name].extend, map(call, part))[1]
    return seconds, results


def in_new_process(call: Callable[..., _T], *arguments: Any) -> _T:
    """Nothing else then adds to its peak of memory."""
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(call, *arguments).result()
