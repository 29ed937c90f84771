"""Stim and PyMatching load NumPy on first use, and deadlock if two threads of a worker get there at once."""

import functools
import threading

import sinter
import stim

_LOCK = threading.Lock()


def prepare_for_threads() -> None:
    """Call before sampling on a thread that may not be alone."""
    with _LOCK:
        _use_once()


@functools.cache
def _use_once() -> None:
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]")
    decoder = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=circuit.detector_error_model())
    events = circuit.compile_detector_sampler().sample(1, bit_packed=True)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
