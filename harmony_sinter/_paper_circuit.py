"""The three circuit families of the Harmony paper (arXiv 2401.12434, "Generating Circuits")."""

import numbers
from typing import Literal, get_args

import stim

Family = Literal["repetition", "phenomenological", "circuit"]
FAMILIES: tuple[Family, ...] = get_args(Family)

# Stim's generator builds every qubit's gates eagerly, and cannot be interrupted.
MAX_DISTANCE = 255
MAX_ROUNDS = 10**9
# One-qubit depolarization is fully mixing here; Stim cannot build an error model beyond it.
MAX_P = 0.75


def paper_rounds(family: Family, distance: int) -> int:
    """Returns the number of rounds in the paper's main figures."""
    return distance if family == "phenomenological" else 2 * distance


def paper_circuit(family: Family, *, distance: int, p: float, rounds: int | None = None) -> stim.Circuit:
    """Returns a memory experiment from the Harmony paper, as its `stim gen` command prints it.

    Args:
        family: "repetition" (repetition code, circuit-level noise), "phenomenological" (rotated surface code, data
            depolarization p and measurement flips 2p/3) or "circuit" (rotated surface code, circuit-level noise).
        distance: The code distance, 2 to 255.
        p: The noise strength, 0 to 0.75.
        rounds: Rounds of measurement, 1 to 10**9. By default the paper's: the distance for "phenomenological", and
            twice the distance otherwise.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> import harmony_sinter
        >>> harmony_sinter.paper_circuit("repetition", distance=3, p=0.05).num_detectors
        14
    """
    if family not in FAMILIES:
        raise ValueError(f"Unknown circuit family {family!r}. Choose one of: {', '.join(FAMILIES)}.")
    distance = _whole_number("distance", distance, 2, MAX_DISTANCE)
    rounds = paper_rounds(family, distance) if rounds is None else _whole_number("rounds", rounds, 1, MAX_ROUNDS)
    if isinstance(p, bool) or not isinstance(p, numbers.Real) or not 0 <= p <= MAX_P:
        raise ValueError(f"p must be a probability from 0 to {MAX_P}, not {p!r}.")
    p = float(p)

    phenomenological = family == "phenomenological"
    circuit = stim.Circuit.generated(
        "repetition_code:memory" if family == "repetition" else "surface_code:rotated_memory_z",
        distance=distance,
        rounds=rounds,
        before_round_data_depolarization=p,
        before_measure_flip_probability=2 * p / 3 if phenomenological else p,
        after_reset_flip_probability=0 if phenomenological else p,
        after_clifford_depolarization=0 if phenomenological else p,
    )
    # Stim prints six digits. Going through text makes this circuit equal to the command's output and to a saved copy.
    return stim.Circuit(str(circuit))


def _whole_number(name: str, value: int, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)
