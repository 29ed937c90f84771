"""A *mark* tells a decoder by its behaviour: it lists the fixed *probe* shots on which the decoder fails.

Probes come in levels, each with twice the errors in a shot, up to where the decoder often fails. A slow decoder gets
only the first of each level. As text, a level is `errors/shots/failed,failed,...`, and spaces part the levels.
"""

import math
import time
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.special import bdtr

from harmony_sinter._decoders.conditioning.flips import Flips
from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._model.symptoms import scramble
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.batch_size import BatchSizer

# By the errors in a shot: whether each of that level's first probes fails.
_Levels: TypeAlias = dict[int, np.ndarray]

_RANDOM = "random"
_MOST_SHOTS, _ENOUGH_FAILURES, _OFTEN = 2048, 32, 0.1
_MOST_ERRORS_AT_ONCE = 2**18
# For a level, for the last one, and for each step of a check.
_LEVEL_SECONDS, _LAST_LEVEL_SECONDS, _CHECK_SECONDS = 0.1, 1.0, 10.0
# A decoder is random if it answers a probe in two ways, over so many compilations and calls.
_COMPILATIONS, _CALLS = 16, 8
# Such a decoder has changed only if its failures have, by more than this chance allows.
_CHANCE = 1e-5


class Probes:
    """No probe fires a detector of the bit-packed `postselected`, and no call has more than `most_shots`."""

    def __init__(self, adapter: Adapter, postselected: np.ndarray | None, most_shots: int | None) -> None:
        self._adapter, self._most_shots = adapter, most_shots or _MOST_SHOTS
        self._errors = errors = read_mechanisms(adapter.model)
        chances = errors.probabilities.copy()
        if postselected is not None:
            is_barred = unpack(postselected[None], errors.num_detectors)[0]
            chances[errors.detectors.rows[is_barred[errors.detectors.values]]] = 0
        self._cumulative = np.cumsum(np.append(0, chances))

    def mark(self) -> str:
        levels: _Levels = {}
        for size in self._sizes():
            start, shots = time.monotonic(), np.arange(_MOST_SHOTS)
            failed = self._failures(self._adapter, size, shots, _LEVEL_SECONDS, _ENOUGH_FAILURES)
            is_last = not len(failed) or failed.mean() >= _OFTEN or time.monotonic() - start > _LAST_LEVEL_SECONDS
            if is_last and 0 < (left := _ENOUGH_FAILURES - int(failed.sum())) < _ENOUGH_FAILURES:
                more = self._failures(self._adapter, size, shots[len(failed) :], _LAST_LEVEL_SECONDS, left)
                failed = np.append(failed, more)
            levels[size] = failed
            if is_last:
                break
        repeats = all(
            self._failures(self._adapter, size, np.flatnonzero(failed), _LEVEL_SECONDS).all()
            for size, failed in [*levels.items()] * 2
        )
        words = [f"{size}/{len(each)}/{','.join(map(str, np.flatnonzero(each)))}" for size, each in levels.items()]
        return " ".join(words + [_RANDOM] * (not repeats))

    def contradict(self, mark: str) -> bool:
        """Whether the decoder behaves otherwise than the one that left the mark."""
        then, start = dict(_levels(mark)), time.monotonic()
        now = self._again(self._adapter, then)
        changed = {size: np.flatnonzero(_changes(then[size], now[size]))[:_ENOUGH_FAILURES] for size in then}
        if not any(map(len, changed.values())):
            return False
        is_random = mark.endswith(_RANDOM)
        for compilations in range(_COMPILATIONS):
            if compilations > 1 and time.monotonic() - start > _CHECK_SECONDS:
                break
            adapter = self._adapter.afresh()
            afresh = self._again(adapter, then)
            is_random = is_random or any(_changes(now[size], afresh[size]).any() for size in then)
            is_random = is_random or any(
                _changes(now[size][shots], self._failures(adapter, size, shots, _LEVEL_SECONDS)).any()
                for size, shots in [*changed.items()] * _CALLS
            )
            if is_random and (_rates_differ(now, afresh) or not _rates_differ(then, afresh)):
                return False
        return True

    def _again(self, adapter: Adapter, levels: _Levels) -> _Levels:
        return {size: self._failures(adapter, size, np.arange(len(levels[size])), _CHECK_SECONDS) for size in levels}

    def _sizes(self) -> Iterator[int]:
        """Those between a few errors and half of the usual number are left out."""
        errors, usual = self._errors, self._cumulative[-1]
        size = 1
        while usual and size <= max(min(len(errors), errors.num_detectors), 2):
            if size <= 2 or 2 * size >= usual:
                yield size
            size *= 2

    def _failures(
        self, adapter: Adapter, size: int, shots: np.ndarray, seconds: float, enough: float = math.inf
    ) -> np.ndarray:
        """Whether each of these probes fails or is discarded, for as many as there is time for."""
        failed: np.ndarray = np.zeros(0, bool)
        deadline = time.monotonic() + seconds
        sizer = BatchSizer(min(self._most_shots, 1 + _MOST_ERRORS_AT_ONCE // (size + self._errors.num_detectors // 64)))
        while len(failed) < len(shots) and failed.sum() < enough and (now := time.monotonic()) < deadline:
            events, flips = self._shots(size, shots[len(failed) : len(failed) + sizer.shots])
            try:
                answer = adapter.decode(events)
            except Exception:  # Probes are noisier than anything that the user asked it to decode.
                break
            failed = np.append(failed, answer.failed(flips) | answer.discarded)
            sizer.record(len(events), time.monotonic() - now)
        return failed[: np.searchsorted(np.cumsum(failed), enough) + 1]

    def _shots(self, size: int, shots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Stored marks rest on these, so they must never change."""
        errors = self._errors
        draws = scramble((size << 40) + size * shots[:, None] + np.arange(size)).ravel() / 2.0**64
        chosen = np.searchsorted(self._cumulative, draws * self._cumulative[-1], side="right") - 1
        offset = pack(errors.detector_offset)
        flips = Flips(np.zeros((len(shots), len(offset)), np.uint8), offset, pack(errors.observable_offset))
        flips.apply(np.repeat(np.arange(len(shots)), size), errors.symptoms, chosen)
        return flips.events, flips.observables


def _changes(then: np.ndarray, now: np.ndarray) -> np.ndarray:
    """For the probes that both have: 1 where only the second fails, and -1 where only the first does."""
    return now[: len(then)].astype(int) - then[: len(now)]


def _rates_differ(then: _Levels, now: _Levels) -> bool:
    """By McNemar's test, on any level or on all together."""
    changes = [_changes(then[size], now[size]) for size in then]
    counts = ((np.sum(each > 0), np.sum(each < 0)) for each in [*changes, np.concatenate(changes)])
    return any(bdtr(min(pair), sum(pair), 0.5) < _CHANCE for pair in counts)


def _levels(mark: str) -> Iterator[tuple[int, np.ndarray]]:
    for level in mark.removesuffix(_RANDOM).split():
        size, shots, failed = level.split("/")
        yield int(size), np.isin(np.arange(int(shots)), [int(each) for each in failed.split(",") if each])
