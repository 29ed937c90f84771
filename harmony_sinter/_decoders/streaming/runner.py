"""Takes shots through the windows of a model that has several."""

from typing import NoReturn

import numpy as np

from harmony_sinter._decoders.conditioning.conditioner import SAME_PROBABILITY
from harmony_sinter._decoders.given import Given
from harmony_sinter._decoders.results import Decoded
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming import native
from harmony_sinter._decoders.streaming.schedule import Layout, compile_schedule
from harmony_sinter._decoders.threads import map_in_threads
from harmony_sinter._errors import ImpossibleSyndromeError, UnsupportedCallError
from harmony_sinter._model.folding import FoldedModel, moved
from harmony_sinter._model.strength import to_strength

# The shots of a chunk take turns at each window, and so find its tables in the cache. They fill the widest vectors.
_LANES, _MOST_SHOTS, _CHUNK_DETECTORS = 16, 256, 1 << 22


class WindowRunner:
    """What `Runner` is for a whole shot. Thread-safe."""

    def __init__(self, name: str, settings: Settings, folded: FoldedModel, layout: Layout) -> None:
        self.name, self.settings, self._folded = name, settings, folded
        self.num_detectors, self.num_observables = folded.num_detectors, folded.num_observables
        self.num_errors = folded.num_errors
        windows, self._schedule = compile_schedule(folded, layout, settings)
        self.held_detectors = max(each.stop - each.start for each in layout.extents)
        commit, buffer = (max(getattr(each, size) for each in layout.extents[:-1]) for size in ("commit", "buffer"))
        self.other_readings = set().union(*(window.other_readings for window in windows))
        self._layout = layout
        self._is_settled = folded.written.probabilities == 1
        heralded = np.concatenate([window.heralded for window in windows])
        self._is_settled |= np.isin(folded.shapes, folded.shapes[heralded])
        self.method = (
            f"{' or '.join(sorted({window.method for window in windows}))}, with perturbed members around each close "
            f"call, in windows that commit up to {commit} detectors and have a buffer of up to {buffer}"
        )
        if assumptions := sorted({window.herald_assumption for window in windows if window.herald_assumption}):
            self.method += f", conditioned on heralds, assuming that {' or '.join(assumptions)}"

    def with_settings(self, settings: Settings) -> "WindowRunner":
        return WindowRunner(self.name, settings, self._folded, self._layout)

    def start(self, shots: int, *, soft: bool) -> native.Stream:
        return native.new_stream(self._schedule, shots, soft)

    def first_detectors(self, errors: np.ndarray) -> np.ndarray:
        """Of errors of the flattened model. One that flips none belongs to the last window."""
        copies = self._folded.locate(errors)
        firsts = self._folded.firsts[copies.rows]
        return np.where(firsts < 0, self.num_detectors - 1, firsts + copies.shifts)

    def reweigh(self, stream: native.Stream, given: Given, pushed: int) -> None:
        """Hands a stream its per-shot probabilities, or raises and hands it none."""
        folded = self._folded
        folded.require_every_copy("per-shot probabilities")
        copies = folded.locate(given.errors)
        own, theirs = folded.written.probabilities[copies.rows, None], given.take(slice(None)).probabilities.T
        theirs = np.where(np.abs(theirs - own) <= SAME_PROBABILITY * np.minimum(own, 1 - own), own, theirs)
        changed = np.flatnonzero((theirs != own).any(axis=1))
        rows, own, theirs = copies.rows[changed], own[changed], theirs[changed]
        if len(settled := changed[self._is_settled[rows]]):
            raise UnsupportedCallError(
                f"In windows, {self.name} cannot change the probability of error {given.errors[settled[0]]}, which "
                "is heralded or has probability 1 in the model. Use harmony_fast for that."
            )
        firsts = self.first_detectors(given.errors[changed])
        if len(late := np.flatnonzero(firsts < pushed)):
            raise ValueError(
                f"Error {given.errors[changed[late[0]]]} flips detector D{firsts[late[0]]}, which an earlier push "
                "brought. Give an error's probabilities no later than its first detector."
            )
        stream.reweigh(
            firsts,
            moved(folded.effects.take(rows), -folded.firsts[rows]),
            np.ascontiguousarray(to_strength(theirs) - to_strength(own)),
            np.ascontiguousarray((theirs > 0.5) != (own > 0.5), dtype=np.uint8),
        )

    def decode(self, events: np.ndarray, *, soft: bool, given: Given | None = None) -> tuple[Decoded, np.ndarray]:
        """The results for bit-packed shots, and which of them the settings discard."""
        size = min(_MOST_SHOTS, _LANES * (1 + _CHUNK_DETECTORS // (_LANES * self.num_detectors)))
        size = max(1, min(size, -(-len(events) // self.settings.threads)))

        def run(start: int) -> tuple[np.ndarray, ...]:
            rows = slice(start, start + size)
            stream = self.start(len(events[rows]), soft=soft)
            if given:
                self.reweigh(stream, given.take(rows), 0)
            stream.push(events[rows], self.num_detectors)
            return _arrays(stream)

        parts = map_in_threads(run, range(0, max(len(events), 1), size), self.settings.threads)
        return self._judge(*map(np.concatenate, zip(*parts, strict=True)), soft=soft)

    def members(self, events: np.ndarray) -> NoReturn:
        raise UnsupportedCallError(
            f"{self.name} has no fixed members to report. Use an ensemble, such as harmony_mle_10."
        )

    def corrections(self, events: np.ndarray, given: Given | None = None) -> NoReturn:
        raise UnsupportedCallError(
            f"{self.name} forgets a window's errors once it has committed them. Use harmony_fast for the errors."
        )

    def results(self, stream: native.Stream, *, soft: bool) -> tuple[Decoded, np.ndarray]:
        """What `decode` returns, for a stream that has had all its detectors."""
        return self._judge(*_arrays(stream), soft=soft)

    def _judge(self, *arrays: np.ndarray, soft: bool) -> tuple[Decoded, np.ndarray]:
        culprits, predictions, confidence, failure, each = arrays
        impossible = culprits >= 0
        if not self.settings.discard_impossible and len(shots := np.flatnonzero(impossible)):
            raise ImpossibleSyndromeError(int(shots[0]), int(culprits[shots[0]]))
        predictions = predictions.reshape(len(culprits), (self.num_observables + 7) // 8)
        predictions[impossible] = 0
        if not soft:
            return Decoded(predictions), impossible
        each = each.reshape(len(culprits), self.num_observables)
        each[impossible] = 0
        discarded = impossible | (confidence < self.settings.min_confidence)
        return Decoded(predictions, confidence, {"observable_confidence": each}, None, failure), discarded


def _arrays(stream: native.Stream) -> tuple[np.ndarray, ...]:
    results = stream.results
    return (
        stream.culprits,
        results.predictions,
        results.confidence,
        results.failure_probability,
        results.observable_confidence,
    )
