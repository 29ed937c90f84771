"""Counts of failures that take minutes. They are saved as they grow, so that a later run continues or reuses them.

A peer's count is keyed by the shots and the peer alone, and so outlives changes to our code.
"""

import contextlib
from collections.abc import Callable

import numpy as np

from benchmarks import keys, store
from benchmarks.cases import Case, Cases
from benchmarks.decoders import decoder_for, own_model, package_of, peer_version
from benchmarks.other_python import RECIPES, OtherPython
from benchmarks.rows import Count
from benchmarks.store import LongCount, Slot
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.batch_size import BatchSizer

_MAX_BATCH_SHOTS = 1024
_SECONDS_BETWEEN_SAVES = 5

# From bit-packed shots to bit-packed predictions and processor time.
_Decode = Callable[[np.ndarray], tuple[np.ndarray, float]]


def long_count(cases: Cases, case: Case, name: str, shots: int | None = None) -> Count:
    """Counts failures on the first `shots` of a case, or on fewer if that takes over `cases.max_seconds`.

    A peer that is not installed is given as it was stored. A shot that a peer flags as unsure counts by its
    prediction. The time may be from earlier runs, so take no ratio of it.
    """
    goal = min(shots or len(case.events), len(case.events))
    slot, key = Slot(case.name, name, len(case.events)), count_key(case, name)
    python = cases.other_python if name in RECIPES else None
    with contextlib.closing(OtherPython(python, RECIPES[name])) if python else contextlib.nullcontext() as other:
        if name in RECIPES:
            version = other.version if other else None
        else:
            version = peer_version(name) if package_of(name) else f"harmony-sinter {keys.package_key()}"

        stored = store.read_long_counts(cases.out).get(slot) if cases.out else None
        if stored and (stored.key != key or version not in (None, stored.version) or stored.shots > goal):
            stored = None
        if stored and (stored.shots == goal or version is None):
            return stored.count
        if version is None:
            raise ModuleNotFoundError(
                f"{name} needs {'--tesseract_python' if name in RECIPES else 'the extra `benchmark`'}"
            )

        progress = stored or LongCount(key, version)
        decode = _compiled(case, name, other)
        _advance(progress, case.first(goal), decode, cases.max_seconds, lambda: _save(cases, slot, progress))
        return progress.count


def count_key(case: Case, name: str) -> str:
    settings = RECIPES.get(name) if (model := own_model(case, name)) is None else str(model)
    return keys.digest(keys.case_key(case), settings, keys.hardware())


def _compiled(case: Case, name: str, other: OtherPython | None) -> _Decode:
    decode: _Decode
    if other:
        # The two-pass mode finds the bases itself, and takes no decomposition.
        other.compile(case.circuit.detector_error_model(approximate_disjoint_errors=True) if case.circuit else case.dem)
        decode = other.decode
    else:
        adapter = Adapter(decoder_for(case, name), case.dem)

        def decode(events: np.ndarray) -> tuple[np.ndarray, float]:
            answer = adapter.decode(events)
            return answer.predictions, answer.seconds

    decode(0 * case.events[:1])  # Some finish compiling on their first shot.
    return decode


def _advance(progress: LongCount, case: Case, decode: _Decode, max_seconds: float, save: Callable[[], None]) -> None:
    sizer = BatchSizer(_MAX_BATCH_SHOTS)
    began = saved = progress.seconds
    while progress.shots < len(case.events) and progress.seconds - began < max_seconds:
        batch = slice(progress.shots, progress.shots + sizer.shots)
        flips = case.flips[batch]
        predictions, seconds = decode(case.events[batch])
        sizer.record(len(flips), seconds)
        progress.failures += int((predictions[:, : flips.shape[1]] != flips).any(axis=1).sum())
        progress.shots += len(flips)
        progress.seconds += seconds
        if progress.seconds > saved + _SECONDS_BETWEEN_SAVES:
            save()
            saved = progress.seconds
    save()


def _save(cases: Cases, slot: Slot, progress: LongCount) -> None:
    if cases.out:
        store.add_long_count(cases.out, slot, progress)
