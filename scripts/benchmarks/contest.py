"""Runs our decoders and their peers on identical shots, in one run, so that their times can be compared."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import stim

from benchmarks.cases import Case
from benchmarks.decoders import decoder_for
from benchmarks.rows import BASELINE, Count
from benchmarks.scores import score_decoders
from benchmarks.timing import in_turns
from harmony_sinter._decoders.events import unpack
from harmony_sinter._decoders.named import decoder
from harmony_sinter._decoders.results import SoftResult

__all__ = ["BASELINE", "contest", "counts_in_turns", "decode_soft"]


def contest(case: Case, names: Sequence[str], fewer_shots: Mapping[str, int] | None = None) -> dict[str, Count]:
    """Slow decoders may be given only the first shots, by `fewer_shots`."""
    decoders = {name: decoder_for(case, name) for name in names}
    scores = score_decoders(decoders, case.dem, case.events, case.flips, fewer_shots=fewer_shots)
    return {name: Count(score.shots, score.failures, score.seconds_per_shot) for name, score in scores.items()}


def decode_soft(name: str, dem: stim.DetectorErrorModel, packed: np.ndarray) -> SoftResult:
    return decoder(name).compile_decoder_for_dem(dem=dem).decode_batch_soft(unpack(packed, dem.num_detectors))


def counts_in_turns(case: Case, calls: Mapping[str, Callable[[slice], np.ndarray]], batch: int) -> dict[str, Count]:
    """For calls that are no sinter decoders. Each predicts the shots in a slice."""
    shots = len(case.events)
    seconds, found = in_turns(calls, [slice(start, start + batch) for start in range(0, shots, batch)])
    return {name: Count(shots, case.failures(np.concatenate(found[name])), seconds[name] / shots) for name in calls}
