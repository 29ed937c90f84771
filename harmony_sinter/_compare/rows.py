"""From the totals of one circuit to the rows of a comparison."""

import dataclasses
from typing import Any

from harmony_sinter._compare import screening
from harmony_sinter._compare.groups import Timing
from harmony_sinter._sampling.jobs import Totals
from harmony_sinter._statistics.intervals import Estimate, Pair, Rate
from harmony_sinter._statistics.pairing import Pairing
from harmony_sinter._statistics.weighted import WeightedPair, WeightedRate


@dataclasses.dataclass(frozen=True)
class ComparisonRow:
    """How one decoder did on one circuit. `harmony_sinter.compare` returns a list of these.

    Intervals are at 95%. Times are processor time, without sampling. A field is None where it was not measured.

    Attributes:
        circuit: Its path or name.
        json_metadata: Its metadata, as in sinter.
        decoder: The decoder's label.
        refusal: Why the decoder cannot handle the circuit, if it cannot. The other fields are then empty.
        baseline: The decoder that the ratio refers to: the first that did not refuse this circuit.
        screened: The decoder saw only some shots, so its discards, error rate and ratio are estimates.
        shots: The shots that were sampled.
        decoded_shots: Those that the decoder saw, if it was screened.
        discards: The shots that post-selection or the decoder discarded.
        failures: The kept shots on which it got any observable wrong. None if it was screened.
        estimated_failures: What screening gives in place of `failures`.
        worst_case_failures: An upper limit for that, which holds even if the decoder fails on shots that look safe.
        error_rate: Failures per kept shot. `error_rate_low` and `error_rate_high` are the ends of its interval.
        ratio: Failures over the baseline's on the same shots, with the paired interval from `ratio_low` to
            `ratio_high`. None for the baseline, and while the baseline has no failures.
        seconds_per_shot: The time to decode a shot.
        compile_seconds: The time to compile for the circuit, once.

    Examples:
        >>> import harmony_sinter
        >>> circuit = harmony_sinter.paper_circuit("repetition", distance=3, p=0.05)
        >>> baseline, ours = harmony_sinter.compare([circuit], ["vacuous", "harmony_mwpm"], max_shots=5000)
        >>> ours.failures < baseline.failures, ours.ratio_low < ours.ratio < ours.ratio_high
        (True, True)
    """

    circuit: str
    json_metadata: Any
    decoder: str
    refusal: str | None = None
    baseline: str | None = None
    screened: bool = False
    shots: int = 0
    decoded_shots: int | None = None
    discards: int = 0
    failures: int | None = None
    estimated_failures: int | None = None
    worst_case_failures: float | None = None
    error_rate: float | None = None
    error_rate_low: float | None = None
    error_rate_high: float | None = None
    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    seconds_per_shot: float | None = None
    compile_seconds: float | None = None


def pairing(decoder: str, reference: str) -> Pairing:
    """Stored comparisons depend on how the counts are named."""
    return Pairing(decoder, reference, f"versus {reference}")


def counted_row(row: ComparisonRow, totals: Totals) -> ComparisonRow:
    """Fills in a row that names its decoder and its baseline."""
    assert row.baseline is not None
    stats = totals[row.decoder]
    pair = pairing(row.decoder, row.baseline).read(stats.custom_counts)
    row = dataclasses.replace(row, shots=stats.shots, discards=stats.discards, failures=stats.errors)
    return _with_measures(row, Rate(stats.errors, stats.shots - stats.discards), pair, Timing.read(stats.custom_counts))


def screened_row(row: ComparisonRow, totals: Totals) -> ComparisonRow:
    """As `counted_row`, for a screened decoder."""
    assert row.baseline is not None
    counts = totals[row.baseline].custom_counts
    own = screening.read_counts(counts, row.decoder)
    pair = screening.read_pair(counts, row.decoder, row.baseline)
    failures = pair.this.failures
    row = dataclasses.replace(
        row,
        screened=True,
        shots=pair.shots,
        decoded_shots=own["decoded"],
        discards=min(pair.shots, screening.read_weighted(counts, row.decoder, "discards").total),
        estimated_failures=failures.total,
        worst_case_failures=screening.worst_case(failures).estimate().high,
    )
    return _with_measures(row, WeightedRate(failures, row.shots - row.discards), pair, Timing.read(own))


def _with_measures(
    row: ComparisonRow, rate: Rate | WeightedRate, pair: Pair | WeightedPair, timing: Timing
) -> ComparisonRow:
    def fields(name: str, estimate: Estimate) -> dict[str, Any]:
        return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}

    return dataclasses.replace(
        row,
        **(fields("error_rate", rate.per_shot()) if rate.shots else {}),
        **(fields("ratio", pair.ratio()) if pair.reference.errors else {}),
        **dataclasses.asdict(timing),
    )
