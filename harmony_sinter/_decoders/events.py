"""Checks users' arrays of detection events, and converts between bits and packed bytes."""

import numpy as np
from numpy.typing import ArrayLike


def pack(bits: np.ndarray) -> np.ndarray:
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack(packed: np.ndarray, count: int) -> np.ndarray:
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little").view(bool)


def pack_events(
    events: ArrayLike, num_detectors: int, remedy: str = "For bit-packed shots use decode_shots_bit_packed"
) -> np.ndarray:
    """Bit-packs a (shots, detectors) array of zeros and ones."""
    hint = f"one column per detector. {remedy}"
    array = _checked(events, num_detectors, 1, hint)
    return np.ascontiguousarray(pack(array if array.dtype.kind in "biu" else array.astype(bool)))


def clean_packed_events(
    events: ArrayLike, num_detectors: int, remedy: str = "For unpacked shots use decode_batch"
) -> np.ndarray:
    """A contiguous copy of bit-packed shots, with the padding bits cleared."""
    hint = f"one bit for each of {num_detectors} detectors. {remedy}"
    packed = _checked(events, (num_detectors + 7) // 8, 255, hint).astype(np.uint8, order="C")
    if num_detectors % 8:
        packed[:, -1] &= (1 << num_detectors % 8) - 1
    return packed


def _checked(events: ArrayLike, width: int, largest: int, hint: str) -> np.ndarray:
    array = np.asarray(events)
    if array.shape == (0,):
        array = array.reshape(0, width)
    if array.ndim != 2 or array.shape[1] != width:
        raise ValueError(f"Detection events have shape {array.shape}, but the model needs (shots, {width}): {hint}.")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"Detection events have type {array.dtype}. Convert them to bool or an integer type.")
    if array.dtype.kind == "b" or array.size == 0:
        return array
    if array.dtype.kind == "f" or array.min() < 0 or array.max() > largest:
        wrong = np.argwhere((array < 0) | (array > largest) | (array != np.round(array)))
        if len(wrong):
            shot, column = wrong[0]
            allowed = "0 or 1" if largest == 1 else "bytes, from 0 to 255"
            raise ValueError(
                f"Detection events must be {allowed}, but shot {shot} has {array[shot, column]} in column {column}."
            )
    return array
