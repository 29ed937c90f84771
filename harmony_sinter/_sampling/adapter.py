"""Sinter's decoder protocol, from the caller's side: any decoder is compiled, called, checked and timed here."""

import contextlib
import dataclasses
import os
import pathlib
import tempfile
import threading
import time
from collections.abc import Sequence

import numpy as np
import sinter
import stim

_TINY_MODEL = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1\ndetector(0, 0, 0, 0) D0\ndetector(1, 0, 0, 1) D1"


@dataclasses.dataclass(frozen=True)
class Answer:
    """One decoder's reply to some shots.

    Attributes:
        predictions: uint8 (shots, bytes): the observables' flips, bit-packed.
        discarded: bool (shots,).
        seconds: The processor time that the reply took.
        counts: Anything else that was counted, for sinter's `custom_counts`.
    """

    predictions: np.ndarray
    discarded: np.ndarray
    seconds: float
    counts: dict[str, int] = dataclasses.field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Sequence["Answer"]) -> "Answer":
        """The reply to the shots of all the parts, without their counts."""
        predictions = np.concatenate([part.predictions for part in parts])
        return cls(predictions, np.concatenate([part.discarded for part in parts]), sum(part.seconds for part in parts))

    def failed(self, flips: np.ndarray) -> np.ndarray:
        """Returns which shots were kept and mispredicted, given their true flips, bit-packed."""
        return (self.predictions != flips).any(axis=1) & ~self.discarded


class Adapter:
    """A sinter decoder compiled for a model, even one that works only through files.

    Attributes:
        compiled: What the decoder compiled to.
        compile_seconds: The processor time that this took.
    """

    def __init__(self, decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> None:
        self.decoder, self.model = decoder, model
        self._width = (model.num_observables + 7) // 8
        start = processor_seconds()
        try:
            self.compiled = decoder.compile_decoder_for_dem(dem=model)
        except NotImplementedError:
            self.compiled = _FileDecoder(decoder, model)
        self.compile_seconds = processor_seconds() - start

    def afresh(self) -> "Adapter":
        return Adapter(self.decoder, self.model)

    def decode(self, events: np.ndarray) -> Answer:
        """Decodes bit-packed shots. The decoder gets a copy, so it cannot change what the next one sees."""
        shots, width = len(events), self._width
        if not shots:
            return Answer(np.zeros((0, width), np.uint8), np.zeros(0, bool), 0.0)
        events = events.copy()
        start = processor_seconds()
        reply = self.compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        seconds = processor_seconds() - start
        if not isinstance(reply, np.ndarray):
            raise ValueError(f"The decoder returned a {type(reply).__name__}, not a NumPy array.")
        # A decoder discards a shot by setting an extra byte.
        if reply.dtype != np.uint8 or reply.shape not in ((shots, width), (shots, width + 1)):
            raise ValueError(f"The decoder returned {reply.dtype} of shape {reply.shape}, not uint8 of {shots, width}.")
        return Answer(reply[:, :width], np.asarray(reply[:, width:].any(axis=1)), seconds)


def imported(decoder: sinter.Decoder) -> sinter.Decoder:
    """Returns the decoder, with its modules loaded. Sinter's and ours load them while they first compile."""
    if type(decoder).__module__.partition(".")[0] in ("sinter", "harmony_sinter"):
        with contextlib.suppress(Exception):  # Only the imports matter. It may well refuse this model.
            Adapter(decoder, stim.DetectorErrorModel(_TINY_MODEL))
    return decoder


def processor_seconds() -> float:
    """A clock that a busy machine does not slow.

    On the main thread it counts the threads and programs that a decoder starts. Any other thread, such as a Dask
    worker's, may have neighbours at other work, so there it counts that thread alone.
    """
    if threading.current_thread() is not threading.main_thread():
        return time.thread_time()
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class _FileDecoder(sinter.CompiledDecoder):
    def __init__(self, decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> None:
        self._decoder = decoder
        self._model = model

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots = len(bit_packed_detection_event_data)
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            self._model.to_file(folder / "model.dem")
            bit_packed_detection_event_data.tofile(folder / "events.b8")
            (folder / "scratch").mkdir()
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._model.num_detectors,
                num_obs=self._model.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "events.b8",
                obs_predictions_b8_out_path=folder / "predictions.b8",
                tmp_dir=folder / "scratch",
            )
            predictions = np.fromfile(folder / "predictions.b8", np.uint8)
        return predictions.reshape(shots, (self._model.num_observables + 7) // 8)
