"""What is collected for each figure: the circuits, the decoders that share shots, and when to stop."""

import dataclasses
from collections.abc import Collection, Iterator
from typing import Any

import stim

from harmony_sinter._paper_circuit import FAMILIES, Family, paper_circuit, paper_rounds

MWPM = "harmony_mwpm"
CORRELATED = "harmony_correlated"
FAST = "harmony_fast"
EXACT = "harmony_tnml_exact"
PEER = "pymatching-correlated"
# Not a decoder name: marks the rows of a tensor-network decoder that was given gauge=False.
UNGAUGED = "_ungauged"

FIGURES = tuple(range(1, 13))
PASSES = (
    "ensemble",
    "layered",
    "baseline",
    "tensor",
    "convergence",
    "threshold",
    "fast",
    "screened",
    "pair",
    "posterior",
)

DISTANCES = (3, 5, 7, 9, 11)
SIZES = (1, 2, 3, 4, 5, 7, 10, 15, 30, 50, 100)
LARGEST = SIZES[-1]
FIRST_LAYERS = (1, 2, 3, 4, 5, 7, 10)
POOLINGS = ("vote", "sum", "mle")
BOND_DIMENSIONS = (2, 4, 8, 16)
CONVERGENCE_DISTANCES = (5, 7, 9)
CONVERGENCE_SHOTS = 10_000
THRESHOLD_DISTANCES = (3, 5, 7, 9)


@dataclasses.dataclass(frozen=True, order=True)
class Point:
    """One circuit."""

    family: Family
    p: float
    d: int
    rounds: int

    @property
    def metadata(self) -> dict[str, Any]:
        """What `sinter collect --metadata_func auto` reads from the file name. Strong ids depend on its order."""
        return {"family": self.family, "d": self.d, "p": self.p, "r": self.rounds}

    @property
    def file_name(self) -> str:
        return f"family={self.family},d={self.d},p={self.p},r={self.rounds}.stim"

    def circuit(self) -> stim.Circuit:
        return paper_circuit(self.family, distance=self.d, p=self.p, rounds=self.rounds)


@dataclasses.dataclass(frozen=True)
class Study:
    """The grid and the decoders for one circuit family.

    Attributes:
        threshold_p: The error rates around the crossing per shot.
        higher_p: Further ones, which reach for the crossing per round.
    """

    family: Family
    title: str
    distances: tuple[int, ...]
    main_p: float
    all_p: tuple[float, ...]
    main_figure: int
    extended_figure: int
    pooling: str
    baseline: str
    threshold_p: tuple[float, ...]
    higher_p: tuple[float, ...]
    paper_threshold: float

    def point(self, d: int, p: float | None = None) -> Point:
        return Point(self.family, self.main_p if p is None else p, d, paper_rounds(self.family, d))

    def threshold_point(self, d: int, p: float) -> Point:
        return Point(self.family, p, d, 4 * d)

    def fitted_p(self, *, by_round: bool) -> tuple[float, ...]:
        """Returns the error rates from which a crossing is fitted."""
        return (*self.threshold_p, *self.higher_p)[-5:] if by_round else self.threshold_p


REPETITION = Study(
    family="repetition",
    title="Repetition code",
    distances=DISTANCES,
    main_p=0.05,
    all_p=(0.0125, 0.025, 0.05),
    main_figure=4,
    extended_figure=10,
    pooling="vote",
    baseline=MWPM,
    threshold_p=(0.04, 0.044, 0.048, 0.052, 0.056, 0.06),
    higher_p=(0.068, 0.076, 0.084, 0.1, 0.12, 0.14, 0.16, 0.18),
    paper_threshold=0.05,
)
PHENOMENOLOGICAL = Study(
    family="phenomenological",
    title="Surface code, phenomenological",
    distances=(3, 5, 7, 9),
    main_p=0.04,
    all_p=(0.02, 0.03, 0.04),
    main_figure=5,
    extended_figure=11,
    pooling="mle",
    baseline=CORRELATED,
    threshold_p=(0.04, 0.043, 0.046, 0.049, 0.052, 0.058),
    higher_p=(0.062, 0.066, 0.07, 0.074),
    paper_threshold=0.058,
)
CIRCUIT = Study(
    family="circuit",
    title="Surface code, circuit-level",
    distances=DISTANCES,
    main_p=0.004,
    all_p=(0.002, 0.004, 0.008),
    main_figure=6,
    extended_figure=12,
    pooling="mle",
    baseline=CORRELATED,
    threshold_p=(0.0075, 0.008, 0.0085, 0.009, 0.0095, 0.01),
    higher_p=(0.0106, 0.0113, 0.012),
    paper_threshold=0.0088,
)
STUDIES: dict[Family, Study] = dict(zip(FAMILIES, (REPETITION, PHENOMENOLOGICAL, CIRCUIT), strict=True))
POOLING_POINTS = (REPETITION.point(7), CIRCUIT.point(7, 0.008))


