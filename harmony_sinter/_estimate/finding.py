"""What the method has found so far, in terms of faults."""

import dataclasses
from collections.abc import Sequence
from typing import Literal

from harmony_sinter._estimate.census import Part
from harmony_sinter._estimate.faults import FaultSet
from harmony_sinter._statistics.intervals import Estimate


@dataclasses.dataclass(frozen=True)
class Finding:
    """A failure rate among the shots that are kept.

    Attributes:
        problems: Why it has not converged. Empty if it has.
        remarks: How it was found.
        parts: Its failures, by kind.
        kept: Lists that were kept, if others were discarded.
        slopes: Each fault's d ln(rate) / d ln(mean), where that is known exactly.
        sets: Failing sets from which no fault can be taken.
    """

    rate: Estimate
    method: Literal["exact", "sampling", "splitting", "bound"]
    problems: Sequence[str] = ()
    remarks: Sequence[str] = ()
    parts: Sequence[Part] = ()
    kept: Sequence[FaultSet] = ()
    slopes: Sequence[float] = ()
    sets: Sequence[FaultSet] = ()

    @property
    def relative_error(self) -> float:
        """The interval's half-width, over the rate."""
        return (self.rate.high - self.rate.low) / 2 / self.rate.value if self.rate.value else float("inf")
