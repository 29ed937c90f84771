"""Counts parities in a stream of shots, 64 shots to a machine word."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from harmony_sinter._model.fitting.subsets import Subsets

_WORD_BITS = 64
_MOST_SHOTS_AT_ONCE = 8192
_MOST_BITS_AT_ONCE = 2**25
# Small enough for the processor's cache.
_WORDS_AT_ONCE = 2**15
_MOST_SHOTS_KEPT = 100_000
_MOST_BYTES_KEPT = 2**26


@dataclass(frozen=True, eq=False)
class Counts:
    """All that a fit remembers of the shots.

    Attributes:
        fired: For each detector, the shots in which it fired.
        odd: For each of the `Subsets`, the shots in which an odd number of its detectors fired.
        first_shots: Bit-packed, to search for correlations that the model lacks.
    """

    shots: int
    fired: np.ndarray
    odd: np.ndarray
    first_shots: np.ndarray

    @property
    def mean_signs(self) -> np.ndarray:
        return 1 - 2 * self.odd / max(self.shots, 1)


def count_parities(batches: Iterable[np.ndarray], subsets: Subsets, offset: np.ndarray) -> Counts:
    """Counts bit-packed shots, after flipping the detectors that the bool array `offset` marks."""
    num_detectors, packed_offset = len(offset), np.packbits(offset, bitorder="little")
    shots_to_keep = min(_MOST_SHOTS_KEPT, _MOST_BYTES_KEPT // max(1, len(packed_offset)))
    shots = 0
    kept: list[np.ndarray] = [np.zeros((0, len(packed_offset)), dtype=np.uint8)]
    fired, odd = np.zeros(num_detectors, dtype=np.int64), np.zeros(len(subsets), dtype=np.int64)
    block_size = min(_MOST_SHOTS_AT_ONCE, _WORD_BITS * max(1, _MOST_BITS_AT_ONCE // _WORD_BITS // (1 + num_detectors)))
    for block in _in_blocks(batches, block_size):
        block ^= packed_offset
        if shots < shots_to_keep:
            kept.append(block[: shots_to_keep - shots])
        shots += len(block)
        words = _by_detector(block)[:num_detectors]
        fired += np.bitwise_count(words).sum(axis=1, dtype=np.int64)
        odd[1:] += np.concatenate([_count_odd(words, members) for members in subsets.members[1:]])
    return Counts(shots, fired, odd, np.concatenate(kept))


def _in_blocks(batches: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """Copies of the same shots, `size` at a time until the last block."""
    held: list[np.ndarray] = []
    room = size
    for batch in batches:
        while len(batch):
            held.append(batch[:room].copy())
            batch, room = batch[room:], room - len(held[-1])
            if not room:
                yield np.concatenate(held)
                held, room = [], size
    if held:
        yield np.concatenate(held)


def _by_detector(block: np.ndarray) -> np.ndarray:
    """Transposes bit-packed shots to (detectors and padding, words), in which each bit is a shot."""
    num_shots = len(block) + -len(block) % _WORD_BITS
    columns = np.zeros((block.shape[1], num_shots), dtype=np.uint8)
    columns[:, : len(block)] = block.T
    planes = [np.packbits(columns & (1 << bit), axis=1) for bit in range(8)]
    return np.stack(planes, axis=1).reshape(-1, num_shots // 8).view(np.uint64)


def _count_odd(words: np.ndarray, members: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(members), dtype=np.uint16)
    step = _WORDS_AT_ONCE // words.shape[1]
    for start in range(0, len(members), step):
        first, *others = members[start : start + step].T
        parities = words[first]
        for detectors in others:
            parities ^= words[detectors]
        np.bitwise_count(parities).sum(axis=1, dtype=np.uint16, out=counts[start : start + step])
    return counts
