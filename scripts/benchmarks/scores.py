"""Runs several decoders on shots that are already in memory, in this process."""

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np
import sinter
import stim

from harmony_sinter._sampling.adapter import Adapter, Answer, imported
from harmony_sinter._sampling.peers import find_decoder

_SHOTS_PER_CALL = 1024  # Sinter's largest by default.


@dataclasses.dataclass(frozen=True)
class Score:
    """How one decoder did. Times are processor time.

    Attributes:
        failed: bool (shots,): the shots that it kept and got wrong.
        compile_seconds: Includes what the decoder leaves for its first shot, and excludes importing it.
    """

    failed: np.ndarray
    discards: int
    seconds_per_shot: float
    compile_seconds: float

    @property
    def shots(self) -> int:
        return len(self.failed)

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(self.failed))


def score_decoders(
    decoders: Iterable[str] | Mapping[str, sinter.Decoder],
    model: stim.DetectorErrorModel,
    events: np.ndarray,
    flips: np.ndarray,
    *,
    fewer_shots: Mapping[str, int] | None = None,
) -> dict[str, Score]:
    """Decodes the same shots with every decoder. They alternate, so that a busy machine slows them alike.

    Args:
        decoders: Names that `find_decoder` knows, or decoders by name.
        events: uint8 (shots, bytes): at least one shot's detection events, bit-packed.
        flips: uint8 (shots, bytes): the true flips of the observables, bit-packed.
        fewer_shots: For slow decoders, how many of the first shots to decode.
    """
    if not isinstance(decoders, Mapping):
        decoders = {name: find_decoder(name) for name in decoders}
    shots = {name: min(len(events), (fewer_shots or {}).get(name, len(events))) for name in decoders}
    adapters = {name: Adapter(imported(decoder), model) for name, decoder in decoders.items()}
    first_call = {name: adapter.decode(events[:1]).seconds for name, adapter in adapters.items()}
    answers: dict[str, list[Answer]] = {name: [] for name in decoders}
    for start in range(0, len(events), _SHOTS_PER_CALL):
        for name, adapter in adapters.items():
            answers[name].append(adapter.decode(events[start : min(start + _SHOTS_PER_CALL, shots[name])]))

    scores = {}
    for name, parts in answers.items():
        whole = Answer.joined(parts)
        per_shot = whole.seconds / shots[name]
        scores[name] = Score(
            failed=whole.failed(flips[: shots[name]]),
            discards=int(whole.discarded.sum()),
            seconds_per_shot=per_shot,
            compile_seconds=adapters[name].compile_seconds + max(0, first_call[name] - per_shot),
        )
    return scores
