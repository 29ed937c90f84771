"""`harmony_sinter.estimate`."""

import numbers
import time

import sinter
import stim

from harmony_sinter._estimate.result import RateEstimate
from harmony_sinter._files.text import Path
from harmony_sinter._sampling.workers.local import MAX_PROCESSES


def estimate(
    circuit_or_dem: stim.Circuit | stim.DetectorErrorModel | sinter.Task | Path,
    decoder: str | sinter.Decoder,
    relative_error: float = 0.2,
    max_seconds: float | None = None,
    seed: int | None = None,
    processes: int = 1,
) -> RateEstimate:
    """Estimates how often a decoder fails, even where that is far too seldom to sample.

    Args:
        circuit_or_dem: A Stim circuit or detector error model, the path of one, or a `sinter.Task`, whose
            post-selection is applied. If a task has both, its circuit is sampled and its model given to the decoder.
        decoder: The name of one of sinter's decoders, ours or an installed peer such as "chromobius", or any
            `sinter.Decoder`.
        relative_error: Stops once the half-width of the 95% interval is this share of the rate. From 0.005 to 1.
        max_seconds: Stops after about this long, with the bounds that are known by then.
        seed: With a seed and no `max_seconds`, the result repeats exactly, on any number of processes.
        processes: Worker processes. With 1, the work is done in this one.

    Returns:
        A `RateEstimate`. Unless it has `converged`, it has only bounds.

    Raises:
        ValueError: An argument is not valid, there are no observables, or the decoder cannot handle the model.
        RuntimeError: A worker failed.

    Examples:
        >>> import harmony_sinter
        >>> circuit = harmony_sinter.paper_circuit("repetition", distance=7, p=0.0001, rounds=2)
        >>> found = harmony_sinter.estimate(circuit, "pymatching", relative_error=0.5, seed=1)
        >>> found.converged, found.fewest_faults, 1e-14 < found.rate < 1e-11
        (True, 4, True)
    """
    # These load SciPy and native code, which importing the package must not.
    from harmony_sinter._estimate.method import Method, check_relative_error
    from harmony_sinter._estimate.single import job_of, result_of, run_alone

    start = time.monotonic()
    method = Method(check_relative_error(relative_error))
    if max_seconds is not None and not (_is_number(max_seconds, numbers.Real) and max_seconds > 0):
        raise ValueError(f"max_seconds must be a positive number or None, got {max_seconds!r}.")
    if seed is not None and not (_is_number(seed, numbers.Integral) and seed >= 0):
        raise ValueError(f"seed must be a whole number that is not negative, or None, got {seed!r}.")
    if not (_is_number(processes, numbers.Integral) and 1 <= processes <= MAX_PROCESSES):
        raise ValueError(
            f"processes must be a whole number from 1 to the limit of {MAX_PROCESSES:,}, got {processes!r}."
        )
    job = job_of(circuit_or_dem, decoder)
    left = None if max_seconds is None else max(max_seconds - (time.monotonic() - start), 1e-3)
    return result_of(run_alone(job, method, seed, left, int(processes)))


def _is_number(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
