"""Gaussian elimination over GF(2), on sparse rows that arrive one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

_Payload = TypeVar("_Payload", int, set[int])
# What one addition of rows costs besides its symbols, in the units of `Echelon.work`.
_WORK_PER_ADDITION = 10


@dataclass(slots=True)
class Row(Generic[_Payload]):
    """A vector, as the set of symbols at which it is 1.

    Attributes:
        payload: Bits or a set that is summed whenever the rows are, such as the errors that the row is made of.
    """

    symbols: set[int]
    payload: _Payload


class Echelon(Generic[_Payload]):
    """Independent rows, no two with the same lead. A row's lead is its largest symbol.

    Attributes:
        work: About how many symbols have been handled, so that a caller can give up when rows fill in.
    """

    def __init__(self) -> None:
        self._by_lead: dict[int, Row[_Payload]] = {}
        self.work = 0

    def __len__(self) -> int:
        return len(self._by_lead)

    def reduce(self, row: Row[_Payload]) -> None:
        """Adds stored rows to `row`, in place, until it is empty or none shares its lead."""
        symbols = row.symbols
        while symbols and (pivot := self._by_lead.get(max(symbols))):
            symbols ^= pivot.symbols
            row.payload ^= pivot.payload
            self.work += _WORK_PER_ADDITION + len(symbols) + len(pivot.symbols)

    def insert(self, row: Row[_Payload]) -> bool:
        """Reduces `row` in place and keeps it. Returns False if it was a sum of stored rows, and so became empty."""
        self.reduce(row)
        if row.symbols:
            self._by_lead[max(row.symbols)] = row
        return bool(row.symbols)

    def by_rising_lead(self) -> Iterator[tuple[int, Row[_Payload]]]:
        """Each lead and its row, in the order for back substitution."""
        return ((lead, self._by_lead[lead]) for lead in sorted(self._by_lead))
