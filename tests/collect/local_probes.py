"""Decoders that misbehave in the ways that long runs meet. They keep their notes in the current folder."""

import ctypes
import os
import pathlib
import signal

import numpy as np
import sinter


class Probe(sinter.Decoder, sinter.CompiledDecoder):
    """Calls a function as it compiles and another as it decodes, and predicts no flips."""

    def __init__(self, compiling=None, decoding=None):
        self.compiling, self.decoding = compiling, decoding
        self.calls = 0

    def compile_decoder_for_dem(self, *, dem):
        if self.compiling:
            self.compiling()
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        self.calls += 1
        if self.decoding and self.calls > 5:
            self.decoding()
        return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_once():
    if not os.path.exists("died"):
        pathlib.Path("died").touch()
        die()


def hang_in_native_code():
    if "hangs" not in pathlib.Path("stats.csv").read_text():
        return  # Not before its first batch is saved.
    pathlib.Path(f"{os.getpid()}.pid").touch()
    ctypes.PyDLL(None).sleep(600)  # It keeps Python's lock.


def fail():
    raise ArithmeticError("a hard shot")


def decoders():
    return {
        "dies_once_compiling": Probe(compiling=die_once),
        "dies_once_decoding": Probe(decoding=die_once),
        "dies_compiling": Probe(compiling=die),
        "dies_decoding": Probe(decoding=die),
        "hangs": Probe(decoding=hang_in_native_code),
        "chatty": Probe(compiling=lambda: print("compiling...")),
        "fails_later": Probe(decoding=fail),
        "=SUM(A1)": Probe(),
    }
