"""One estimate from start to end."""

import contextlib
import math
from typing import cast

import sinter
import stim

from harmony_sinter._decoders.named import NamedDecoder
from harmony_sinter._estimate.explanation import explain
from harmony_sinter._estimate.job import EstimateJob
from harmony_sinter._estimate.judge import what_is_sampled
from harmony_sinter._estimate.method import Method
from harmony_sinter._estimate.result import RateEstimate
from harmony_sinter._estimate.schedule import EstimateSchedule, Task
from harmony_sinter._estimate.store import Store
from harmony_sinter._files.text import Path
from harmony_sinter._sampling.collector import Collector
from harmony_sinter._sampling.experiments import Circuit, experiment_of
from harmony_sinter._sampling.peers import find_decoder
from harmony_sinter._sampling.workers.local import LocalWorkers, ThisProcess


def job_of(source: object, decoder: object) -> EstimateJob:
    names = {sinter.Task: "the task", stim.Circuit: "the circuit", stim.DetectorErrorModel: "the model"}
    experiment = experiment_of(cast("Circuit", source), names.get(type(source)), {"index": 0})
    found = find_decoder(decoder) if isinstance(decoder, str) else decoder
    if isinstance(found, type) or not any(
        hasattr(found, name) for name in ("compile_decoder_for_dem", "decode_via_files")
    ):
        raise ValueError(f"decoder must be a name or an instance of sinter.Decoder, got {decoder!r}.")
    name = decoder if isinstance(decoder, str) else type(found).__name__
    return EstimateJob(experiment, found.label if isinstance(found, NamedDecoder) else name, found)


def run_alone(
    job: EstimateJob,
    method: Method,
    seed: int | None,
    max_seconds: float | None = None,
    processes: int = 1,
    work: Path | None = None,
) -> Task:
    """Runs one estimate. It keeps nothing, unless `work` names a file to resume from."""
    workers = ThisProcess() if processes == 1 else LocalWorkers(processes)
    with contextlib.closing(Store(work)) as store, contextlib.closing(workers):
        task = Task(job, method, store.own_seed if seed is None else int(seed), store, max_seconds)
        for _ in Collector(workers).run(EstimateSchedule([task])):
            pass
    if task.refusal is not None:
        raise ValueError(task.refusal)
    return task


def result_of(task: Task) -> RateEstimate:
    """This derives the model, and another with tags."""
    finding, experiment = task.finding, task.job.experiment
    (whole,) = experiment.tasks(task.job.labels).values()
    model, noise = what_is_sampled(experiment, whole)
    explanation = explain(finding, model, noise, whole.circuit)
    return RateEstimate(
        rate=math.nan if finding.problems else float(finding.rate.value),
        low=float(finding.rate.low),
        high=float(finding.rate.high),
        converged=not finding.problems,
        notes=[*finding.problems, *finding.remarks],
        method=finding.method,
        decoded_shots=task.decoded,
        fewest_faults=len(explanation.failing_sets[0]) if explanation.failing_sets else None,
        failing_sets=explanation.failing_sets,
        places=explanation.places,
        budget=explanation.budget,
        dem=model,
    )
