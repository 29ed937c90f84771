"""A sinter decoder from a plain function."""

from collections.abc import Callable

import numpy as np
import sinter
import stim

# From bit-packed shots to bit-packed predictions.
Decode = Callable[[np.ndarray], np.ndarray]


class FunctionDecoder(sinter.Decoder):
    """Makes a sinter decoder of a function that takes a model and returns a function from shots to predictions.

    Both are bit-packed.
    """

    def __init__(self, compile_function: Callable[[stim.DetectorErrorModel], Decode]) -> None:
        self._compile = compile_function

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _CompiledFunction(self._compile(dem))


class _CompiledFunction(sinter.CompiledDecoder):
    def __init__(self, decode: Decode) -> None:
        self._decode = decode

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        return self._decode(bit_packed_detection_event_data)


def compiled_function(decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> Decode:
    compiled = decoder.compile_decoder_for_dem(dem=model)
    return lambda events: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
