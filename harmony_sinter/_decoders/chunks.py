"""A batch's possible shots, in parts that are decoded together."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from harmony_sinter._decoders.results import Decoded
from harmony_sinter._model.ragged import Ragged

_Stage = TypeVar("_Stage")


@dataclass(eq=False, slots=True)
class Chunks(Generic[_Stage]):
    """Each part has what decodes it, and its rows, which are slices if the parts are the whole batch in order."""

    parts: list[tuple[_Stage, np.ndarray | slice]]
    impossible: np.ndarray

    @property
    def is_in_order(self) -> bool:
        return bool(self.parts) and isinstance(self.parts[0][1], slice)

    def join(self, arrays: list[np.ndarray], blank: float = 0) -> np.ndarray:
        """One array per part becomes one for the batch, with `blank` for the impossible shots."""
        if self.is_in_order:
            return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
        whole = np.full((len(self.impossible), *arrays[0].shape[1:]), blank, dtype=arrays[0].dtype)
        for (_, shots), array in zip(self.parts, arrays, strict=False):
            whole[shots] = array
        return whole

    def join_rows(self, rows: list[Ragged]) -> Ragged:
        """Like `join`, with empty rows for the impossible shots."""
        if len(rows) == 1 and self.is_in_order:
            return rows[0]
        whole = rows[0].followed_by(*rows[1:], Ragged.from_lists([[]]))
        places = np.split(np.arange(len(whole) - 1), np.cumsum([len(each) for each in rows[:-1]], dtype=int))
        return whole.take(self.join(places, blank=len(whole) - 1))

    def join_decoded(self, results: list[Decoded]) -> Decoded:
        """Keeps what every part has."""
        if len(results) == 1 and self.is_in_order:
            return results[0]

        def join(name: str, blank: float = 0) -> np.ndarray | None:
            arrays = [getattr(each, name) for each in results]
            return None if any(each is None for each in arrays) else self.join(arrays, blank)

        shared = set.intersection(*(set(each.extras) for each in results))
        return Decoded(
            self.join([each.predictions for each in results]),
            join("confidence"),
            {key: self.join([each.extras[key] for each in results]) for key in shared},
            join("members_run"),
            join("failure_probability", blank=1),
            join("culprits", blank=-1),
        )
