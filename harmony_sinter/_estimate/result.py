"""What `harmony_sinter.estimate` returns."""

import dataclasses

import numpy as np
import stim

from harmony_sinter._files.text import printable


@dataclasses.dataclass(frozen=True, eq=False)
class RateEstimate:
    """A decoder's failure rate, and what it comes from. `print` shows it all.

    Attributes:
        rate: Failures per shot. Discarded shots are left out. It is NaN unless the estimate has converged.
        low: The lower end of a 95% interval.
        high: Its upper end. Without convergence these are the bounds that are known, and may be far apart.
        converged: False if time ran out or a check disagreed.
        notes: Sentences that say why it has not converged, if so, and then how it was found.
        method: "exact", "sampling", "splitting", or "bound" if too few failures were found.
        decoded_shots: How many shots the decoder was given, checks included.
        fewest_faults: The size of the smallest failing set that was seen, or None.
        failing_sets: Up to 100 sets of errors on which the decoder fails, smallest first. Each is an array of indices
            among the error instructions of `dem.flattened()`.
        places: Where each error of the first set is in the circuit.
        budget: For each kind of noise, d ln(rate) / d ln(its strength), with the decoder held fixed. A kind is an
            instruction's tag, or else its name. It is empty unless the estimate has converged.
        dem: The circuit's own model, or the model that was given without a circuit.

    Examples:
        >>> import stim, harmony_sinter
        >>> dem = stim.DetectorErrorModel("error(0.125) L0")
        >>> found = harmony_sinter.estimate(dem, "pymatching", seed=1)
        >>> found.low <= 0.125 <= found.high, found.fewest_faults
        (True, 1)
    """

    rate: float
    low: float
    high: float
    converged: bool
    notes: list[str]
    method: str
    decoded_shots: int
    fewest_faults: int | None
    failing_sets: list[np.ndarray] = dataclasses.field(repr=False)
    places: list[str] = dataclasses.field(repr=False)
    budget: dict[str, float]
    dem: stim.DetectorErrorModel = dataclasses.field(repr=False)

    def __str__(self) -> str:
        lines = [f"{self.rate:.3g} failures per shot (95% interval {self.low:.3g} to {self.high:.3g})"]
        if not self.converged:
            lines = [f"NOT CONVERGED: somewhere from {self.low:.3g} to {self.high:.3g} failures per shot"]
        lines += [f"  {note}" for note in self.notes]
        if self.budget:
            lines.append("Budget, as d ln(rate) / d ln(strength):")
            lines += [f"  {slope:6.2f}  {kind}" for kind, slope in self.budget.items()]
        if self.fewest_faults is not None:
            lines.append(f"The smallest failing set that was seen has {self.fewest_faults} of the model's errors:")
            lines += [f"  {place}" for place in self.places]
        return "\n".join(map(printable, lines))
