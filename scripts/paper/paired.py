"""Runs many decoders on the same shots, paying for each ensemble member once."""

from collections.abc import Iterable

import numpy as np
import sinter
import stim
import threadpoolctl

from harmony_sinter._decoders import registry
from harmony_sinter._decoders.events import pack
from harmony_sinter._decoders.matching.pooling import pool, unanimous
from harmony_sinter._decoders.runner import Runner
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._sampling.adapter import Adapter, Answer, processor_seconds
from harmony_sinter._sampling.peers import find_decoder
from paper.plan import FAST, POOLINGS, UNGAUGED

_POOLED_FORMS = {f"harmony_{pooling}_N": pooling for pooling in POOLINGS}
_LAYERED_FORM = "harmony_layered_N1_N2"


def decoder_of(name: str) -> sinter.Decoder:
    """Returns the decoder behind a row of the figures' statistics."""
    return find_decoder(name.removesuffix(UNGAUGED) + (":gauge=false" if name.endswith(UNGAUGED) else ""))


class PairedDecoders:
    """Decodes as each of the named decoders would.

    A small ensemble is a prefix of a large one, so the members' answers are pooled at every size and layering.
    """

    def __init__(self, dem: stim.DetectorErrorModel, names: Iterable[str]) -> None:
        self._pooled: dict[str, tuple[str, int]] = {}
        self._layered: dict[str, tuple[int, ...]] = {}
        self._single: dict[str, Adapter] = {}
        self._fast: Runner | None = None
        for name in names:
            entry = None if name in sinter.BUILT_IN_DECODERS else registry.look_up(name.removesuffix(UNGAUGED))
            if entry and entry.family.form in _POOLED_FORMS:
                self._pooled[name] = _POOLED_FORMS[entry.family.form], entry.sizes[0]
            elif entry and entry.family.form == _LAYERED_FORM:
                self._layered[name] = entry.sizes
            elif name == FAST:
                self._fast = Runner(FAST, Settings(), dem)
            else:
                self._single[name] = Adapter(decoder_of(name), dem)
        # Members that see every shot, and members that a second layer needs on shots with dissent.
        self._always = max([n for _, n in self._pooled.values()] + [n for n, _ in self._layered.values()], default=0)
        self._on_dissent = max([self._always] + [n for _, n in self._layered.values()])
        self._ensembles = {
            size: Runner(f"harmony_mle_{size}", Settings(), dem) for size in {self._always, self._on_dissent} - {0}
        }
        self._thread_pools = threadpoolctl.ThreadpoolController()

    def decode(self, events: np.ndarray) -> dict[str, Answer]:
        """Returns every decoder's answer to bit-packed shots, with the time that it would have taken alone."""
        with self._thread_pools.limit(limits=1):
            answers = {name: adapter.decode(events) for name, adapter in self._single.items()}
            if self._fast:
                answers[FAST] = _decode_counting_members(self._fast, events)
        return answers | (self._decode_ensembles(events) if self._always else {})

    def _decode_ensembles(self, events: np.ndarray) -> dict[str, Answer]:
        shots = len(events)
        start = processor_seconds()
        first = self._ensembles[self._always].members(events, weigh_unanimous=False)
        seconds_per_decode = (processor_seconds() - start) / max(1, shots * self._always)

        def answer(predictions: np.ndarray, decodes: int, counts: dict[str, int]) -> Answer:
            return Answer(pack(predictions), np.zeros(shots, bool), seconds_per_decode * decodes, counts)

        answers = {
            name: answer(_pooled(method, first.predictions, first.weights, size), shots * size, {})
            for name, (method, size) in self._pooled.items()
        }
        if not self._layered:
            return answers

        dissent = np.flatnonzero(~unanimous(first.predictions[:, : max(n for n, _ in self._layered.values())]))
        predictions, weights = first.predictions[dissent], first.weights[dissent]
        if self._on_dissent > self._always and len(dissent):
            second = self._ensembles[self._on_dissent].members(events[dissent], weigh_unanimous=False)
            predictions, weights = second.predictions, second.weights
        for name, (first_size, second_size) in self._layered.items():
            triggered = ~unanimous(first.predictions[dissent, :first_size])
            chosen = first.predictions[:, 0].copy()
            if triggered.any():
                chosen[dissent[triggered]] = _pooled("mle", predictions[triggered], weights[triggered], second_size)
            triggers = int(triggered.sum())
            # The paper's accounting: the second layer pays for all its members.
            decodes = shots * first_size + triggers * second_size
            answers[name] = answer(chosen, decodes, {"triggers": triggers, "decodes": decodes})
        return answers


def _decode_counting_members(runner: Runner, events: np.ndarray) -> Answer:
    start = processor_seconds()
    decoded, discarded = runner.decode(events, soft=False)
    members = decoded.members_run
    assert members is not None
    counts = {"triggers": np.count_nonzero(members), "decodes": len(events) + members.sum()}
    return Answer(decoded.predictions, discarded, processor_seconds() - start, counts)


def _pooled(method: str, predictions: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    if not len(predictions):
        return predictions[:, 0]
    winners = pool(method, predictions[:, :size], weights[:, :size])
    return predictions[np.arange(len(predictions)), winners]
