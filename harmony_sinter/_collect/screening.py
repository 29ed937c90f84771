"""Measuring a slow decoder on a few of the shots.

A good decoder fails almost only where a fast one, the *screen*, fails or is in doubt. So each shot is passed on with a
known chance, which falls with the screen's doubt but never to zero. The inverse of that chance is the shot's *weight*:
the number of shots that it stands for. The sum of the weights of a decoder's failures is then an unbiased estimate of
its failures on all the shots, whatever the decoder (Horvitz and Thompson).
"""

import collections
import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np
import stim

from harmony_sinter._collect.adapter import Answer
from harmony_sinter._collect.jobs import RefusalError
from harmony_sinter._collect.weighted import WeightedCount, WeightedPair
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.named import decoder

SCREEN = "harmony_fast"
# Stands for the screen among the labels of decoders that refuse a circuit. No label can start with a space.
SCREEN_LABEL = " screen"
# Powers of two, so that failures can be counted by weight in whole numbers.
WEIGHTS = (1, 2, 4, 8, 16, 32, 64)
# Shots on which the screen gives itself this chance of being wrong, or more, are all passed on.
_FULL_DOUBT = 0.003
_CELLS = {"10": (True, False), "01": (False, True), "11": (True, True)}


@dataclasses.dataclass(frozen=True)
class Choice:
    """The shots to pass on.

    Attributes:
        weights: For every shot, whether or not it is chosen.
        typical: The indices of those that would have been chosen however safe. They are a uniform sample.
        doubtful: The indices of the other chosen shots.
    """

    weights: np.ndarray
    typical: np.ndarray
    doubtful: np.ndarray


def choose(doubt: np.ndarray, rng: np.random.Generator) -> Choice:
    """Takes each shot's chance of a failure. Choosing by its square root gives the least variance for the time."""
    with np.errstate(divide="ignore"):
        halvings = np.log2(_FULL_DOUBT / np.clip(np.nan_to_num(doubt, nan=1), 0, 1)) / 2
    weights = np.take(WEIGHTS, np.clip(halvings, 0, len(WEIGHTS) - 1).astype(int))
    draws = rng.random(len(doubt))
    typical = draws * WEIGHTS[-1] < 1
    return Choice(weights, np.flatnonzero(typical), np.flatnonzero((draws * weights < 1) & ~typical))


class Screen:
    def __init__(self, model: stim.DetectorErrorModel) -> None:
        try:
            self._compiled = decoder(SCREEN, discard_impossible=True).compile_decoder_for_dem(dem=model)
        except ValueError as error:
            raise RefusalError({SCREEN_LABEL: error}) from error
        self._rng = np.random.default_rng()

    def choose(self, events: np.ndarray, flips: np.ndarray, baseline_failed: np.ndarray) -> Choice:
        """Every shot that the screen or the baseline got wrong is chosen, so their failures are counted exactly."""
        soft = self._compiled.decode_batch_soft(unpack(events, self._compiled.num_detectors))
        failed = (pack(soft.predictions) != flips).any(axis=1) | baseline_failed
        return choose(np.where(failed, 1, 1 - soft.confidence), self._rng)


class Tallies:
    """The custom counts that record screened decoders on one call's shots. All are plain counts, not estimates.

    Args:
        shots: All that were sampled.
        kept: Those that post-selection on detectors kept.
    """

    def __init__(self, labels: Iterable[str], shots: int, kept: int) -> None:
        self.counts: collections.Counter[str] = collections.Counter()
        for label in labels:
            self._add(label, "shots", shots)
            self._add(label, "discards x1", shots - kept)

    def add_counts(self, answers: Mapping[str, Answer]) -> None:
        for label, answer in answers.items():
            for key, count in answer.counts.items():
                self._add(label, key, count)

    def add_outcomes(
        self,
        answers: Mapping[str, Answer],
        failed: Mapping[str, np.ndarray],
        pairs: Iterable[tuple[str, str]],
        weights: np.ndarray,
    ) -> None:
        """Takes chosen shots. `failed` covers both decoders of each (screened decoder, reference) pair."""
        for label, answer in answers.items():
            self._add(label, "decoded", len(weights))
            self._add_by_weight(label, "discards", weights[answer.discarded])
        for label, reference in pairs:
            for cell, (ours, theirs) in _CELLS.items():
                shots = (failed[label] == ours) & (failed[reference] == theirs)
                self._add_by_weight(label, f"versus {reference}:{cell}", weights[shots])

    def _add_by_weight(self, label: str, name: str, weights: np.ndarray) -> None:
        for weight, count in zip(*np.unique(weights, return_counts=True), strict=True):
            self._add(label, f"{name} x{weight}", count)

    def _add(self, label: str, name: str, count: int) -> None:
        if count:
            self.counts[_prefix(label) + name] += int(count)


def read_counts(counts: Mapping[str, int], label: str) -> collections.Counter[str]:
    """Returns one screened decoder's part of the baseline's custom counts."""
    prefix = _prefix(label)
    return collections.Counter({key.removeprefix(prefix): n for key, n in counts.items() if key.startswith(prefix)})


def read_weighted(counts: Mapping[str, int], label: str, name: str) -> WeightedCount:
    return WeightedCount({weight: n for weight in WEIGHTS if (n := counts.get(f"{_prefix(label)}{name} x{weight}"))})


def read_pair(counts: Mapping[str, int], label: str, reference: str) -> WeightedPair:
    """Returns a screened decoder's joint failures with another, from the baseline's custom counts."""
    cells = (read_weighted(counts, label, f"versus {reference}:{cell}") for cell in _CELLS)
    return WeightedPair(counts.get(f"{_prefix(label)}shots", 0), *cells)


def _prefix(label: str) -> str:
    return f"screened {label} | "
