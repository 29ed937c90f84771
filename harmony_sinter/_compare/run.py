"""Runs a comparison to its limits, resuming what a folder holds."""

import contextlib
import dataclasses
import itertools
import pathlib
import warnings
from collections.abc import Collection, Mapping, Sequence

import sinter

from harmony_sinter._compare import screening
from harmony_sinter._compare.folder import STATS, Folder
from harmony_sinter._compare.post_selection import Curve
from harmony_sinter._compare.rows import ComparisonRow, counted_row, pairing, screened_row
from harmony_sinter._compare.shared import SharedJob
from harmony_sinter._compare.table import Comparison
from harmony_sinter._errors import brief_reason
from harmony_sinter._files.folder import sole_writer_in
from harmony_sinter._files.statistics import check_label
from harmony_sinter._files.text import FileError, Path
from harmony_sinter._sampling.collector import Collector
from harmony_sinter._sampling.jobs import Experiment, Job
from harmony_sinter._sampling.quota import Quota
from harmony_sinter._sampling.schedules import Identification, ToLimits
from harmony_sinter._sampling.status import StatusPrinter
from harmony_sinter._sampling.workers import Workers

MAX_DECODERS = 100  # Every pair of them is counted.


@dataclasses.dataclass(frozen=True)
class Entrants:
    """The decoders to compare, by label and with the baseline first, and the labels of those to screen."""

    decoders: Mapping[str, sinter.Decoder]
    screened: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if not 0 < len(self.decoders) <= MAX_DECODERS:
            raise ValueError(f"Give from 1 to the limit of {MAX_DECODERS} decoders, not {len(self.decoders)}.")
        for label, decoder in self.decoders.items():
            check_label(label)
            if isinstance(decoder, sinter.Sampler):
                raise ValueError(f"{label} is a sampler, which makes its own shots. Only decoders can share shots.")
        for label in self.screened - self.decoders.keys():
            raise ValueError(f"Cannot screen {label}, which is not among the decoders: {', '.join(self.decoders)}.")
        if (baseline := next(iter(self.decoders))) in self.screened:
            raise ValueError(f"{baseline} is the baseline, which decodes every shot. Put a fast decoder first.")

    def job(
        self, experiment: Experiment, refused: Collection[str], *, counts_confidence: bool = False
    ) -> SharedJob | None:
        """Returns the job of those that have not refused. The first that is not screened is its baseline."""
        labels = sorted((label for label in self.decoders if label not in refused), key=self.screened.__contains__)
        if not labels:
            return None
        screened = self.screened.intersection(labels[1:])
        # With every pair counted, any decoder can stand in for a baseline that gives up.
        pairs = [*itertools.permutations(set(labels) - screened, 2), *((label, labels[0]) for label in screened)]
        decoders = {label: self.decoders[label] for label in labels}
        pairings = tuple(pairing(*pair) for pair in pairs)
        return SharedJob(experiment, decoders, pairings, screened, counts_confidence=counts_confidence)


def run_comparison(
    experiments: Sequence[Experiment],
    entrants: Entrants,
    options: sinter.CollectionOptions,
    *,
    workers: contextlib.AbstractContextManager[Workers],
    out: Path | None,
    status: StatusPrinter,
) -> Comparison:
    """Returns the table, which also goes into `out` with the statistics and the plots, even after Ctrl-C."""
    with sole_writer_in(out, STATS):
        folder = None if out is None else Folder(pathlib.Path(out))
        circuits = [_Circuit(experiment, entrants, folder) for experiment in experiments]
        try:
            with workers as started:
                _collect(circuits, options, started, folder, status)
        finally:
            comparison = Comparison(row for circuit in circuits for row in circuit.rows())
            # A run that stops before it has read every circuit's totals would blank an earlier run's table.
            if folder is not None and all(circuit.resumed for circuit in circuits):
                curves = [(circuit.experiment.name, found) for circuit in circuits if (found := circuit.curves())]
                comparison.is_saved = folder.write_results(comparison, curves)
        return comparison


