"""The keywords of `harmony_sinter.decoder`."""

import numbers
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from harmony_sinter._model.heralds.misreading import ByDetector, Excess, Misreading

MAX_THREADS = 1024
_WHOLE_NUMBERS = [
    ("seed", 0, 2**64 - 1),
    ("threads", 1, MAX_THREADS),
    ("max_memory_bytes", 1, 2**62),
    ("max_work", 0, 2**62),
    ("commit", 1, 2**62),
    ("buffer", 0, 2**62),
]


@dataclass(frozen=True)
class Settings:
    """Every decoder takes all of these, and is not changed by those that do not concern it."""

    seed: int = 0
    alphas: tuple[float, float, float] = (1.0, 0.8, 0.5)
    threads: int = 1
    min_confidence: float = 0.0
    discard_impossible: bool = False
    gauge: bool = True
    max_memory_bytes: int = 2**30
    herald_misreading: Misreading = None
    max_work: int | None = None
    commit: int | None = None
    buffer: int | None = None

    def __post_init__(self) -> None:
        for name, low, high in _WHOLE_NUMBERS:
            value = getattr(self, name)
            if value is None and getattr(Settings, name) is None:
                continue
            if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
                raise ValueError(f"{name} must be a whole number from {low} to {high}, got {value!r}.")
            object.__setattr__(self, name, int(value))
        for name in ("discard_impossible", "gauge"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, got {getattr(self, name)!r}.")
            object.__setattr__(self, name, bool(getattr(self, name)))
        if not _is_fraction(self.min_confidence):
            raise ValueError(f"min_confidence must be a number from 0 to 1, got {self.min_confidence!r}.")
        object.__setattr__(self, "min_confidence", float(self.min_confidence))
        if not isinstance(misreading := self.herald_misreading, ByDetector | Excess | None):
            if isinstance(misreading, bool) or not _is_fraction(misreading) or misreading >= 0.5:
                raise ValueError(f"herald_misreading must be a probability below 0.5, or None, got {misreading!r}.")
            object.__setattr__(self, "herald_misreading", abs(float(misreading)))
        alphas = tuple(self.alphas) if np.iterable(self.alphas) else ()
        if len(alphas) != 3 or not all(_is_fraction(alpha) for alpha in alphas):
            raise ValueError(f"alphas must be three numbers from 0 to 1, such as (1, 0.8, 0.5), got {self.alphas!r}.")
        object.__setattr__(self, "alphas", tuple(float(alpha) for alpha in alphas))

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        return {key.name: value for key in fields(self) if (value := getattr(self, key.name)) != key.default}


def _is_fraction(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 <= float(value) <= 1
