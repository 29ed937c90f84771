"""Runs our decoders and their peers on identical shots, in one run, so that their times can be compared."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sinter
import stim

from benchmarks.cases import Case
from benchmarks.decoders import decoder_for
from benchmarks.rows import Count
from benchmarks.timing import in_turns
from harmony_sinter._decoders.events import unpack
from harmony_sinter._decoders.named import decoder
from harmony_sinter._decoders.results import SoftResult
from harmony_sinter._sampling.adapter import Adapter, Answer, imported

_SHOTS_PER_CALL = 1024  # Sinter's largest by default.


def contest(
    case: Case, decoders: Sequence[str] | Mapping[str, sinter.Decoder], fewer_shots: Mapping[str, int] | None = None
) -> dict[str, Count]:
    """They alternate, so that a busy machine slows them alike. Slow ones may get only the first, `fewer_shots`."""
    if not isinstance(decoders, Mapping):
        decoders = {name: decoder_for(case, name) for name in decoders}
    shots = {name: len(case.events[: (fewer_shots or {}).get(name)]) for name in decoders}
    adapters = {name: Adapter(imported(each), case.dem) for name, each in decoders.items()}
    first_call = {name: adapter.decode(case.events[:1]).seconds for name, adapter in adapters.items()}
    answers: dict[str, list[Answer]] = {name: [] for name in decoders}
    for start in range(0, len(case.events), _SHOTS_PER_CALL):
        for name, adapter in adapters.items():
            answers[name].append(adapter.decode(case.events[start : min(start + _SHOTS_PER_CALL, shots[name])]))

    counts = {}
    for name, parts in answers.items():
        whole = Answer.joined(parts)
        failures, per_shot = int(whole.failed(case.flips[: shots[name]]).sum()), whole.seconds / shots[name]
        compiling = adapters[name].compile_seconds + max(0, first_call[name] - per_shot)
        counts[name] = Count(shots[name], failures, per_shot, compiling)
    return counts


def decode_soft(name: str, dem: stim.DetectorErrorModel, packed: np.ndarray) -> SoftResult:
    return decoder(name).compile_decoder_for_dem(dem=dem).decode_batch_soft(unpack(packed, dem.num_detectors))


def counts_in_turns(case: Case, calls: Mapping[str, Callable[[slice], np.ndarray]], batch: int) -> dict[str, Count]:
    """For calls that are no sinter decoders. Each predicts the shots in a slice."""
    shots = len(case.events)
    # A decoder may remember the shots that warm it up, so that is one.
    seconds, found = in_turns(calls, [slice(1), *(slice(start, start + batch) for start in range(1, shots, batch))])
    return {name: Count(shots, case.failures(np.concatenate(found[name])), seconds[name] / shots) for name in calls}