def _collect(
    circuits: list["_Circuit"],
    options: sinter.CollectionOptions,
    workers: Workers,
    folder: Folder | None,
    status: StatusPrinter,
) -> None:
    by_experiment = {id(circuit.experiment): circuit for circuit in circuits}

    def on_refusal(job: Job, errors: dict[str, Exception]) -> Job | None:
        return by_experiment[id(job.experiment)].refuse(errors)

    collector = Collector(workers)
    jobs = {circuit: job for circuit in circuits if (job := circuit.job())}
    identification = Identification(list(jobs.values()), on_refusal)
    for progress in collector.run(identification):
        status.show(progress.status_message)
    for circuit, job in jobs.items():
        circuit.resume(identification.strong_ids.get(job, {}), options)
    if folder is not None:
        untried = (
            ids.values() for ids in identification.strong_ids.values() if folder.totals.keys().isdisjoint(ids.values())
        )
        folder.forget_refusals(itertools.chain.from_iterable(untried))
    for progress in collector.run(ToLimits([circuit.quota for circuit in circuits if circuit.quota], on_refusal)):
        if folder is not None and progress.new_stats:
            folder.add_rows(progress.new_stats)
        status.show(progress.status_message)


class _Circuit:
    """One circuit's part of the comparison."""

    def __init__(self, experiment: Experiment, entrants: Entrants, folder: Folder | None) -> None:
        self.experiment = experiment
        self.quota: Quota | None = None
        self.resumed = False
        self._entrants = entrants
        self._folder = folder
        self._strong_ids: dict[str, str] = {}
        self._refusals: dict[str, str] = {}

    def job(self) -> SharedJob | None:
        return self._entrants.job(self.experiment, self._refusals, counts_confidence=self._folder is not None)

    def resume(self, strong_ids: dict[str, str], options: sinter.CollectionOptions) -> None:
        """Takes no ids if the circuit has no model."""
        self._strong_ids = strong_ids
        stored = self._folder.totals if self._folder else {}
        recorded = {label: stored[key].to_anon_stats() for label, key in strong_ids.items() if key in stored}
        if self._folder and recorded:
            # A decoder that refused has missed those shots for good.
            refusals = self._folder.refusals
            self._refusals |= {label: refusals[key] for label, key in strong_ids.items() if key in refusals}
        if job := self.job():
            quota = Quota(job, options, strong_ids, recorded, is_stored=self._folder is not None)
            self._check_same_shots(job, quota)
            self.quota = quota
        self.resumed = True

    def refuse(self, errors: dict[str, Exception]) -> SharedJob | None:
        """Returns the job to go on with."""
        reasons = {label: brief_reason(error) for label, error in errors.items()}
        if why := reasons.pop(screening.SCREEN_LABEL, None):
            screened = job.screened if (job := self.job()) else ()
            reasons |= dict.fromkeys(screened, f"It cannot be screened, because {screening.SCREEN} refuses: {why}")
        self._refusals |= reasons
        if self._folder and self._strong_ids:
            self._folder.add_refusals({self._strong_ids[label]: why for label, why in reasons.items()})
        warnings.warn(f"{self.experiment.name} is refused by {', '.join(reasons)}.", stacklevel=1)
        return self.job()

    def rows(self) -> list[ComparisonRow]:
        job = self.job()
        rows = []
        for label in self._entrants.decoders:
            row = ComparisonRow(self.experiment.name, self.experiment.task.json_metadata, label)
            if label in self._refusals:
                row = dataclasses.replace(row, refusal=self._refusals[label])
            elif job and self.quota:
                fill = screened_row if label in job.screened else counted_row
                row = fill(dataclasses.replace(row, baseline=job.labels[0]), self.quota.totals)
            rows.append(row)
        return rows

    def curves(self) -> dict[str, Curve]:
        """Of the decoders that have a confidence."""
        if not (job := self.job()) or not self.quota:
            return {}
        found = {}
        for label in job.labels:
            is_screened = label in job.screened
            counts = self.quota.totals[job.labels[0] if is_screened else label].custom_counts
            if curve := Curve.read(screening.read_counts(counts, label) if is_screened else counts):
                found[label] = dataclasses.replace(curve, screened=is_screened)
        return found

    def _check_same_shots(self, job: SharedJob, quota: Quota) -> None:
        baseline, *others = job.labels
        for label in others:
            own = quota.totals[label]
            if label in job.screened:
                shared = screening.read_pair(quota.totals[baseline].custom_counts, label, baseline).shots
                same = shared > 0 or quota.shots == 0
            else:
                shared = pairing(label, baseline).read(own.custom_counts).shots
                same = shared == own.shots == quota.shots
            if not same and self._folder:
                raise FileError(
                    f"{self._folder.path / STATS} holds {max(quota.shots, own.shots):,} shots of "
                    f"{self.experiment.name}, but {label} and {baseline} shared {shared:,} of them. Shots are not "
                    "kept, so resume with the decoders and screening of the earlier run, or choose another folder."
                )
