"""Sizes each window from the errors around it.

A window's end is a false boundary. It is far enough away if every set of errors that links the committed part to it
weighs as much as the lightest logical cycle there, and has as many errors.
"""

import functools

import numpy as np

from harmony_sinter._decoders.logical_cycles import LEAST_WEIGHT, failure_weights, light_cycles, link_weights
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.folding import FoldedModel, ends_of, moved
from harmony_sinter._model.heralds.finding import heralds_of
from harmony_sinter._model.heralds.misreading import Excess, counted_from
from harmony_sinter._model.probability import odd_probability, sum_by_group
from harmony_sinter._model.strength import to_probability
from harmony_sinter._model.symptoms import Symptoms

# A span is the most detectors from an error's first to its last.
_LEAST_BUFFER_SPANS = 2
# Logical cycles are looked for within so many spans of where a window stops committing.
_CYCLE_SPANS = 2
# Links of this weight fail less often than 1e-20. It serves where no logical cycle is near, as if they run in time.
_HARMLESS_WEIGHT = 46.0
_ROUNDING = 1e-6
# Heralds up to a span outside a stretch flag its errors, and are known by errors that reach a span further.
_HERALD_SPANS = 2
# A quarter of the work is then done twice. In a smaller window, the time goes on sliding it.
_COMMIT_BUFFERS, _LEAST_COMMIT = 3, 256
_GROWTHS = 1.5, 16


