"""Fits the coefficients of src/harmony/search/risk.h to measured shots, by maximum likelihood."""

import dataclasses
from collections.abc import Callable

import numpy as np
import scipy.optimize
from scipy.special import expit

from risk.measuring import SIGNS, Measured, Shots, joined

PLACES = CYCLE, STRETCH, NEIGHBOURHOOD = range(3)
_TERMS = 2
# The odds may not rise with the first of these, nor fall with the second. That keeps it sane far from the experiments.
_CALMING = {"Gap", "RelativeGap", "Repeats", "Unchanged", "FirstGap"}
_ALARMING = {"Dispute", "WorstDispute", "Rarity"}
# The chance of mending may not rise with these.
_TIRING = {"Members", "Repeats", "Unchanged"}
# A gap in nats grows as the noise falls, and a search misjudges it in proportion. So only one term has it.
_IN_NATS = "Gap"
# No experiment counts for more failures than this.
_MOST_FAILURES = 400
_RIDGE = 1.0

_Bounds = tuple[float | None, float | None]
# Takes the value of each term at each place. Returns the loss, and its gradient.
_Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]


def fit(measured: list[Measured]) -> np.ndarray:
    """For each place, the coefficients of the terms of the unseen odds, and then those of the chance of mending."""
    first = _unseen([(each.first, each.guess) for each in measured])
    searched = _unseen([(rung, each.guess) for each in measured for rung in each.searched])
    unseen = np.concatenate([first[:NEIGHBOURHOOD], searched[NEIGHBOURHOOD:]])
    return np.concatenate([unseen, _mended(measured, unseen)], axis=1)


def odds_of(shots: Shots, unseen: np.ndarray) -> np.ndarray:
    """At each place."""
    return shots.places.seen + np.exp(_values(shots, unseen)).sum(axis=1)


def risks_of(odds: np.ndarray, guess: np.ndarray | float) -> np.ndarray:
    return odds / (1 + odds / guess)


def _values(shots: Shots, coefficients: np.ndarray) -> np.ndarray:
    values = shots.places.signs @ coefficients.reshape(-1, len(SIGNS)).T
    values = values.reshape(-1, *coefficients.shape[:2])[np.arange(len(values)), shots.places.kinds]
    return np.minimum(values, 30)


def _balanced(shots: Shots) -> Shots:
    return dataclasses.replace(
        shots, weights=shots.weights * _MOST_FAILURES / max(shots.is_wrong.sum(), _MOST_FAILURES)
    )


def _unseen(parts: list[tuple[Shots, float]]) -> np.ndarray:
    shots = joined([_balanced(each) for each, _ in parts])
    guess = np.concatenate([np.full(len(each.weights), own) for each, own in parts])
    places, is_wrong = shots.places, shots.is_wrong
    weights = shots.weights * (np.bincount(places.shots, minlength=len(is_wrong)) > 0)

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        terms = np.exp(values)
        odds = shots.total(places.seen + terms.sum(axis=1)) + 1e-30
        risks = risks_of(odds, guess * (1 - 1e-6))
        slopes = weights * np.where(is_wrong, -1 / risks, 1 / (1 - risks)) * (risks / odds) ** 2
        return -weights @ np.log(np.where(is_wrong, risks, 1 - risks)), terms * (slopes[places.shots] * places.shares)[
            :, None
        ]

    start = np.zeros((len(PLACES), _TERMS, len(SIGNS)))
    start[:, :, 0], start[:, 0, SIGNS.index("Gap")] = (-2, -7), -0.8
    return _minimised(shots, loss, start, _bounds(_CALMING, _ALARMING) + _bounds(_CALMING, _ALARMING, _IN_NATS))


def _mended(measured: list[Measured], unseen: np.ndarray) -> np.ndarray:
    """A shot is mended by as much as a longer search prefers its own answer to the one in hand."""
    rungs, gains, risks = [], [], []
    for each in measured:
        for rung, last in each.steps:
            seen = risks_of(last.total(last.places.seen), each.guess)
            trust = 1 - risks_of(last.total(odds_of(last, unseen) - last.places.seen), each.guess)
            odds = odds_of(rung, unseen)
            rungs.append(rung)
            gains.append((rung.answers != last.answers) * trust * np.maximum(1 - 2 * seen, 0))
            own = odds / (1 + odds)
            risks.append(own * (risks_of(rung.total(odds), each.guess) / (rung.total(own) + 1e-30))[rung.places.shots])
    shots, gain, risk = joined(rungs), np.concatenate(gains), np.concatenate(risks)

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        mended = expit(values[:, 0])
        expected = shots.total(risk * mended) + 1e-30
        slopes = (1 - gain / expected)[shots.places.shots] * shots.places.shares
        return float(np.sum(expected - gain * np.log(expected))), (slopes * risk * mended * (1 - mended))[:, None]

    return _minimised(shots, loss, np.zeros((len(PLACES), 1, len(SIGNS))), _bounds(_TIRING, set(), _IN_NATS))


def _bounds(never_positive: set[str], never_negative: set[str], unused: str = "") -> list[_Bounds]:
    return [
        (0 if sign in {*never_negative, unused} else None, 0 if sign in {*never_positive, unused} else None)
        for sign in SIGNS
    ]


def _minimised(shots: Shots, loss: _Loss, start: np.ndarray, bounds: list[_Bounds]) -> np.ndarray:
    signs, kinds = shots.places.signs, shots.places.kinds
    rows = [np.flatnonzero(kinds == place) for place in PLACES]
    tables = [signs[each] for each in rows]
    # Centred and scaled signs let the optimiser converge.
    bases = np.array([np.eye(len(SIGNS))] * len(PLACES))
    for basis, table in zip(bases, tables, strict=True):
        if len(table):
            basis[1:, 0] = -table.mean(axis=0)[1:]
            basis[1:] /= table.std(axis=0)[1:, None] + 0.05
    ridge = _RIDGE * (np.arange(len(SIGNS)) > 0)

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        coefficients, values = flat.reshape(start.shape) @ bases, np.empty((len(signs), start.shape[1]))
        for own, table, of_place in zip(rows, tables, coefficients, strict=True):
            values[own] = np.minimum(table @ of_place.T, 30)
        value, slopes = loss(values)
        gradient = (
            np.array([slopes[own].T @ table for own, table in zip(rows, tables, strict=True)]) + ridge * coefficients
        )
        return value + np.sum(ridge * coefficients**2) / 2, (gradient @ bases.transpose(0, 2, 1)).ravel()

    found = scipy.optimize.minimize(
        objective,
        (start @ np.linalg.inv(bases)).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds * len(PLACES),
        options={"maxiter": 400, "maxcor": 30, "ftol": 1e-8},
    )
    return found.x.reshape(start.shape) @ bases
