"""The time and memory of one decoder, in a process of its own."""

import pathlib
import re
import sys
from dataclasses import dataclass

import stim

from benchmarks.cases import Cases
from benchmarks.contest import contest
from benchmarks.decoders import decoder_named
from harmony_sinter._sampling.adapter import imported

_GIB = 2**30


@dataclass(frozen=True)
class Costs:
    """`peak_gib` is the whole process's, and `added_gib` the part of it that came after the imports."""

    compile_seconds: float
    seconds_per_shot: float
    peak_gib: float
    added_gib: float


def costs(name: str, circuit: stim.Circuit, shots: int) -> Costs:
    """Call it through `in_new_process`."""
    decoder = imported(decoder_named(name))
    before = peak_bytes()
    case = Cases(None, 1).sampled("", circuit, shots)
    score = contest(case, {name: decoder})[name]
    peak = peak_bytes()
    return Costs(score.compile_seconds, score.seconds_per_shot, peak / _GIB, (peak - before) / _GIB)


def peak_bytes() -> int:
    if sys.platform == "linux":  # Here getrusage would start from the peak of the parent process.
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+) kB", pathlib.Path("/proc/self/status").read_text())[0])
    import resource  # Windows has none.

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
