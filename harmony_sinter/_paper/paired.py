"""Runs many decoders on the same shots, paying for each ensemble member once."""

import collections
import dataclasses
import re
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.events import pack, unpack
from harmony_sinter._decoders.matching.pooling import pool, unanimous
from harmony_sinter._decoders.named import decoder
from harmony_sinter._paper.plan import FAST, UNGAUGED
from harmony_sinter._paper.table import pair_keys

_POOLED = re.compile(r"harmony_(vote|sum|mle)_(\d+)")
_LAYERED = re.compile(r"harmony_layered_(\d+)_(\d+)")


@dataclasses.dataclass
class Outcome:
    """One decoder's answers to a batch, with what it would have cost if run alone."""

    predictions: np.ndarray
    seconds: float
    counts: dict[str, int] = dataclasses.field(default_factory=dict)


class PairedDecoders:
    """Decodes as each of the named decoders would.

    A small ensemble is a prefix of a large one, so the members' answers are pooled at every size and layering.
    """

    def __init__(self, dem: stim.DetectorErrorModel, names: Sequence[str]) -> None:
        self._pooled = {m[0]: (m[1], int(m[2])) for m in map(_POOLED.fullmatch, names) if m}
        self._layered = {m[0]: (int(m[1]), int(m[2])) for m in map(_LAYERED.fullmatch, names) if m}
        self._single = {name: _compile(name, dem) for name in names if name not in self._pooled | self._layered}
        # Members that see every shot, and members that a second layer needs on shots with dissent.
        self._always = max([n for _, n in self._pooled.values()] + [n for n, _ in self._layered.values()], default=0)
        self._on_dissent = max([self._always] + [n for _, n in self._layered.values()])
        self._ensembles = {n: _compile(f"harmony_mle_{n}", dem) for n in {self._always, self._on_dissent} if n}

    def decode(self, events: np.ndarray) -> dict[str, Outcome]:
        """Returns every decoder's outcome for bool detection events of shape (shots, detectors)."""
        outcomes = {}
        for name, compiled in self._single.items():
            start = time.thread_time()
            if name == FAST:
                decoded, _ = compiled.runner.decode(pack(events), soft=False)
                predictions, members = unpack(decoded.predictions, compiled.num_observables), decoded.members_run
                counts = {"triggers": np.count_nonzero(members), "decodes": len(events) + members.sum()}
            else:
                predictions, counts = compiled.decode_batch(events), {}
            outcomes[name] = Outcome(predictions, time.thread_time() - start, counts)
        if self._always:
            outcomes |= self._decode_ensembles(events)
        return outcomes

    def _decode_ensembles(self, events: np.ndarray) -> dict[str, Outcome]:
        shots = len(events)
        start = time.thread_time()
        first = self._ensembles[self._always].runner.members(pack(events), weigh_unanimous=False)
        seconds_per_decode = (time.thread_time() - start) / (shots * self._always)

        outcomes = {
            name: Outcome(_pooled(method, first.predictions, first.weights, size), seconds_per_decode * shots * size)
            for name, (method, size) in self._pooled.items()
        }
        if not self._layered:
            return outcomes

        dissent = np.flatnonzero(~unanimous(first.predictions[:, : max(n for n, _ in self._layered.values())]))
        predictions, weights = first.predictions[dissent], first.weights[dissent]
        if self._on_dissent > self._always and len(dissent):
            second = self._ensembles[self._on_dissent].runner.members(pack(events[dissent]), weigh_unanimous=False)
            predictions, weights = second.predictions, second.weights
        for name, (first_size, second_size) in self._layered.items():
            triggered = ~unanimous(first.predictions[dissent, :first_size])
            answers = first.predictions[:, 0].copy()
            if triggered.any():
                answers[dissent[triggered]] = _pooled("mle", predictions[triggered], weights[triggered], second_size)
            triggers = int(triggered.sum())
            # The paper's accounting: the second layer pays for all its members.
            decodes = shots * first_size + triggers * second_size
            outcomes[name] = Outcome(answers, seconds_per_decode * decodes, {"triggers": triggers, "decodes": decodes})
        return outcomes


def tally(
    outcomes: dict[str, Outcome], actual: np.ndarray, pairs: Iterable[tuple[str, str]]
) -> dict[str, sinter.AnonTaskStats]:
    """Counts each decoder's failures, and for each (decoder, reference) pair the shots on which they fail together."""
    failed = {name: np.any(outcome.predictions != actual, axis=1) for name, outcome in outcomes.items()}
    counts = {name: collections.Counter(outcome.counts) for name, outcome in outcomes.items()}
    for name, reference in set(pairs):
        cells = np.bincount(failed[name] + 2 * failed[reference], minlength=4)
        counts[name].update(dict(zip(pair_keys(reference), cells, strict=True)))
    return {
        name: sinter.AnonTaskStats(
            shots=len(actual),
            errors=int(failed[name].sum()),
            seconds=outcome.seconds,
            custom_counts=collections.Counter({key: int(n) for key, n in counts[name].items() if n}),
        )
        for name, outcome in outcomes.items()
    }


def _pooled(method: Any, predictions: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    winners = pool(method, predictions[:, :size], weights[:, :size])
    return predictions[np.arange(len(predictions)), winners]


class _Peer:
    """One of sinter's own decoders, taking unpacked shots as ours do."""

    def __init__(self, name: str, dem: stim.DetectorErrorModel) -> None:
        self._compiled = sinter.BUILT_IN_DECODERS[name].compile_decoder_for_dem(dem=dem)
        self._observables = dem.num_observables

    def decode_batch(self, events: np.ndarray) -> np.ndarray:
        packed = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=pack(events))
        return unpack(packed, self._observables)


def _compile(name: str, dem: stim.DetectorErrorModel) -> Any:
    if name in sinter.BUILT_IN_DECODERS:
        return _Peer(name, dem)
    settings = {"gauge": False} if name.endswith(UNGAUGED) else {}
    return decoder(name.removesuffix(UNGAUGED), **settings).compile_decoder_for_dem(dem=dem)
