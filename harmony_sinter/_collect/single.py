"""One decoder or sampler on shots of its own: a task of `sinter collect`."""

import collections
import dataclasses
import time
from collections.abc import Mapping

import numpy as np
import sinter

from harmony_sinter._decoders.events import unpack
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.jobs import Experiment, RefusalError, Sampler, Totals
from harmony_sinter._sampling.shots import ShotSource
from harmony_sinter._sampling.suiting import suited

_SHOTS_PER_CALL = 4096  # Stim and NumPy have shed their overhead per call by here.
DETECTION_KEYS = ("detection_events", "detectors_checked")
COMBO_PREFIX = "obs_mistake_mask="


@dataclasses.dataclass(frozen=True)
class Counting:
    """Which custom counts to keep, and which of them, if any, stands for errors in `max_errors`."""

    detection_events: bool = False
    error_combos: bool = False
    error_key: str | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class SingleJob:
    experiment: Experiment
    label: str
    decoder: sinter.Decoder | sinter.Sampler
    counting: Counting
    most_shots_per_call: int | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        return (self.label,)

    def compile(self, tasks: Mapping[str, sinter.Task]) -> Sampler:
        kind = _CustomSampler if isinstance(self.decoder, sinter.Sampler) else _DecodingSampler
        try:
            return kind(self, tasks[self.label])
        except Exception as error:  # Other people's decoders refuse in every way.
            raise RefusalError({self.label: error}) from error

    def count_errors(self, totals: Totals) -> dict[str, int]:
        stats, key = totals[self.label], self.counting.error_key
        return {self.label: stats.errors if key is None else stats.custom_counts[key]}


class _CustomSampler:
    def __init__(self, job: SingleJob, task: sinter.Task) -> None:
        self._label = job.label
        self.adapters: Mapping[str, Adapter] = {}
        self._sampler = job.decoder.compiled_sampler_for_task(task)
        self.most_shots_per_call = (
            None if self._sampler.handles_throttling() else job.most_shots_per_call or _SHOTS_PER_CALL
        )

    def sample(self, shots: int) -> Totals:
        return {self._label: self._sampler.sample(shots)}


class _DecodingSampler:
    def __init__(self, job: SingleJob, task: sinter.Task) -> None:
        self._job = job
        self._detectors = task.detector_error_model.num_detectors
        self._observables = task.detector_error_model.num_observables
        # Sinter's peers get the model as it is, so that either program can resume the other's rows.
        decoders = suited({job.label: job.decoder}, job.experiment.source_of_model(task), splits=False)
        self._decoder = Adapter(decoders[job.label], task.detector_error_model)
        self.adapters: Mapping[str, Adapter] = {job.label: self._decoder}
        self._source = ShotSource(task)
        self.most_shots_per_call: int | None = min(job.most_shots_per_call or _SHOTS_PER_CALL, self._source.most_shots)

    def sample(self, shots: int) -> Totals:
        start = time.monotonic()
        sampled = self._source.sample(shots)
        answer = self._source.postselect(self._decoder.decode(sampled.events), sampled.flips)
        counts: collections.Counter[str] = collections.Counter()
        if self._job.counting.detection_events:
            fired = int(np.bitwise_count(sampled.all_events).sum())
            counts.update(dict(zip(DETECTION_KEYS, (fired, self._detectors * shots), strict=True)))
        if self._job.counting.error_combos:
            mistakes = unpack((answer.predictions ^ sampled.flips)[answer.failed(sampled.flips)], self._observables)
            counts.update(COMBO_PREFIX + row.tobytes().decode() for row in np.where(mistakes, b"E", b"_"))
        # Sinter's `seconds` are by the wall clock, and include sampling.
        stats = sampled.statistics(answer)
        return {self._job.label: dataclasses.replace(stats, seconds=time.monotonic() - start, custom_counts=counts)}
