"""Compile time, run time and memory on very large models, each in a process of its own."""

import multiprocessing
import sys
import time
from collections.abc import Iterator

from harmony_sinter._benchmark.cases import Cases
from harmony_sinter._benchmark.contest import BASELINE, compile_any
from harmony_sinter._benchmark.rows import Row

_NAME = "harmony_mle_100"


def scaling(cases: Cases) -> Iterator[Row]:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        peer, short, long = (
            pool.apply(_costs, job) for job in ((BASELINE, 25, 1), (_NAME, 25, cases.scaled(10)), (_NAME, 250, 2))
        )
    case = "circuit d=25, p=0.001, 25 rounds"
    yield Row(case, _NAME, f"compile time / {BASELINE}", short[0] / peer[0], 5, f"{short[0]:.2f} / {peer[0]:.2f} s")
    yield Row(case, _NAME, "peak memory in GiB", short[2], 1.5, "the whole process")
    for quantity, unit, few, many in zip(
        ("compile time", "time per shot", "peak memory"), ("s", "s", "GiB"), short, long, strict=True
    ):
        counts = f"{many:.2f} / {few:.2f} {unit}"
        yield Row("circuit d=25, p=0.001", _NAME, f"{quantity}, 250 rounds / 25", many / few, 12, counts)


def _costs(name: str, rounds: int, shots: int) -> tuple[float, float, float]:
    """Seconds until a blank shot is decoded, seconds per real shot, and peak GiB."""
    import resource  # Windows has none.

    case = Cases(None, 1).paper("circuit", 25, 0.001, shots, rounds)
    began = time.process_time()
    decode = compile_any(name, case.dem)
    decode(0 * case.events[:1])
    compiled = time.process_time()
    decode(case.events)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return compiled - began, (time.process_time() - compiled) / len(case.events), peak / 2**30