def ensemble(pooling: str, size: int = LARGEST) -> str:
    return f"harmony_{pooling}_{size}"


def layered(first: int) -> str:
    return f"harmony_layered_{first}_{LARGEST}"


def mps(bond_dimension: int, *, gauge: bool = True) -> str:
    return f"harmony_tnml_{bond_dimension}{'' if gauge else UNGAUGED}"


def tnml(point: Point) -> str:
    """Returns the decoder that stands for maximum likelihood: exact where that is affordable."""
    return EXACT if point.family == "repetition" or point.d == 3 else mps(8)


@dataclasses.dataclass(frozen=True)
class Job:
    """Decoders that are run on the same shots of one circuit.

    Attributes:
        kind: One of PASSES. A circuit has at most one job of each kind.
        pairs: (decoder, reference) pairs whose joint failures are counted.
        lead: The decoder whose failures measure progress.
        goal: Failures aimed at.
        ceiling: Failures at which the job ends. Between goal and ceiling it only gets spare time.
        max_shots: Shots at which the job ends.
        weight: The job's share of the time, while it is short of its goal.
        screened: Those of the decoders that see only screened shots. Their tallies go in the first decoder's row.
    """

    kind: str
    point: Point
    figures: frozenset[int]
    decoders: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]
    lead: str
    goal: int
    ceiling: int
    weight: float
    max_shots: int = 10**9
    screened: frozenset[str] = frozenset()

    @property
    def accounted_in(self) -> str:
        """The decoder whose row keeps the job's time and shots."""
        return self.decoders[0] if self.screened else self.lead


def jobs_for(figures: Collection[int] = FIGURES, passes: Collection[str] = PASSES) -> list[Job]:
    jobs: list[Job] = []
    for study in STUDIES.values():
        for p in study.all_p:
            for d in study.distances:
                jobs.extend(_curve_jobs(study, study.point(d, p)))
        jobs.extend(_threshold_job(study.threshold_point(d, p)) for p in study.threshold_p for d in THRESHOLD_DISTANCES)
        jobs.extend(_higher_job(study.threshold_point(d, p)) for p in study.higher_p for d in THRESHOLD_DISTANCES)
    jobs.extend(_convergence_job(d) for d in CONVERGENCE_DISTANCES)
    return [job for job in jobs if job.kind in passes and not job.figures.isdisjoint(figures)]


def all_points() -> list[Point]:
    return sorted({job.point for job in jobs_for()})


def _curve_jobs(study: Study, point: Point) -> Iterator[Job]:
    main = point.p == study.main_p
    has_layers = main and study is CIRCUIT
    figures = {study.extended_figure} | ({study.main_figure} if main else set()) | ({7} if has_layers else set())
    goal = 300 if main or point in POOLING_POINTS else 100
    weight = 4.0 if goal == 300 else 1.0
    baselines = [MWPM, CORRELATED] if study is CIRCUIT else [study.baseline]
    top = ensemble(study.pooling)

    def job(kind: str, names: list[str], pairs: list[tuple[str, str]], lead: str, share: float = 1.0) -> Job:
        decoders = tuple(dict.fromkeys(baselines + names))
        pairs = [(name, study.baseline) for name in decoders if name != study.baseline] + pairs
        # Several claims turn on a percent or two, so they need far more than the goal.
        return Job(kind, point, frozenset(figures), decoders, tuple(pairs), lead, goal, 200 * goal, weight * share)

    names = [ensemble(study.pooling, size) for size in SIZES]
    pairs = []
    if has_layers:
        names += [layered(first) for first in FIRST_LAYERS]
        pairs += [(layered(4), top), (ensemble("mle", 50), top)]
    if point in POOLING_POINTS:
        names += [ensemble(pooling, size) for pooling in POOLINGS for size in SIZES]
        pairs += [(top, ensemble(pooling)) for pooling in POOLINGS if pooling != study.pooling]
    # Screening pays where failures are rare, or where a shot of TNML costs milliseconds.
    if (point.d >= 5 and (point.p == study.all_p[0] or study is PHENOMENOLOGICAL)) or (has_layers and point.d >= 7):
        yield _screened_job(job("screened", names, pairs, top), study)
    if study is not CIRCUIT:
        versus_tnml = [(top, tnml(point)), (study.baseline, tnml(point))]
        if tnml(point) == mps(8):
            yield job("tensor", [*names, tnml(point)], versus_tnml, tnml(point), _share(study, point))
        else:
            names.append(tnml(point))
            pairs += versus_tnml
    if main and study is not PHENOMENOLOGICAL:
        yield _pair_job(study, point)

    full = job("ensemble", names, pairs, top, 2.5 if has_layers and point.d >= 7 else _share(study, point))
    yield dataclasses.replace(full, figures=full.figures | ({2} if point in POOLING_POINTS else set()))

    # Where failures are rare, the cheap decoders get further shots without the large ensembles.
    if point.p < study.all_p[-1] and point.d >= 7:
        yield dataclasses.replace(job("baseline", [], [], study.baseline, 0.5), ceiling=3 * goal)
        if has_layers:
            yield job("layered", [layered(first) for first in FIRST_LAYERS], [], layered(4))
    if study is CIRCUIT and point.p == 0.008:
        # So near the thresholds, the distances' order shows only after thousands of failures.
        yield dataclasses.replace(job("baseline", [], [], study.baseline), goal=2000, ceiling=10_000, weight=1.5)
    if has_layers:
        fast = job("fast", [FAST], [], FAST)
        yield dataclasses.replace(
            fast, figures=frozenset({7}), decoders=(CORRELATED, FAST), pairs=((FAST, CORRELATED),)
        )


