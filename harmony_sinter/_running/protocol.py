"""Sinter's decoder protocol, from the caller's side."""

import pathlib
import tempfile

import numpy as np
import sinter
import stim


def compile_decoder(decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
    """Compiles any sinter decoder, including one that works only through files."""
    try:
        return decoder.compile_decoder_for_dem(dem=model)
    except NotImplementedError:
        return _FileDecoder(decoder, model)


def split_discards(predictions: np.ndarray, shots: int, observables: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns packed predictions and which shots are discarded, which a decoder says with an extra byte."""
    width = (observables + 7) // 8
    if predictions.dtype != np.uint8 or predictions.shape not in ((shots, width), (shots, width + 1)):
        raise ValueError(
            f"The decoder returned {predictions.dtype} of shape {predictions.shape}, not uint8 of {(shots, width)}."
        )
    return predictions[:, :width], np.asarray(predictions[:, width:].any(axis=1))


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
