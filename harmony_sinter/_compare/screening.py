"""Measuring a slow decoder on a few of the shots.

A good decoder fails almost only where a fast one, the *screen*, fails or is likely to. So each shot is passed on with
a known chance, which falls with the screen's failure probability but never to zero. The inverse of that chance is the
shot's *weight*: the number of shots that it stands for. The sum of the weights of a decoder's failures is then an
unbiased estimate of its failures on all the shots, whatever the decoder (Horvitz and Thompson).
"""

import collections
import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np
import stim

from harmony_sinter._decoders.settings import Settings
from harmony_sinter._sampling.adapter import Answer, processor_seconds
from harmony_sinter._sampling.jobs import RefusalError
from harmony_sinter._statistics.weighted import WeightedCount, WeightedPair

SCREEN = "harmony_fast"
# Stands for the screen among the labels of decoders that refuse a circuit. No label can start with a space.
SCREEN_LABEL = " screen"
# Powers of two, so that failures can be counted by weight in whole numbers.
WEIGHTS = (1, 2, 4, 8, 16, 32, 64)
# Shots on which the screen gives itself this chance of being wrong, or more, are all passed on.
_ALWAYS_CHOSEN = 0.01
# Confidences spare about half of the shots behind the gate.
_WORTH_A_CONFIDENCE = 2
# A decoder that fails this much more often than the screen is likely to fail on shots that look safe, too.
_WEAK_RATIO = 1.5
_AUDIT_STRIDE = 128
# The gate is trusted while the shots that pass it hold less than this share of the screen's failures.
_TRUSTED_SHARE = 0.25
_CELLS = {"10": (True, False), "01": (False, True), "11": (True, True)}


@dataclasses.dataclass(frozen=True)
class Choice:
    """The shots to pass on.

    Attributes:
        weights: For every shot, whether or not it is chosen.
        typical: The indices of those that would have been chosen however safe. They are a uniform sample.
        hard: The indices of the other chosen shots.
        screen_failures: How many of all the shots the screen got wrong.
    """

    weights: np.ndarray
    typical: np.ndarray
    hard: np.ndarray
    screen_failures: int = 0


@dataclasses.dataclass
class Cost:
    """A running mean of processor time."""

    shots: int = 0
    seconds: float = 0.0

    @property
    def per_shot(self) -> float:
        return self.seconds / max(1, self.shots)

    def add(self, shots: int, seconds: float) -> None:
        self.shots += shots
        self.seconds += seconds


def choose(failure_probability: np.ndarray, rng: "np.random.Generator") -> Choice:
    """Takes each shot's chance of a failure. Choosing by its square root gives the least variance for the time."""
    with np.errstate(divide="ignore"):
        halvings = np.log2(_ALWAYS_CHOSEN / np.clip(np.nan_to_num(failure_probability, nan=1), 0, 1)) / 2
    weights = np.take(WEIGHTS, np.clip(halvings, 0, len(WEIGHTS) - 1).astype(int))
    draws = rng.random(len(failure_probability))
    typical = draws * WEIGHTS[-1] < 1
    return Choice(weights, np.flatnonzero(typical), np.flatnonzero((draws * weights < 1) & ~typical))


class Screen:
    """Finds each shot's failure probability.

    A confidence costs several decodes, so the shots that pass the screen's gate, needing no members, count as safe.
    A few of them are audited, since on some models, such as the smallest, passing says nothing about that.
    """

    def __init__(self, model: stim.DetectorErrorModel) -> None:
        from harmony_sinter._decoders.runner import Runner  # It loads SciPy, which importing the package should not.

        try:
            self._runner = Runner(SCREEN, Settings(discard_impossible=True), model)
        except ValueError as error:
            raise RefusalError({SCREEN_LABEL: error}) from error
        self._rng = np.random.default_rng()
        self._confidence_cost = Cost()
        self._failures = 0
        self._failures_past_gate = 0.0

    def choose(self, events: np.ndarray, flips: np.ndarray, baseline_failed: np.ndarray, slow: Cost) -> Choice:
        """Every shot that the screen or the baseline got wrong is chosen, so their failures are counted exactly.

        Args:
            slow: What hard shots have cost the screened decoders. Unless that is well above the cost of a
                confidence, every shot behind the gate is chosen. The estimate is unbiased either way.
        """
        decoded, _ = self._runner.decode(events, soft=False)
        screen_failed = (decoded.predictions != flips).any(axis=1)
        failed = screen_failed | baseline_failed
        gated = np.ones(len(events), bool) if decoded.members_run is None else decoded.members_run > 0
        failure_probability = (failed | gated).astype(float)
        rows = np.flatnonzero(gated & ~failed)
        if len(rows) and slow.per_shot >= _WORTH_A_CONFIDENCE * self._confidence_cost.per_shot:
            start = processor_seconds()
            failure_probability[rows] = self._failure_probability(events[rows])
            self._confidence_cost.add(len(rows), processor_seconds() - start)
        self._failures += int(screen_failed.sum())
        stride = _AUDIT_STRIDE if self._failures_past_gate < _TRUSTED_SHARE * (self._failures + 1) else 1
        if len(passed := np.flatnonzero(~gated & ~failed)):
            audited = passed[::stride]
            failure_probability[audited] = self._failure_probability(events[audited])
            self._failures_past_gate += failure_probability[audited].mean() * len(passed)
        return dataclasses.replace(choose(failure_probability, self._rng), screen_failures=int(screen_failed.sum()))

    def _failure_probability(self, events: np.ndarray) -> np.ndarray:
        return self._runner.decode(events, soft=True)[0].failure


class Tallies:
    """The custom counts that record screened decoders on one call's shots. But for confidences, all are plain counts.

    Args:
        shots: All that were sampled.
        kept: Those that post-selection on detectors kept.
    """

    def __init__(self, labels: Iterable[str], shots: int, kept: int, screen_failures: int) -> None:
        self.counts: collections.Counter[str] = collections.Counter()
        for label in labels:
            self._add(label, "shots", shots)
            self._add(label, "screen failures", screen_failures)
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
    only_this, only_reference, both = (read_weighted(counts, label, f"versus {reference}:{cell}") for cell in _CELLS)
    weak = _WEAK_RATIO * counts.get(f"{_prefix(label)}screen failures", 0)
    if (only_this + both).total > weak:
        only_this = worst_case(only_this)
    if f"{_prefix(reference)}shots" in counts and (only_reference + both).total > weak:
        only_reference = worst_case(only_reference)
    return WeightedPair(counts.get(f"{_prefix(label)}shots", 0), only_this, only_reference, both)


def worst_case(count: WeightedCount) -> WeightedCount:
    """Returns the count with an interval that allows for failures on the safest shots, and so holds for any decoder."""
    return dataclasses.replace(count, unseen_weight=WEIGHTS[-1])


def _prefix(label: str) -> str:
    return f"screened {label} | "
