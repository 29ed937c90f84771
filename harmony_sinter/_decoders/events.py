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
    return _packed(_checked(events, num_detectors, 1, f"one column per detector. {remedy}"))


def pack_syndromes(syndromes: ArrayLike, num_checks: int, *, is_batch: bool) -> np.ndarray:
    """Like `pack_events`, for a check matrix. One syndrome becomes a batch of one."""
    array = np.asarray(syndromes)
    if not is_batch and array.shape != (num_checks,):
        remedy = "For several, use decode_batch" if array.ndim == 2 else "For an error e, pass checks @ e % 2"
        raise ValueError(
            f"The syndrome has shape {array.shape}, but needs ({num_checks},): one entry for each check. {remedy}."
        )
    hint = "one column per check. For one syndrome, use decode"
    return _packed(_checked(array if is_batch else array[None], num_checks, 1, hint, "Syndromes"))


def _packed(bits: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(pack(bits if bits.dtype.kind in "biu" else bits.astype(bool)))


def clean_packed_events(
    events: ArrayLike, num_detectors: int, remedy: str = "For unpacked shots use decode_batch"
) -> np.ndarray:
    """A contiguous copy of bit-packed shots, with the padding bits cleared."""
    hint = f"one bit for each of {num_detectors} detectors. {remedy}"
    packed = _checked(events, (num_detectors + 7) // 8, 255, hint).astype(np.uint8, order="C")
    if num_detectors % 8:
        packed[:, -1] &= (1 << num_detectors % 8) - 1
    return packed


def _checked(events: ArrayLike, width: int, largest: int, hint: str, what: str = "Detection events") -> np.ndarray:
    array = np.asarray(events)
    if array.shape == (0,):
        array = array.reshape(0, width)
    if array.ndim != 2 or array.shape[1] != width:
        raise ValueError(f"{what} have shape {array.shape}, but the model needs (shots, {width}): {hint}.")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} have type {array.dtype}. Convert them to bool or an integer type.")
    if array.dtype.kind == "b" or array.size == 0:
        return array
    if array.dtype.kind == "f" or not 0 <= np.bitwise_or.reduce(array, axis=None).item() <= largest:
        wrong = np.argwhere((array < 0) | (array > largest) | (array != np.round(array)))
        if len(wrong):
            shot, column = wrong[0]
            allowed = "0 or 1" if largest == 1 else "bytes, from 0 to 255"
            raise ValueError(f"{what} must be {allowed}, but shot {shot} has {array[shot, column]} in column {column}.")
    return array
