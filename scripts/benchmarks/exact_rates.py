"""Models whose failure rates are known exactly, and a decoder with a planted fault."""

import math

import numpy as np
import sinter
import stim


def chain(
    length: int, p: float, first_detector: int = 0, observable: int = 0, tag: str = ""
) -> stim.DetectorErrorModel:
    """One round of a repetition code."""
    lines = []
    for k in range(length):
        detectors = [f"D{first_detector + end}" for end in (k - 1, k) if 0 <= end < length - 1]
        lines.append(f"error{f'[{tag}]' * bool(tag)}({p!r}) {' '.join(detectors)} {f'L{observable}' * (k == 0)}")
    return stim.DetectorErrorModel("\n".join(lines))


def chain_rate(length: int, p: float) -> float:
    """Of a majority vote, for an odd length."""
    return math.fsum(math.comb(length, k) * p**k * (1 - p) ** (length - k) for k in range(length // 2 + 1, length + 1))


def toric(size: int, p: float) -> stim.DetectorErrorModel:
    """Bit flips on a toric code, with both observables."""
    lines = []
    for x in range(size):
        for y in range(size):
            here = f"error({p!r}) D{x * size + y}"
            lines.append(f"{here} D{(x + 1) % size * size + y} {'L0' * (x == 0)}")
            lines.append(f"{here} D{x * size + (y + 1) % size} {'L1' * (y == 0)}")
    return stim.DetectorErrorModel("\n".join(lines))


def toric_rate(size: int, p: float) -> float:
    """To leading order, for an odd size: a majority of one straight loop. At p=1e-5 the next order is under 1%."""
    return 2 * size * math.comb(size, size // 2 + 1) * p ** (size // 2 + 1)


def random_graph(seed: int, errors: int = 18) -> stim.DetectorErrorModel:
    """A chain of 9 with further edges across it. Probabilities are spread from 1e-5 to 1e-3."""
    random = np.random.default_rng(seed)
    chords = [(first, first + gap) for first in range(7) for gap in (2, 3) if first + gap < 8]
    ends = [(k - 1, k) for k in range(9)] + random.permutation(chords)[: errors - 9].tolist()
    lines = [
        f"error({10 ** random.uniform(-5, -3)!r}) {' '.join('L0' if end < 0 else f'D{end}' for end in pair if end < 8)}"
        for pair in ends
    ]
    return stim.DetectorErrorModel("\n".join(lines))


def brute_force_rate(model: stim.DetectorErrorModel, decoder: sinter.Decoder) -> float:
    """Decodes every set of the errors, with Stim to say what each set flips."""
    probabilities = np.array([item.args_copy()[0] for item in model.flattened() if item.type == "error"])
    sets = (np.arange(2 ** len(probabilities))[:, None] >> np.arange(len(probabilities)) & 1).astype(bool)
    events, flips, _ = model.compile_sampler().sample(len(sets), bit_packed=True, recorded_errors_to_replay=sets)
    distinct, inverse = np.unique(events, axis=0, return_inverse=True)
    compiled = decoder.compile_decoder_for_dem(dem=model)
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=distinct)[inverse.ravel()]
    failing = sets[(predictions != flips).any(axis=1)]
    return math.fsum(np.where(failing, probabilities, 1 - probabilities).prod(axis=1))


class WrongOnErrors(sinter.Decoder):
    """PyMatching, but for a wrong answer when the events are just those of the given errors of the flattened model."""

    def __init__(self, *errors: int) -> None:
        self.errors = errors

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        happened = np.isin(np.arange(dem.num_errors), self.errors)[None]
        events, _, _ = dem.compile_sampler().sample(1, bit_packed=True, recorded_errors_to_replay=happened)
        return _WrongOnEvents(sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem), events)


class _WrongOnEvents(sinter.CompiledDecoder):
    def __init__(self, right: sinter.CompiledDecoder, events: np.ndarray) -> None:
        self._right, self._events = right, events

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        events = bit_packed_detection_event_data
        predictions = self._right.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        predictions[:, 0] ^= (events == self._events).all(axis=1)
        return predictions
