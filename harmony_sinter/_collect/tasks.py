"""Collecting sinter's tasks, each on shots of its own."""

import dataclasses
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence

import sinter

from harmony_sinter._collect.single import COMBO_PREFIX, DETECTION_KEYS, SingleJob
from harmony_sinter._files.statistics import check_label
from harmony_sinter._sampling.collector import Collector
from harmony_sinter._sampling.jobs import describe
from harmony_sinter._sampling.quota import Quota
from harmony_sinter._sampling.schedules import Identification, OnRefusal, ToLimits
from harmony_sinter._sampling.workers import Workers

_KEYS_LISTED = 10


def check_jobs(jobs: Sequence[SingleJob]) -> None:
    """Refuses what could not be counted or recorded as asked."""
    for job in jobs:
        check_label(job.label)
        if isinstance(job.decoder, sinter.Sampler) and job.experiment.circuit_text is None:
            raise ValueError(f"{job.label} is a sampler, which needs a circuit, and {job.experiment.name} is a model.")
        if isinstance(job.decoder, sinter.Sampler) and (job.counting.detection_events or job.counting.error_combos):
            raise ValueError(f"{job.label} is a sampler, so it cannot count detection events or error combos.")
    if jobs and (key := jobs[0].counting.error_key) is not None and not any(map(_can_count_error_key, jobs)):
        raise ValueError(
            f"No task keeps the custom count {key!r}, so max_errors would never apply. With count_detection_events, "
            f"decoders count {' and '.join(DETECTION_KEYS)}. With count_observable_error_combos they count "
            f"{COMBO_PREFIX} followed by E (wrong) or _ (right) for each observable."
        )


def iter_collect(
    workers: Workers,
    limits: dict[SingleJob, sinter.CollectionOptions],
    existing: Iterable[sinter.TaskStats],
    on_refusal: OnRefusal,
    *,
    is_stored: bool,
) -> Iterator[sinter.Progress]:
    """Runs each job to its limits, counting the existing statistics. Yields as `sinter.iter_collect` does."""
    collector = Collector(workers)
    identification = Identification(list(limits), on_refusal)
    yield from collector.run(identification)

    recorded = {row.strong_id: row.to_anon_stats() for row in existing}
    quotas = [
        Quota(job, options, ids, {job.label: recorded.get(ids[job.label], sinter.AnonTaskStats())}, is_stored=is_stored)
        for job, options in limits.items()
        if (ids := identification.strong_ids.get(job))
    ]
    unconfirmed = {
        quota.strong_ids[job.label]: _ErrorKeyWatch(job, quota)
        for quota in quotas
        if isinstance(job := quota.job, SingleJob) and job.counting.error_key is not None
    }
    for progress in collector.run(ToLimits(quotas, on_refusal)):
        yield progress
        for row in progress.new_stats:
            if row.strong_id in unconfirmed and unconfirmed[row.strong_id].settled():
                del unconfirmed[row.strong_id]


def _can_count_error_key(job: SingleJob) -> bool:
    key = job.counting.error_key or ""
    if isinstance(job.decoder, sinter.Sampler):
        return True
    if combo := re.fullmatch(f"{COMBO_PREFIX}(_*E[E_]*)", key):
        return job.counting.error_combos and len(combo[1]) == job.experiment.num_observables
    return job.counting.detection_events and key in DETECTION_KEYS


@dataclasses.dataclass(frozen=True)
class _ErrorKeyWatch:
    """Only a sampler knows its counts, and a rare one looks like a misspelt one. So that gets a warning, no more."""

    job: SingleJob
    quota: Quota

    def settled(self) -> bool:
        """Returns whether the count has been seen, or has now been reported missing."""
        stats, most = self.quota.totals[self.job.label], self.quota.options.max_errors
        if self.quota.errors or most is None:
            return True
        if not self.quota.finished and max([stats.errors, *stats.custom_counts.values()]) < most:
            return False
        keys = ", ".join(key for key, _ in stats.custom_counts.most_common(_KEYS_LISTED)) or "none"
        warnings.warn(
            f"{describe(self.job)} has not counted {self.job.counting.error_key!r} in {stats.shots:,} shots, so "
            f"max_errors may never apply. Check the spelling. Its custom counts are: {keys}.",
            stacklevel=1,
        )
        return True
