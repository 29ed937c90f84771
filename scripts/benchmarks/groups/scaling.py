"""Compile time, run time and memory on very large models."""

from collections.abc import Iterator

from benchmarks.cases import Cases
from benchmarks.costs import costs
from benchmarks.rows import BASELINE, Evidence, Row, two_figures
from benchmarks.timing import in_new_process
from harmony_sinter._paper_circuit import paper_circuit

_NAME = "harmony_mle_100"


def scaling(cases: Cases) -> Iterator[Row]:
    peer, short, long = (
        in_new_process(costs, name, paper_circuit("circuit", distance=25, p=0.001, rounds=rounds), shots)
        for name, rounds, shots in ((BASELINE, 25, 1), (_NAME, 25, cases.scaled(10)), (_NAME, 250, 2))
    )
    case = "circuit d=25, p=0.001, 25 rounds"
    evidence = two_figures(short.compile_seconds, peer.compile_seconds, "s", ".2f")
    yield Row(case, _NAME, f"compile time / {BASELINE}", short.compile_seconds / peer.compile_seconds, 5, evidence)
    yield Row(case, _NAME, "peak memory in GiB", short.peak_gib, 1.5, Evidence("the whole process"))
    for quantity, unit, few, many in (
        ("compile time", "s", short.compile_seconds, long.compile_seconds),
        ("time per shot", "s", short.seconds_per_shot, long.seconds_per_shot),
        ("peak memory", "GiB", short.peak_gib, long.peak_gib),
    ):
        evidence = two_figures(many, few, unit)
        yield Row("circuit d=25, p=0.001", _NAME, f"{quantity}, 250 rounds / 25", many / few, 12, evidence)


GROUPS = {"scaling": scaling}
