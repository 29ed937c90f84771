"""How many shots to hand a decoder at once."""

_SLOW_SECONDS = 1.0
_QUICK_SECONDS = 0.25
_INSTANT_SECONDS = 0.02


class BatchSizer:
    """Sizes successive calls so that each takes a fraction of a second, however slow a shot is.

    Attributes:
        shots: The size of the next call. It starts at one.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self.shots = 1

    def record(self, shots: int, seconds: float) -> None:
        if seconds > _SLOW_SECONDS:
            self.shots = max(1, shots // 2)
        elif seconds < _QUICK_SECONDS:
            growth = 8 if seconds < _INSTANT_SECONDS else 2
            self.shots = min(self._most, max(self.shots, shots * growth))
