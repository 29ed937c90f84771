"""The matching decoders' targets, in groups that can run one at a time."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import sources
from benchmarks.cases import Case, Cases
from benchmarks.contest import contest, decode_soft
from benchmarks.decoders import LIFTED_MEMBER
from benchmarks.rows import BASELINE, Count, Evidence, Row, failure_row, time_row
from harmony_sinter._decoders.events import pack


def paper_accuracy(cases: Cases) -> Iterator[Row]:
    case = cases.paper("circuit", 5, 0.004, 100_000)
    scores = contest(case, [BASELINE, "harmony_correlated", "harmony_layered_4_100"])
    yield failure_row(case, scores, "harmony_correlated", 0.92)
    yield failure_row(case, scores, "harmony_layered_4_100", 0.80)
    case = cases.paper("phenomenological", 5, 0.04, 30_000)
    yield failure_row(case, contest(case, [BASELINE, "harmony_mle_100"]), "harmony_mle_100", 0.87)
    case = cases.paper("repetition", 7, 0.05, 15_000)
    scores = contest(case, ["harmony_mwpm", "harmony_vote_100"])
    yield failure_row(case, scores, "harmony_vote_100", 0.975, "harmony_mwpm")


def speed(cases: Cases) -> Iterator[Row]:
    for p, limit in ((0.004, 1.0), (0.001, 0.6)):
        for distance in (7, 9, 11):
            case = cases.paper("circuit", distance, p, 8192)
            limits = {"harmony_fast": limit}
            if (distance, p) in ((7, 0.004), (11, 0.001)):
                limits |= {"harmony_correlated": 0.5, LIFTED_MEMBER: 0.9}
            scores = contest(case, [BASELINE, *limits])
            yield from (time_row(case, scores, name, limit) for name, limit in limits.items())


def fast_si1000(cases: Cases) -> Iterator[Row]:
    for distance, shots, limit in ((7, 400_000, 0.74), (9, 800_000, 0.66)):
        case = cases.si1000(distance, shots)
        scores = contest(case, [BASELINE, "harmony_fast"])
        yield failure_row(case, scores, "harmony_fast", limit)
        yield time_row(case, scores, "harmony_fast", 1.0)


def fast_against_ensemble(cases: Cases) -> Iterator[Row]:
    for rounds, shots, limit in ((14, 105_000, 1.03), (140, 11_000, 0.999)):
        case = cases.paper("circuit", 7, 0.004, shots, rounds)
        scores = contest(case, ["harmony_mle_100", "harmony_fast"])
        yield failure_row(case, scores, "harmony_fast", limit, "harmony_mle_100")


def best_against_networks(cases: Cases) -> Iterator[Row]:
    for case, network in (
        (cases.paper("repetition", 7, 0.05, 5000), "harmony_tnml_exact"),
        (cases.paper("phenomenological", 5, 0.04, 10_000), "harmony_tnml_8"),
    ):
        yield failure_row(case, contest(case, ["harmony_best", network]), "harmony_best", 1.02, network)
    for rounds, shots in ((5, 10_000), (11, 3000)):
        case, published = cases.sycamore(5, rounds, shots)
        peer = "published tensor network"
        counts = contest(case, ["harmony_best"]) | {peer: Count(len(published), case.failures(published))}
        yield failure_row(case, counts, "harmony_best", 1.02, peer)


def confidence(cases: Cases) -> Iterator[Row]:
    for case in (cases.paper("circuit", 5, 0.004, 60_000), cases.si1000(7, 220_000)):
        for name in ("harmony_fast", "harmony_best"):
            soft = decode_soft(name, case.dem, case.events)
            wrong = np.any(pack(soft.predictions) != case.flips, axis=1)
            actual, predicted = int(wrong.sum()), float(np.sum(1 - soft.confidence))
            factor = max(predicted / actual, actual / predicted) if actual else math.nan
            form = "{predicted:.0f} predicted, {actual:,} actual in {shots:,}"
            evidence = Evidence(form, predicted=predicted, actual=actual, shots=len(wrong))
            yield Row(case.name, name, "factor between predicted and actual failures", factor, 1.25, evidence)
            kept = wrong[np.argsort(soft.confidence, kind="stable")[len(wrong) // 10 :]]
            ratio = kept.mean() / wrong.mean() if actual else math.nan
            evidence = Evidence("{left:,} of {failures:,} failures are left", left=kept.sum(), failures=actual)
            yield Row(case.name, name, "error rate without the least confident 10% / with", ratio, 1 / 8, evidence)


def third_party(cases: Cases) -> Iterator[Row]:
    ratios = []
    for name, path in sorted(_third_party_files(cases).items()):
        case = cases.third_party(path, 20_000, Path(name).stem)
        try:
            scores = contest(case, ["harmony_mle_10", "harmony_fast", "pymatching"])
        except ValueError as refusal:
            yield _refusal_row(case, "harmony_mle_10", refusal)
            continue
        # Where few errors decompose, plain PyMatching can do better on sinter's model.
        as_given = contest(dataclasses.replace(case, circuit=None), ["pymatching"])["pymatching"]
        scores["pymatching"] = min(scores["pymatching"], as_given, key=lambda count: count.failures)
        row = failure_row(case, scores, "harmony_mle_10", 1.0, "pymatching")
        yield row
        yield failure_row(case, scores, "harmony_fast", None, "pymatching")
        try:
            yield failure_row(case, scores | contest(case, [BASELINE]), "harmony_fast", None)
        except ValueError as refusal:
            yield _refusal_row(case, BASELINE, refusal)
        if "^" in str(case.dem):
            ratios.append(row.value)
    yield Row(
        "files with decomposed hyperedges",
        "harmony_mle_10",
        "mean of the above",
        float(np.nanmean(ratios)),
        0.85,
        Evidence("{files:d} files", files=len(ratios)),
    )


def _refusal_row(case: Case, name: str, refusal: ValueError) -> Row:
    return Row(case.name, name, "refused", math.nan, None, Evidence("{note}", note=str(refusal).partition(":")[0]))


def _third_party_files(cases: Cases) -> dict[str, Path]:
    """Those of the known files that are present, and any others in circuits/."""
    files: dict[str, Path] = {}
    with contextlib.suppress(FileNotFoundError):
        files |= {path.name: path for path in cases.path("circuits").iterdir() if path.suffix in (".stim", ".dem")}
    for name, upstream in sources.THIRD_PARTY.items():
        with contextlib.suppress(FileNotFoundError):
            files[name] = cases.path(upstream)
    if not files:
        raise FileNotFoundError("it needs a clone such as tesseract-decoder in the folder given by --data")
    return files


def undecomposed(cases: Cases) -> Iterator[Row]:
    case = cases.paper("circuit", 5, 0.004, 100_000)
    bare = Case(case.name, type(case.dem)(str(case.dem).replace(" ^", "")), case.events, case.flips)
    name, peer = "harmony_correlated", "the same, decomposed by Stim"
    yield failure_row(case, contest(bare, [name]) | {peer: contest(case, [name])[name]}, name, 1.03, peer)


GROUPS = {
    group.__name__: group
    for group in (
        speed,
        paper_accuracy,
        undecomposed,
        third_party,
        fast_si1000,
        fast_against_ensemble,
        best_against_networks,
        confidence,
    )
}
