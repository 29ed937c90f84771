"""Detectors that no probabilities could explain. Fitting to them would spoil their neighbours' errors too."""

import numpy as np

from harmony_sinter._model.fitting.counting import Counts
from harmony_sinter._model.fitting.estimation import overall_scale
from harmony_sinter._model.fitting.unknowns import Unknowns
from harmony_sinter._model.strength import to_probability

# The chance that a model which is right gets a warning of each kind.
_FALSE_ALARM_RATE = 1e-3
_MOST_NAMED = 50


def find_faults(unknowns: Unknowns, counts: Counts) -> tuple[np.ndarray, list[str]]:
    """Which detectors are faulty, and warnings that name them."""
    shots, fired = counts.shots, counts.fired
    unlikely = np.log(max(1, len(fired)) / _FALSE_ALARM_RATE)  # As minus the logarithm of a probability.
    # Independent errors flip a detector at most half of the time. This is Hoeffding's bound on seeing more.
    too_often = fired / shots - 0.5 > np.sqrt(unlikely / (2 * shots))
    scale = overall_scale(unknowns, counts, ~too_often & ~unknowns.is_random) if fired[~too_often].any() else 1.0
    strengths = unknowns.by_detector(scale * unknowns.strengths)
    never = (fired == 0) & (-shots * np.log1p(-to_probability(strengths)) > unlikely)
    unexplained = (strengths == 0) & (fired > 0)

    is_faulty = too_often | never | unexplained
    rates = unknowns.as_recorded(fired / shots)
    is_stuck = is_faulty & ((rates == 0) | (rates == 1))
    kinds = {
        f"never fired in {shots:,} shots, and may be dead": is_stuck & (rates == 0),
        f"fired in all {shots:,} shots, and may be stuck or inverted": is_stuck & (rates == 1),
        "disagreed with the model in most shots, and may be inverted": too_often & ~is_stuck,
        "changed from shot to shot, which no error of the model explains": unexplained & ~too_often,
    }
    return is_faulty, [
        f"{_names(np.flatnonzero(found))} {what}. The fit ignores such detectors. Check their definitions and readout."
        for what, found in kinds.items()
        if found.any()
    ]


def _names(detectors: np.ndarray) -> str:
    names = ", ".join(f"D{index}" for index in detectors[:_MOST_NAMED])
    return names if len(detectors) <= _MOST_NAMED else f"{names} and {len(detectors) - _MOST_NAMED:,} more"
