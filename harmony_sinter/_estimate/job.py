"""An estimate's part on a worker."""

import dataclasses
import functools
import hashlib
import time
from collections.abc import Mapping, Sequence
from typing import cast

import sinter

from harmony_sinter._estimate.chains import Chain, advance
from harmony_sinter._estimate.judge import Judge, OutOfTimeError
from harmony_sinter._estimate.trials import Result, TapedTrial, Trial
from harmony_sinter._files.statistics import check_label
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.jobs import Experiment, Sampler, Totals
from harmony_sinter._sampling.stored_marks import probes_of


@dataclasses.dataclass(frozen=True, eq=False)
class EstimateJob:
    """One decoder on one circuit or model. It takes only requests, whose questions are `Work`."""

    experiment: Experiment
    label: str
    decoder: sinter.Decoder

    def __post_init__(self) -> None:
        check_label(self.label)
        if isinstance(self.decoder, sinter.Sampler):
            raise ValueError(f"{self.label} is a sampler, which makes its own shots. An estimate needs a decoder.")
        if not self.experiment.num_observables:
            raise ValueError(
                f"{self.experiment.name} has no observables, so no shot can fail. A circuit declares them with "
                "OBSERVABLE_INCLUDE, and a model with targets such as L0."
            )

    @property
    def labels(self) -> tuple[str, ...]:
        return (self.label,)

    @functools.cached_property
    def identity(self) -> str:
        """Covers all that the rate depends on. Unlike a strong id, it needs no model and ignores the metadata."""
        task = self.experiment.task
        masks = [task.postselection_mask, task.postselected_observables_mask]
        parts = [self.experiment.circuit_text, task.detector_error_model, self.label]
        parts += [None if mask is None else mask.tobytes().hex() for mask in masks]
        return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:32]

    def compile(self, tasks: Mapping[str, sinter.Task]) -> Sampler:
        judge = Judge(self.experiment, tasks[self.label], self.decoder)
        return cast(Sampler, _Compiled(judge, {self.label: judge.adapter}))

    def count_errors(self, totals: Totals) -> dict[str, int]:
        return {}


@dataclasses.dataclass(frozen=True)
class _Compiled:
    judge: Judge
    adapters: Mapping[str, Adapter]
    most_shots_per_call: None = None


@dataclasses.dataclass(frozen=True)
class Progress:
    """What became of some work.

    Attributes:
        finished: By key, the results of trials. Each says how many shots it `decoded`.
        paused: By key, the states from which others go on.
        decoded: The shots that this work decoded.
        decoder_seconds: The processor time that the decoder took for them.
        mark: The decoder's, if the work asked for one. It is None if the decoder contradicts the stored one.
    """

    finished: dict[str, Result]
    paused: dict[str, Result]
    decoded: int
    decoder_seconds: float
    mark: str | None = None


@dataclasses.dataclass(frozen=True)
class Work:
    """Trials of one region, to go on with for about so many seconds. They are chains at one block, or none is.

    Attributes:
        mark: The decoder's stored mark, to be checked. An empty one is to be taken.
    """

    trials: Sequence[Trial]
    states: Sequence[Result | None]
    seed: str
    seconds: float
    mark: str | None = None

    def answer(self, job: EstimateJob, compiled: _Compiled) -> Progress:
        judge, deadline = compiled.judge, time.monotonic() + self.seconds
        decoded, decoder_seconds = judge.decoded, judge.decoder_seconds
        finished: dict[str, Result] = {}
        paused: dict[str, Result] = {}
        judge.turn_to(self.trials[0].region)
        if isinstance(self.trials[0], Chain):
            ended, results = advance(judge, cast(Sequence[Chain], self.trials), self.states, self.seed, deadline)
            (finished if ended else paused).update(zip((trial.key for trial in self.trials), results, strict=True))
        else:
            for trial, state in zip(cast(Sequence[TapedTrial], self.trials), self.states, strict=True):
                judge.begin(state["tape"] if state else None, deadline)
                start = judge.decoded - (state["decoded"] if state else 0)
                try:
                    finished[trial.key] = trial.run(judge, trial.seed(self.seed)) | {"decoded": judge.decoded - start}
                except OutOfTimeError:
                    paused[trial.key] = {"tape": judge.tape, "decoded": judge.decoded - start}
                if time.monotonic() > deadline:
                    break
        mark = self.mark
        if mark is not None:
            probes = probes_of(job.label, job, cast(Sampler, compiled))
            if not mark:
                mark = probes.mark()
            elif probes.contradict(mark):
                mark = None
        return Progress(finished, paused, judge.decoded - decoded, judge.decoder_seconds - decoder_seconds, mark)
