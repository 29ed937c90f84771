"""Runs our decoders and their peers on identical shots."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sinter
import stim

from harmony_sinter._benchmark.cases import Case
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.named import decoder
from harmony_sinter._decoders.results import SoftResult

BASELINE = "pymatching-correlated"
LIFTED_MEMBER = "one member, lifted"
_BATCH = 1024  # Sinter's largest by default.


@dataclass(frozen=True)
class Score:
    shots: int
    failures: int
    seconds_per_shot: float


def compile_any(name: str, dem: stim.DetectorErrorModel) -> Callable[[np.ndarray], np.ndarray]:
    """A function from bit-packed shots to bit-packed predictions."""
    if name == "stabilizer-qec-correlated":
        import stabilizer_qec

        matching = stabilizer_qec.Matching.from_detector_error_model(dem, enable_correlations=True)
        flags = {"bit_packed_shots": True, "bit_packed_predictions": True, "enable_correlations": True}
        return lambda events: matching.decode_batch(events, **flags)
    if name == "beliefmatching":
        import beliefmatching

        belief = beliefmatching.BeliefMatching(dem)
        return lambda events: pack(belief.decode_batch(unpack(events, dem.num_detectors).astype(np.uint8)))
    if name == LIFTED_MEMBER:
        member = decoder("harmony_mle_1").compile_decoder_for_dem(dem=dem)
        return lambda events: pack(member.decode_members(unpack(events, dem.num_detectors)).predictions[:, 0])
    if name.startswith("tesseract"):
        import tesseract_decoder

        chosen = tesseract_decoder.make_tesseract_sinter_decoders_dict()[name]
    else:
        chosen = sinter.BUILT_IN_DECODERS.get(name) or decoder(name)
    compiled = chosen.compile_decoder_for_dem(dem=dem)
    return lambda events: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)


def decode_soft(name: str, dem: stim.DetectorErrorModel, packed: np.ndarray) -> SoftResult:
    return decoder(name).compile_decoder_for_dem(dem=dem).decode_batch_soft(unpack(packed, dem.num_detectors))


def contest(case: Case, names: Sequence[str], fewer_shots: Mapping[str, int] | None = None) -> dict[str, Score]:
    """Decoders take turns on each batch and are charged processor time, so a busy machine slows them alike."""
    shots = {name: min(len(case.events), (fewer_shots or {}).get(name, len(case.events))) for name in names}
    decoders = {name: compile_any(name, case.dem) for name in names}
    seconds = dict.fromkeys(names, 0.0)
    predictions: dict[str, list[np.ndarray]] = {name: [] for name in names}
    for decode in decoders.values():
        decode(case.events[:1])  # Some finish compiling on their first shot.
    for start in range(0, len(case.events), _BATCH):
        for name, decode in decoders.items():
            if start < shots[name]:
                batch = np.ascontiguousarray(case.events[start : min(start + _BATCH, shots[name])])
                began = time.process_time()
                predictions[name].append(decode(batch))
                seconds[name] += time.process_time() - began
    return {
        name: Score(shots[name], case.failures(np.concatenate(predictions[name])), seconds[name] / shots[name])
        for name in names
    }
