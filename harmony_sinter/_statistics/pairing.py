"""The joint failures of two decoders, as custom counts in the first one's row."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from harmony_sinter._statistics.intervals import Pair


@dataclasses.dataclass(frozen=True)
class Pairing:
    """A decoder and the one to compare it with. `prefix` starts the names of their counts."""

    decoder: str
    reference: str
    prefix: str

    @property
    def keys(self) -> list[str]:
        """The counts that hold the fields of a Pair, in order. A 1 is a failure, and the decoder's digit is first."""
        return [f"{self.prefix}:{cell}" for cell in ("00", "10", "01", "11")]

    def count(self, failed: np.ndarray, reference_failed: np.ndarray, shots: int) -> dict[str, int]:
        """`shots` includes any that were discarded before decoding, on which neither failed."""
        pair = Pair.count(failed, reference_failed)
        cells = dataclasses.astuple(dataclasses.replace(pair, neither=pair.neither + shots - pair.shots))
        return {key: count for key, count in zip(self.keys, cells, strict=True) if count}

    def read(self, counts: Mapping[str, int]) -> Pair:
        return Pair(*(counts.get(key, 0) for key in self.keys))
