"""Decodes an experiment's shots with more and more members, and keeps the signs beside what became of each shot."""

import dataclasses
import pathlib
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import stim

from benchmarks.known_errors import KnownErrors
from benchmarks.rescaling import model_with_noise_times
from harmony_sinter._decoders import _native
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.runner import Runner
from harmony_sinter._decoders.search.effort import Effort
from harmony_sinter._decoders.search.engine import SearchEngine
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._files.models import model_of
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.ragged import flip_bits
from harmony_sinter._model.symptoms import scramble
from risk.experiments import Experiment

SEARCH = pathlib.Path(__file__).resolve().parents[2] / "src" / "harmony" / "search"
SIGNS = re.findall(r"^    k(\w+),$", (SEARCH / "risk.h").read_text(), re.MULTILINE)
_SEED = 5
# Every risky shot gets the first numbers of members, and ever fewer of them get the others.
_FEW_MEMBERS, _MORE_MEMBERS = (-1, 1, 9, 25), (72, 216, 648)
# In typical weights: from the narrowest that a decision has to the widest that a confidence has.
_HORIZONS, _SEARCHED_HORIZON = (1, 1.5, 2, 2.8), 1.3
_ENOUGH_FAILURES, _MOST_KEPT, _ENOUGH_SEARCHED = 1500, 4000, 5000
_KEPT_PER_FAILURE, _SEARCHED_AT_ONCE = 10, 50
# A shot with this risk is always searched, and a safer one less often. That is roughly what the search meets.
_CLOSE_CALL, _LEAST_CHANCE = 0.3, 0.01
# The same for the worth of a step, and a longer search.
_WORTH_MORE = 3e-4


@dataclass(frozen=True, eq=False)
class Places:
    """Of `Survey` in src/harmony/search/decoder.h. Each array has an entry or a row for each place."""

    shots: np.ndarray
    kinds: np.ndarray
    shares: np.ndarray
    seen: np.ndarray
    risks: np.ndarray
    worth: np.ndarray
    signs: np.ndarray

    @staticmethod
    def of(survey: _native.Survey) -> "Places":
        signs = survey.signs.reshape(-1, len(SIGNS))
        return Places(
            survey.shots, survey.places.astype(int), survey.shares, survey.seen, survey.risks, survey.worth, signs
        )


@dataclass(frozen=True, eq=False)
class Shots:
    """Shots, as the decoder left them.

    Attributes:
        weights: How many shots each stands for.
        answers: A hash of each prediction.
    """

    places: Places
    weights: np.ndarray
    answers: np.ndarray
    is_wrong: np.ndarray

    def total(self, of_places: np.ndarray) -> np.ndarray:
        return np.bincount(self.places.shots, self.places.shares * of_places, len(self.weights))

    def take(self, rows: np.ndarray) -> "Shots":
        """The rows rise."""
        kept = np.isin(self.places.shots, rows)
        places = Places(*(each[kept] for each in vars(self.places).values()))
        places = dataclasses.replace(places, shots=np.searchsorted(rows, places.shots))
        return Shots(places, self.weights[rows], self.answers[rows], self.is_wrong[rows])


def joined(parts: list[Shots]) -> Shots:
    starts = np.cumsum([0] + [len(each.weights) for each in parts])
    moved = [
        dataclasses.replace(each.places, shots=each.places.shots + start)
        for each, start in zip(parts, starts[:-1], strict=True)
    ]
    places = Places(*map(np.concatenate, zip(*(vars(each).values() for each in moved), strict=True)))
    return Shots(
        places, *map(np.concatenate, zip(*((each.weights, each.answers, each.is_wrong) for each in parts), strict=True))
    )


@dataclass(frozen=True, eq=False)
class Measured:
    """What an experiment gave.

    Attributes:
        first: A weighted sample of all shots, after the first member.
        steps: Risky shots, before and after the search got some times as long.
        guess: The chance that a guess is wrong.
    """

    first: Shots
    steps: list[tuple[Shots, Shots]]
    guess: float

    @property
    def searched(self) -> list[Shots]:
        """The shots at each number of members."""
        few = len(_FEW_MEMBERS) - 1
        return [before for before, _ in self.steps[1:few]] + [after for _, after in self.steps[few - 1 :]]


