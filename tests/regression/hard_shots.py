"""Stored shots on which the search matters, and a paired check on them.

Run this file to store them again, after a deliberate change in accuracy. Name families to store only those.

A shot is hard if the whole decoder disagrees with its first member, or with itself when one part is off. The true flips
play no part in that choice. A few hundred such shots tell a working search from a broken one, where a fresh sample
would need hundreds of thousands.
"""

import contextlib
import dataclasses
import functools
import math
import pathlib
import sys
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
import stim

from harmony_sinter import paper_circuit
from harmony_sinter._decoders import model_arrays
from harmony_sinter._decoders.runner import Runner
from harmony_sinter._decoders.search import best
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._files.models import model_of
from harmony_sinter._statistics.intervals import Pair

sys.path.insert(0, str(pathlib.Path(__file__).parents[2] / "scripts"))  # For when this runs as a program.
from benchmarks import family_circuits
from benchmarks.erasure_circuits import qubit_erasures

FOLDER = pathlib.Path(__file__).with_name("hard_shots")
FAST, BEST, EXACT = "harmony_fast", "harmony_best", "harmony_tnml_exact"
# A sound change gains and loses shots at random, and goes this far the wrong way once in a thousand times.
SIGMAS = 3.1
SHOTS_PER_PART = 500


@dataclasses.dataclass(frozen=True)
class Family:
    """`parts` are switched off in turn to find hard shots, among this many.

    With a `judge`, its predictions stand in for the true flips. Exact maximum likelihood is a far less noisy judge.
    """

    circuit: Callable[[], stim.Circuit]
    shots: int
    parts: tuple[str, ...]
    decoder: str = FAST
    judge: str | None = None


def paper(family, distance, p, rounds=None):
    return partial(paper_circuit, family, distance=distance, p=p, rounds=rounds)


# Each lists the parts whose loss its shots show.
FAMILIES = {
    "surface": Family(paper("circuit", 7, 0.008, 4), 150_000, ("search", "members", "degeneracy", "second_pass")),
    "phenomenological": Family(
        paper("phenomenological", 9, 0.05, 5), 60_000, ("search", "members", "synthesis", "second_pass")
    ),
    "repetition": Family(paper("repetition", 7, 0.04), 20_000, ("search", "degeneracy"), judge=EXACT),
    "erasure": Family(partial(qubit_erasures, 5, 0.02, 0.006, 0.006), 60_000, ("search", "second_pass")),
    "colour": Family(partial(family_circuits.colour_code, 5, 4, 0.008), 20_000, ("search",)),
    "honeycomb": Family(partial(family_circuits.honeycomb_code, 6, 1, 0.03), 10_000, ("search",)),
    "bicycle": Family(partial(family_circuits.bicycle_code, 3, 0.055), 20_000, ("search", "members", "exchange")),
    "transversal": Family(partial(family_circuits.transversal_cnots, 5, 3, 0.04), 70_000, ("search", "degeneracy")),
    "dense": Family(partial(family_circuits.bch_code, 0.04), 60_000, ("search", "members")),
    "best-bicycle": Family(partial(family_circuits.bicycle_code, 3, 0.06), 2000, ("search",), BEST),
    "best-network": Family(paper("circuit", 3, 0.02, 3), 15_000, ("network",), BEST, EXACT),
}


def runner(decoder, dem, off=None, seed=0):
    """With one part off. Without "search" only the first member is left."""
    with contextlib.ExitStack() as patches:
        arrays = partial(model_arrays.ModelArrays, ablated=(off,))
        patches.enter_context(mock.patch.object(model_arrays, "ModelArrays", arrays))
        if off == "network":
            patches.enter_context(mock.patch.object(best, "_affordable_network", return_value=None))
        built = Runner(decoder, Settings(seed=seed), dem)
    if off in ("search", "members"):
        search = getattr(built.engine, "search", built.engine)
        search.effort = dataclasses.replace(search.effort, **({"price": 1} if off == "search" else {"members": 0}))
    return built


def predictions(built, events):
    return built.decode(events, soft=False)[0].predictions


@functools.cache
def stored(name):
    with np.load(FOLDER / f"{name}.npz") as arrays:
        return dict(arrays) | {"dem": stim.DetectorErrorModel(arrays["dem"].tobytes().decode())}


def against_stored(name, off=None, seed=0):
    shots = stored(name)
    now = predictions(runner(FAMILIES[name].decoder, shots["dem"], off, seed), shots["events"])
    return Pair.count(*((each != shots["flips"]).any(axis=1) for each in (now, shots["predictions"])))


def is_worse(pair):
    return pair.only_this - pair.only_reference > SIGMAS * math.sqrt(pair.split)


def store(name):
    family = FAMILIES[name]
    circuit = family.circuit()
    dem = stim.DetectorErrorModel(str(model_of(circuit)))
    events, flips = circuit.compile_detector_sampler().sample(family.shots, separate_observables=True, bit_packed=True)
    whole = runner(family.decoder, dem).decode(events, soft=False)[0]
    searched = np.flatnonzero(whole.members_run)
    hard = set()
    for part in family.parts:
        broken, found = runner(family.decoder, dem, part), []
        for rows in np.array_split(searched, 1 + len(searched) // 1000):
            if len(found) < SHOTS_PER_PART:
                found += rows[(predictions(broken, events[rows]) != whole.predictions[rows]).any(axis=1)].tolist()
        hard.update(found[:SHOTS_PER_PART])
    rows = sorted(hard)
    np.savez_compressed(
        FOLDER / f"{name}.npz",
        dem=np.frombuffer(str(dem).encode(), np.uint8),
        events=events[rows],
        flips=predictions(runner(family.judge, dem), events[rows]) if family.judge else flips[rows],
        predictions=whole.predictions[rows],
    )


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or FAMILIES:
        store(name)
        print(f"{name}: {len(stored(name)['events'])} hard shots. Lost and gained with each part off:")
        for part in FAMILIES[name].parts:
            pair = against_stored(name, part)
            print(
                f"  {part}: {pair.only_this}, {pair.only_reference}" + ", unnoticed" * (not is_worse(pair)), flush=True
            )
