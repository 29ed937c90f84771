"""One measured figure beside its target."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """`value` meets its target when it is at most `limit`. `counts` gives what stands behind it."""

    case: str
    decoder: str
    quantity: str
    value: float
    limit: float | None
    counts: str

    @property
    def verdict(self) -> str:
        return "" if self.limit is None else "met" if self.value <= self.limit else "MISSED"