class _Subject:
    def __init__(self, experiment: Experiment, decoder: str) -> None:
        self._experiment, source = experiment, experiment.source()
        dem = model_of(source) if isinstance(source, stim.Circuit) else source
        self.guess, self._flipped = 1 - 0.5**dem.num_observables, parse_errors(dem).effects().observables
        self._known, self._rng = KnownErrors(dem), np.random.default_rng(_SEED)
        if isinstance(source, stim.Circuit) and experiment.noise == 1:
            self._sample = partial(source.compile_detector_sampler(seed=_SEED).sample, separate_observables=True)
        else:
            self._sample = model_with_noise_times(dem, experiment.noise).compile_sampler(seed=_SEED).sample
        self._runner = Runner(decoder, Settings(), _blinded(dem) if experiment.is_blind else dem)
        self.engine: SearchEngine = getattr(self._runner.engine, "search", cast("SearchEngine", self._runner.engine))

    def sample(self, shots: int) -> tuple[np.ndarray, ...]:
        """Their events and flips, bit-packed."""
        if faults := self._experiment.faults:
            return tuple(map(pack, self._known.shots(self._known.connected(faults, shots, self._rng))))
        return self._sample(shots, bit_packed=True)[:2]

    def decode(self, events: np.ndarray, flips: np.ndarray, horizon: float, members: int = -1) -> Shots:
        effort = Effort(np.inf, min(horizon * self.engine.native.typical_weight, 40), least_share=0, members=members)
        shots = self._runner._stage.conditioner.condition(events, None)
        survey = self.engine.native.survey(shots.batch.events, shots.batch.overlay, effort)
        if self._experiment.is_blind and len(events):
            self.engine.effort, answers = effort, np.zeros_like(flips)
            corrections = self._runner.corrections(events)
            flip_bits(answers, corrections.rows, self._flipped.take(corrections.values))
        else:
            answers = survey.predictions.reshape(flips.shape) ^ shots.observable_flips if len(events) else flips
        return Shots(
            Places.of(survey),
            np.ones(len(events)),
            np.unpackbits(answers, axis=1) @ scramble(np.arange(8 * answers.shape[1])),
            (answers != flips).any(axis=1),
        )


def _blinded(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    lines = (" ".join(word for word in line.split() if word[0] != "L") for line in str(dem.flattened()).splitlines())
    return stim.DetectorErrorModel("\n".join(line for line in lines if line != "logical_observable"))


def _thinned(shots: Shots, chances: np.ndarray, rng: np.random.Generator) -> Shots:
    """Keeps every failure, and the other shots with these chances."""
    chances = np.where(shots.is_wrong, 1, np.minimum(chances, 1))
    kept = np.flatnonzero(rng.random(len(chances)) < chances)
    return dataclasses.replace(shots, weights=shots.weights / chances).take(kept)


def _steps(
    subject: _Subject, events: np.ndarray, flips: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[Shots, Shots]]:
    def searched(members: int) -> Shots:
        return subject.decode(events, flips, _SEARCHED_HORIZON, members)

    *shorter, last = map(searched, _FEW_MEMBERS)
    yield from ((each, last) for each in shorter)
    for members in _MORE_MEMBERS:
        rows = np.flatnonzero(
            rng.random(len(events)) < np.sqrt(last.total(np.maximum(last.places.worth, 0)) / _WORTH_MORE)
        )
        before, events, flips = last.take(rows), events[rows], flips[rows]
        yield before, (last := searched(members))


def measure(experiment: Experiment, decoder: str, seconds: float) -> Measured:
    """It takes a third of the time for first members, and the rest for searches."""
    subject, rng, start = _Subject(experiment, decoder), np.random.default_rng(_SEED), time.process_time()
    first, risky, failures = list[Shots](), [], 0
    while failures < _ENOUGH_FAILURES and time.process_time() < start + seconds / 3:
        sample = subject.sample(max(subject.engine.chunk_shots // 8, 16))
        shots = subject.decode(sample[0], sample[1], _HORIZONS[len(first) % len(_HORIZONS)])
        failures += int(shots.is_wrong.sum())
        # The present fit only chooses which shots to keep.
        risks = shots.total(shots.places.risks)
        first.append(_thinned(shots, _KEPT_PER_FAILURE * (risks + risks.mean()), rng))
        is_risky = (risks > risks.mean() / 10) & (rng.random(len(risks)) < np.sqrt(risks / _CLOSE_CALL) + _LEAST_CHANCE)
        risky.append([each[is_risky] for each in sample])

    events, flips = (np.concatenate(each)[:_ENOUGH_SEARCHED] for each in zip(*risky, strict=True))
    ladders = []
    for begin in range(0, len(events), _SEARCHED_AT_ONCE):
        rows = slice(begin, begin + _SEARCHED_AT_ONCE)
        ladders.append(list(_steps(subject, events[rows], flips[rows], rng)))
        if time.process_time() > start + seconds:
            break
    steps = [
        (joined([before for before, _ in step]), joined([after for _, after in step]))
        for step in zip(*ladders, strict=True)
    ]
    kept = joined(first)
    return Measured(_thinned(kept, np.array(_MOST_KEPT / len(kept.weights)), rng), steps, subject.guess)
