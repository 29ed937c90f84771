"""Decoders that need another interpreter. Run as a program, this file serves one, and imports nothing of ours."""

import contextlib
import importlib
import importlib.metadata
import os
import pickle
import subprocess
import sys
import time
from dataclasses import asdict, dataclass
from typing import IO, Any

import numpy as np
import stim


@dataclass(frozen=True)
class Recipe:
    """The sinter decoder `module.function(**keywords)` of a package."""

    package: str
    module: str
    function: str
    keywords: dict[str, Any]


def _two_pass(beam: int) -> Recipe:
    """The settings of benchmarking/multipass/README.md in Tesseract's repository, with its presets' longest queue."""
    keywords = {"det_beam": beam, "beam_climbing": True, "num_det_orders": 1, "pqlimit": 1_000_000}
    return Recipe("tesseract-decoder", "multi_pass_sinter_decoders", "MultiPassSinterDecoder", keywords)


TWO_PASS_5, TWO_PASS_20 = "tesseract-two-pass-beam-5", "tesseract-two-pass-beam-20"
RECIPES = {TWO_PASS_5: _two_pass(5), TWO_PASS_20: _two_pass(20)}


class OtherPython:
    """A process that serves one decoder. Only built-in types cross the pipes, since NumPy's versions may differ."""

    def __init__(self, python: str, recipe: Recipe) -> None:
        self._what = f"{recipe.module} under {python}"
        # -I keeps this checkout and PYTHONPATH off its path.
        self._process = subprocess.Popen([python, "-I", __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.version: str = self._ask(asdict(recipe))

    def compile(self, dem: stim.DetectorErrorModel) -> None:
        self._ask(str(dem))

    def decode(self, events: np.ndarray) -> tuple[np.ndarray, float]:
        """Returns its bit-packed reply, and the processor time that it took."""
        reply, seconds = self._ask((len(events), events.tobytes()))
        return np.frombuffer(reply, np.uint8).reshape(len(events), -1), seconds

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _ask(self, request: object) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            _send(request, self._process.stdin)
            return pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError):
            raise ChildProcessError(
                f"{self._what} ended with status {self._process.wait()}. Check that it imports there, and that its "
                "wheel runs on this processor"
            ) from None


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream, protocol=4)
    stream.flush()


def _serve() -> None:
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a decoder prints must not mix with the replies.
    recipe = Recipe(**pickle.load(requests))
    decoder = getattr(importlib.import_module(recipe.module), recipe.function)(**recipe.keywords)
    _send(f"{recipe.package} {importlib.metadata.version(recipe.package)}", replies)
    compiled = decoder.compile_decoder_for_dem(dem=stim.DetectorErrorModel(pickle.load(requests)))
    _send(None, replies)
    while True:
        shots, data = pickle.load(requests)
        events = np.frombuffer(data, np.uint8).reshape(shots, -1).copy()
        began = time.process_time()
        reply = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        _send((reply.tobytes(), time.process_time() - began), replies)


if __name__ == "__main__":
    with contextlib.suppress(EOFError, KeyboardInterrupt):  # The benchmark has ended.
        _serve()
