"""How many shots to hand a decoder at once."""


class Pace:
    """Sizes successive calls so that each takes a fraction of a second, however slow a shot is."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.shots = 1

    def record(self, shots: int, seconds: float) -> None:
        if seconds > 1:
            self.shots = max(1, shots // 2)
        elif seconds < 0.25:
            self.shots = min(self._most, max(self.shots, shots * (8 if seconds < 0.02 else 2)))
