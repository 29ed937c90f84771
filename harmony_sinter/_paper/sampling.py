"""The unit of work that a worker is given: some seconds of one job."""

import collections
import time

import sinter
import threadpoolctl

from harmony_sinter._cluster.connection import check_own_version
from harmony_sinter._paper.paired import PairedDecoders, tally
from harmony_sinter._paper.plan import Job
from harmony_sinter._paper.table import account_keys
from harmony_sinter._running.first_use import prepare_for_threads

_MAX_BATCH_BYTES = 2**25
_MAX_BATCH_SHOTS = 2**14


def take_turn(version: str, job: Job, seconds: float, max_shots: int, max_failures: int) -> list[sinter.TaskStats]:
    """`sample_job` for a collector of this version of the package."""
    check_own_version(version)
    return sample_job(job, seconds, max_shots, max_failures)


def sample_job(job: Job, seconds: float, max_shots: int, max_failures: int) -> list[sinter.TaskStats]:
    """Decodes fresh shots, at least one, until a limit is reached. Returns one row per decoder.

    Time is the core time of this thread, so a busy machine gets the same statistics from the same budget.
    """
    prepare_for_threads()
    start = time.thread_time()
    circuit = job.point.circuit()
    dem = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    decoders = PairedDecoders(dem, job.decoders)
    sampler = circuit.compile_detector_sampler()
    largest_batch = min(_MAX_BATCH_SHOTS, max(1, _MAX_BATCH_BYTES // circuit.num_detectors))

    totals: dict[str, sinter.AnonTaskStats] = collections.defaultdict(sinter.AnonTaskStats)
    batch = min(4, max_shots)
    compiled = time.thread_time()
    with threadpoolctl.threadpool_limits(1):
        while batch > 0:
            events, actual = sampler.sample(batch, separate_observables=True)
            for name, stats in tally(decoders.decode(events), actual, job.pairs).items():
                totals[name] += stats
            lead = totals[job.lead]
            if lead.errors >= max_failures:
                break
            elapsed = max(time.thread_time() - compiled, 1e-6)
            affordable = int((seconds - elapsed) * lead.shots / elapsed)
            # Members run one after another over a batch, so a last small batch would be slow.
            worthwhile = affordable if affordable > lead.shots // 8 else 0
            batch = min(worthwhile, 8 * batch, largest_batch, max_shots - lead.shots)

    ids = {
        name: sinter.Task(
            circuit=circuit, detector_error_model=dem, decoder=name, json_metadata=job.point.metadata
        ).strong_id()
        for name in totals
    }
    account = (max(1, round(1000 * (time.thread_time() - start))), totals[job.lead].shots)
    totals[job.lead].custom_counts.update(dict(zip(account_keys(job), account, strict=True)))
    return [
        sinter.TaskStats(
            strong_id=ids[name],
            decoder=name,
            json_metadata=job.point.metadata,
            shots=stats.shots,
            errors=stats.errors,
            seconds=stats.seconds,
            custom_counts=stats.custom_counts,
        )
        for name, stats in totals.items()
    ]