class Sizer:
    """Sizes are in detectors. The settings `commit` and `buffer` override them.

    Attributes:
        reach_back: No size depends on a detector further than this before where it is asked for.
        furthest: Nor has any depended on one past this.
    """

    def __init__(self, folded: FoldedModel, settings: Settings) -> None:
        self._folded, self._settings = folded, settings
        self._span = max(folded.span, 1)
        self._observables = np.unique(folded.effects.observables.take(np.flatnonzero(folded.firsts >= 0)).values)
        self._known: dict[bytes, tuple[float, float]] = {}
        self._reaches: dict[tuple[bytes, float, float], tuple[int, float]] = {}
        self._in_step = functools.cache(functools.partial(_in_step, folded))
        self.reach_back, self.furthest = (_CYCLE_SPANS + _HERALD_SPANS) * self._span, 0

    def commit_after(self, buffer: int) -> int:
        return self._settings.commit or self._in_step(max(_COMMIT_BUFFERS * buffer, _LEAST_COMMIT))

    def first_commit(self) -> int:
        """All the detectors if they fit one window. Otherwise the remainder, so that the last window is a usual one."""
        folded, buffer = self._folded, self._settings.buffer
        total, least = folded.num_detectors, _LEAST_BUFFER_SPANS * folded.span if buffer is None else buffer
        if total <= (self._settings.commit or max(_COMMIT_BUFFERS * least, _LEAST_COMMIT)) + least:
            return total
        if least < folded.span:
            raise UnsupportedModelError(
                f"A buffer of {least:,} detectors is too small for this model: {self._longest_error()}. Set buffer to "
                "several times that, or leave it out."
            )
        buffer = self.buffer_at(min(2 * self.reach_back, total // 2))
        if total <= (self._settings.commit or _COMMIT_BUFFERS * buffer) + buffer:
            return total
        commit = self.commit_after(buffer)
        return total if total <= commit + buffer else (total - buffer - 1) % commit + 1

    def buffer_at(self, place: int) -> int:
        """For a window that commits the detectors before `place`."""
        if self._settings.buffer is not None:
            return self._settings.buffer
        try:
            return max(self._reach(place, *self._needed(place)), _LEAST_BUFFER_SPANS * self._folded.span)
        except UnsupportedModelError as error:
            raise type(error)(
                f"No window that fits is long enough at detector D{place}, where likely errors run far in time "
                f"({self._longest_error()}). Set buffer to accept a shorter one. {error}"
            ) from error

    def _longest_error(self) -> str:
        row = int(np.argmax(self._folded.spans))
        return (
            f'the error on "{self._folded.effects.describe(row)}" reaches {self._folded.span:,} past its first detector'
        )

    def _needed(self, place: int) -> tuple[float, float]:
        """The weight that a link must have, and the most that any one of its errors counts for."""
        start, stop = place - _CYCLE_SPANS * self._span, place + _CYCLE_SPANS * self._span
        if (key := self._signature(start, stop)) not in self._known:
            errors, weights = self._weighed_errors(start, stop)
            lightest = {k: cycle for cycle in reversed(light_cycles(errors, weights)) for k in cycle.observables}
            needed = max((min(cycle.weight, _HARMLESS_WEIGHT) for cycle in lightest.values()), default=0.0)
            if not 0 < len(lightest) == len(self._observables):
                needed = _HARMLESS_WEIGHT
            # Unlikely errors count as likely ones, since a shot may bring other probabilities.
            most = needed / max((len(cycle.errors) for cycle in lightest.values()), default=1)
            if not lightest and len(weights):
                most = min(most, float(np.average(weights, weights=np.exp(-2 * weights))))
            self._known[key] = needed, most
        return self._known[key]

    def _reach(self, place: int, needed: float, most: float) -> int:
        """How many detectors from `place` on it takes to hold all that lighter links lead to."""
        span, total = self._span, self._folded.num_detectors
        length = (1 + _LEAST_BUFFER_SPANS) * span
        while True:
            if (key := (self._signature(place - span, place + length), needed, most)) not in self._reaches:
                errors, weights = self._weighed_errors(place - span, place + length)
                distances = link_weights(errors.detectors, np.minimum(weights, most), span + length)(np.arange(span))[
                    span:
                ]
                near = np.flatnonzero(distances < needed * (1 - _ROUNDING))
                self._reaches[key] = int(near.max(initial=-1)) + 1, float(distances[-span:].min())
            reach, distance_to_end = self._reaches[key]
            if reach <= length - span or place + length >= total:
                return reach
            growth = np.clip(needed / max(distance_to_end, LEAST_WEIGHT), *_GROWTHS)
            length = min(int(growth * length) + span, total - place)

    def _signature(self, start: int, stop: int) -> bytes:
        start, stop = start - _HERALD_SPANS * self._span, stop + _HERALD_SPANS * self._span
        self.furthest = max(self.furthest, stop)
        return self._folded.signature(self._folded.between(start, stop), start, stop)

    def _weighed_errors(self, start: int, stop: int) -> tuple[Symptoms, np.ndarray]:
        """The distinct errors within these detectors, which are counted from `start`, and their failure weights."""
        folded, margin = self._folded, _HERALD_SPANS * self._span
        written = folded.errors(folded.between(start - margin, stop + margin), start - margin)
        size = stop - start + 2 * margin
        # Every reading of an excess gets the same windows.
        known = self._settings.herald_misreading
        misreading = None if isinstance(known, Excess) else counted_from(known, start - margin)
        heralds = heralds_of(written, written.is_uncertain, misreading, range(folded.span, size - folded.span))
        heralded: np.ndarray = np.zeros(len(written.probabilities))
        if heralds:
            # An erased error is free, and so adds its herald's rate to the chance of failing, not the root of that.
            rates = sum_by_group(heralds.probabilities, heralds.herald_of, len(heralds))[heralds.herald_of]
            fired = to_probability(heralds.fired.strengths)
            heralded = np.append(heralded, rates * np.exp(-failure_weights(fired)))
            written = heralds.removed_from(written)
        effects = written.effects()
        firsts, lasts = ends_of(effects.detectors)
        kept = np.flatnonzero((firsts >= margin) & (lasts < size - margin))
        errors, groups = moved(effects.take(kept), -margin).distinct()
        own = np.minimum(written.probabilities, 1 - written.probabilities)[kept]
        chances = np.exp(-failure_weights(odd_probability(own, groups, len(errors))))
        chances += sum_by_group(heralded[kept], groups, len(errors))
        return errors, np.maximum(-np.log(chances), LEAST_WEIGHT)


def _in_step(folded: FoldedModel, least: int) -> int:
    """A commit from `least` to twice that, which is in step with the model's period, so that windows are alike."""
    size = min(2 * least + folded.span, folded.num_detectors)
    start = (folded.num_detectors - size) // 2
    words = folded.signatures(folded.between(start, start + size), start, start + size)[: size - folded.span]
    for period in np.flatnonzero(words[1 : len(words) // 2 + 1] == words[0]) + 1:
        if np.array_equal(words[period:], words[:-period]):
            return int(-(-least // period) * period)
    return least + int(np.argmax(np.gcd(np.arange(least, 2 * least), folded.loop_period)))
