"""The detectors and the pairs of detectors that a model explains worst."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from harmony_sinter._model.fitting.fit import Fit
from harmony_sinter._model.strength import to_probability

# The chance of listing a pair when the model lacks none.
_FALSE_ALARM_RATE = 0.01
# The search for pairs takes about this many multiplications at most, a few seconds.
_PAIR_BUDGET = 2e11
_COST_OF_JUDGING_A_PAIR = 2000
_MOST_DETECTORS = 2**16
_DETECTORS_AT_ONCE = 1024
_SHOTS_AT_ONCE = 4096
_LEAST_RATE = 1e-12


@dataclass(frozen=True)
class DetectorMisfit:
    """Firing rates. `sigmas` is how far the observed one lies from that of the given model, once it is scaled."""

    detector: int
    observed: float
    given: float
    fitted: float
    sigmas: float


@dataclass(frozen=True)
class PairMisfit:
    """Correlated detectors that share no error. `probability` is that of the error which would explain them."""

    detectors: tuple[int, int]
    probability: float
    sigmas: float


@dataclass(frozen=True)
class PairSearch:
    """The worst pairs in the first `shots` shots, among the first `detectors`, at most `reach` indices apart."""

    pairs: list[PairMisfit]
    shots: int
    detectors: int
    reach: int


def worst_detectors(fit: Fit, count: int) -> list[DetectorMisfit]:
    unknowns = fit.unknowns
    given, scaled, fitted = (
        unknowns.as_recorded(to_probability(unknowns.by_detector(strengths)))
        for strengths in (unknowns.strengths, fit.scale * unknowns.strengths, fit.strengths)
    )
    observed = unknowns.as_recorded(fit.counts.fired / fit.counts.shots)
    sigmas = _sigmas(observed, scaled, fit.counts.shots)
    return [
        DetectorMisfit(index, observed[index], given[index], fitted[index], sigmas[index])
        for index in np.argsort(-np.abs(sigmas), kind="stable")[:count].tolist()
    ]


def worst_pairs(fit: Fit, count: int) -> PairSearch:
    """Under the model, detectors that share no error are independent. Lists only those that clearly are not."""
    shots, num_detectors = fit.counts.first_shots, min(len(fit.counts.fired), _MOST_DETECTORS)
    cost_of_a_block = (len(shots) + _COST_OF_JUDGING_A_PAIR) * max(1, num_detectors) * _DETECTORS_AT_ONCE
    blocks_in_reach = max(1, int(_PAIR_BUDGET / cost_of_a_block) - 1)
    reach = min(num_detectors, blocks_in_reach * _DETECTORS_AT_ONCE)
    threshold = np.sqrt(2 * np.log(max(1, num_detectors * reach) / _FALSE_ALARM_RATE))
    errors_of = fit.unknowns.detectors.to_matrix(len(fit.counts.fired)).T.tocsr()
    found = []
    for rows, columns in _block_pairs(num_detectors, reach):
        if not (fit.counts.fired[rows].any() and fit.counts.fired[columns].any()):
            continue
        both, left, right = _joint_rates(shots, rows, columns)
        sigmas = _sigmas(both, left * right, len(shots))
        sigmas[(errors_of[rows] @ errors_of[columns].T).nonzero()] = 0
        sigmas[fit.unknowns.is_random[rows, None] & fit.unknowns.is_random[columns]] = 0
        sigmas = np.triu(sigmas, 1) if rows == columns else sigmas
        clear = np.argwhere(np.abs(sigmas) > threshold)
        for row, column in clear[np.argsort(-np.abs(sigmas[*clear.T]), kind="stable")[:count]].tolist():
            probability = _shared_probability(both[row, column], left[row, 0], right[column])
            found.append(PairMisfit((rows.start + row, columns.start + column), probability, sigmas[row, column]))
    return PairSearch(sorted(found, key=lambda pair: -abs(pair.sigmas))[:count], len(shots), num_detectors, reach)


def _sigmas(observed: np.ndarray, expected: np.ndarray, shots: int) -> np.ndarray:
    """The signed root of the binomial likelihood ratio. Unlike a plain z-score, it is not inflated by rare events."""
    expected = np.clip(expected, _LEAST_RATE, 1 - _LEAST_RATE)
    divergence = rel_entr(observed, expected) + rel_entr(1 - observed, 1 - expected)
    return np.sign(observed - expected) * np.sqrt(2 * shots * np.maximum(divergence, 0))


def _block_pairs(num_detectors: int, reach: int) -> Iterator[tuple[slice, slice]]:
    for first in range(0, num_detectors, _DETECTORS_AT_ONCE):
        for second in range(first, min(num_detectors, first + reach + 1), _DETECTORS_AT_ONCE):
            yield (
                slice(first, min(num_detectors, first + _DETECTORS_AT_ONCE)),
                slice(second, min(num_detectors, second + _DETECTORS_AT_ONCE)),
            )


def _joint_rates(shots: np.ndarray, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How often both of two detectors fire, and how often each does, in shapes that broadcast together."""

    def bits(start: int, detectors: slice) -> np.ndarray:
        packed = shots[start : start + _SHOTS_AT_ONCE, detectors.start // 8 : (detectors.stop + 7) // 8]
        return np.unpackbits(packed, axis=1, count=detectors.stop - detectors.start, bitorder="little").astype("f4")

    both = np.zeros((rows.stop - rows.start, columns.stop - columns.start))
    left, right = np.zeros(len(both)), np.zeros(both.shape[1])
    for start in range(0, len(shots), _SHOTS_AT_ONCE):
        first = bits(start, rows)
        second = first if rows == columns else bits(start, columns)
        both += first.T @ second
        left += first.sum(axis=0)
        right += second.sum(axis=0)
    return both / len(shots), left[:, None] / len(shots), right / len(shots)


def _shared_probability(both: float, left: float, right: float) -> float:
    """Negative for detectors that avoid each other, and one half for those that no probability would explain."""
    apart, together = (1 - 2 * left) * (1 - 2 * right), 1 - 2 * (left + right - 2 * both)
    return float(1 - np.sqrt(apart / together)) / 2 if apart * together > 0 else 0.5