def _pair_job(study: Study, point: Point) -> Job:
    """Two cheap decoders whose ratio is close to its claim's bound, and so needs more shots than the ensembles get.

    The counts go in the baseline's row, which leaves those in the other's row on the same shots as the curves.
    """
    other = ensemble("mle", 3) if study is CIRCUIT else EXACT
    pair = study.baseline, other
    return Job("pair", point, frozenset({study.main_figure}), pair, (pair,), other, 3000, 200_000, 1.0)


def _screened_job(plain: Job, study: Study) -> Job:
    """Where failures are rare, the costly decoders of a job, and TNML, also run on screened shots."""
    slow = [name for name in plain.decoders if name not in (MWPM, CORRELATED)]
    pairs = [pair for pair in plain.pairs if pair[0] in slow]
    if study is not CIRCUIT:
        slow.append(tnml(plain.point))
        pairs += [(plain.lead, slow[-1]), (slow[-1], study.baseline)]
    return dataclasses.replace(plain, decoders=(study.baseline, *slow), pairs=tuple(pairs), screened=frozenset(slow))


def _share(study: Study, point: Point) -> float:
    """At a family's lowest noise, a failure at d=9 costs minutes or hours, so cheaper points go first."""
    return 0.1 if point.d >= 9 and point.p == study.all_p[0] else 1.0


def _threshold_job(point: Point) -> Job:
    # This family's threshold differs from the paper's, so another implementation checks it.
    decoders = (CORRELATED, PEER) if point.family == "phenomenological" else (CORRELATED,)
    return Job("threshold", point, frozenset({9}), decoders, (), CORRELATED, 1000, 10_000, 0.25)


def _higher_job(point: Point) -> Job:
    """Nearly half of these shots fail, so it takes many to tell a rate from one half, the more so the longer it is."""
    weight = point.d**2 / 100
    if point.family == "repetition":
        # Its curves cross where a rate is within a millionth of one half, which no count can show.
        return Job("posterior", point, frozenset({9}), (CORRELATED, EXACT), (), CORRELATED, 10_000, 100_000, weight)
    return Job("threshold", point, frozenset({9}), (CORRELATED,), (), CORRELATED, 10_000, 1_000_000, weight)


def _convergence_job(d: int) -> Job:
    point = PHENOMENOLOGICAL.point(d)
    reference = mps(BOND_DIMENSIONS[-1])
    names = [mps(chi, gauge=gauge) for gauge in ((True, False) if d <= 7 else (True,)) for chi in BOND_DIMENSIONS]
    pairs = [(name, reference) for name in names if name != reference]
    # Matching is almost free beside these, and its pairs serve Figure 5, whose curves need every size on every shot.
    ensembles = [ensemble("mle", size) for size in SIZES]
    pairs += [(ensembles[-1], mps(8)), (CORRELATED, mps(8)), *((name, CORRELATED) for name in (mps(8), *ensembles))]
    return Job(
        kind="convergence",
        point=point,
        figures=frozenset({8}),
        decoders=(*names, CORRELATED, *ensembles),
        pairs=tuple(pairs),
        lead=reference,
        goal=CONVERGENCE_SHOTS,
        ceiling=CONVERGENCE_SHOTS,
        weight=12.0 if d == 5 else 8.0,
        max_shots=CONVERGENCE_SHOTS,
    )
