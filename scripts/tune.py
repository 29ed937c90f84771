"""Tunes the rules by which harmony_fast chooses its effort, and prints them for _decoders/search/effort.py.

On each tuning circuit it measures a grid of efforts. It then fits the rules that fail least while keeping close to each
circuit's budget of time. Failures are those expected under the posteriors of a thorough search, which is far less noisy
than a count. Measuring takes a quarter of an hour and resumes. Fitting stored measurements takes seconds.
"""

import argparse
import dataclasses
import itertools
import json
import pathlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize
import stim

from benchmarks.family_circuits import bicycle_code, colour_code, honeycomb_code, transversal_cnots
from harmony_sinter import paper_circuit
from harmony_sinter._decoders.search import effort
from harmony_sinter._decoders.search.effort import Effort, Rule, Survey
from harmony_sinter._decoders.search.members import SearchMembers, belief_members, matching_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._files.output import replace_text
from harmony_sinter._model.error_model import ErrorModel

STORE = pathlib.Path(__file__).resolve().parent.parent / "results" / "tuning.json"
_SEED = 5
# The timed shots take the reference this long.
_HARD_SHOTS, _MOST_REFERENCE_SECONDS, _TIMED_SECONDS = 800, 12, 0.15
_SHOTS_AT_ONCE, _TURNS = 512, 3
_FIRST_MEMBER_ALONE = Effort(0, 0, 0, 0)
# A thorough search that is surer than this, and agrees with the first member, is taken to agree with any effort.
_SURE = 0.99
# A smaller excess of failures is within the noise.
_LEAST_EXCESS = 0.005
# In ln(failures): the price of a factor e in time, and that of the square of ln(time / budget).
_PRICE, _OFF_BUDGET_PRICE = 0.035, 0.15


def _surface(layout: str, distance: int, p: float) -> stim.Circuit:
    noises = ["after_clifford_depolarization", "before_measure_flip_probability", "after_reset_flip_probability"]
    code = f"surface_code:{layout}_memory_x"
    return stim.Circuit.generated(code, distance=distance, rounds=distance, **dict.fromkeys(noises, p))


def _phenomenological(distance: int, p: float) -> stim.Circuit:
    return paper_circuit("phenomenological", distance=distance, p=p)


@dataclasses.dataclass(frozen=True)
class Kind:
    """A kind of member, and what it is tuned on. No benchmark reports on these circuits.

    Attributes:
        others: The values that are tried for the numbers of a rule that the grid leaves out. The grid has the first.
        circuits: Each with its budget: the time of a shot over that at the grid's least effort. Budgets are a choice.
    """

    members: Callable[[ErrorModel, Settings], SearchMembers]
    gates: tuple[float, ...]
    counts: tuple[float, ...]
    others: dict[str, tuple[float, ...]]
    circuits: dict[str, tuple[Callable[[], stim.Circuit], float]]


KINDS = {
    "MATCHING": Kind(
        matching_members,
        gates=(2.5, 4, 5.5, 7.5, 10),
        counts=(1, 4, 12, 40, 128),
        others={"close_call": (3, 2, 4), "steps_per_length": (0.4, 0.25, 0.6)},
        circuits={
            **{
                f"{layout} surface code d={d}, p={p}": (partial(_surface, layout, d, p), budget)
                for layout, d, p, budget in [
                    ("unrotated", 3, 0.003, 1.1),
                    ("rotated", 5, 0.001, 1.3),
                    ("rotated", 5, 0.003, 1.3),
                    ("rotated", 5, 0.006, 1.7),
                    ("unrotated", 5, 0.012, 2.5),
                    ("rotated", 7, 0.002, 1),
                    ("rotated", 7, 0.005, 1),
                    ("rotated", 7, 0.01, 2.2),
                    ("rotated", 9, 0.007, 3.2),
                ]
            },
            **{
                f"phenomenological d={d}, p={p}": (partial(_phenomenological, d, p), budget)
                for d, p, budget in [(5, 0.015, 1.5), (7, 0.03, 1.55), (11, 0.045, 5.8)]
            },
        },
    ),
    "BELIEFS": Kind(
        belief_members,
        gates=(2.5, 5, 6.5, 8, 10),
        counts=(1, 8, 24, 56, 128),
        others={"close_call": (3, 2, 4), "steps_per_length": (0,)},
        circuits={
            "Stim's colour code d=5, p=0.002": (partial(colour_code, 5, 4, 0.002), 11.5),
            "Stim's colour code d=7, p=0.004": (partial(colour_code, 7, 4, 0.004), 3.4),
            "toric honeycomb code, p=0.015": (partial(honeycomb_code, 6, 2, 0.015), 20),
            "phenomenological bicycle code, p=0.025": (partial(bicycle_code, 3, 0.025), 2),
            "phenomenological bicycle code, p=0.045": (partial(bicycle_code, 3, 0.045), 6.6),
            "phenomenological transversal CNOTs, p=0.015": (partial(transversal_cnots, 5, 4, 0.015), 3.4),
            "rotated surface code d=5, p=0.004": (partial(_surface, "rotated", 5, 0.004), 5.3),
            "rotated surface code d=7, p=0.007": (partial(_surface, "rotated", 7, 0.007), 2.8),
        },
    ),
}


class Trial:
    """The shots of one circuit on which effort matters, with what a thorough search of another seed makes of them."""

    def __init__(self, kind: Kind, circuit: stim.Circuit) -> None:
        dem = circuit.detector_error_model(decompose_errors=kind.members is matching_members)
        model, sampler = ErrorModel.read(dem), circuit.compile_detector_sampler(seed=_SEED)
        members, reference = kind.members(model, Settings()), kind.members(model, Settings(seed=1))
        self._native = members.native
        self.survey = effort.survey(model, members.native, members.shot_work)
        self._failures, hard, start = 0.0, [], time.process_time()
        shots, num_hard, seconds = 0, 0, 0.0
        while num_hard < _HARD_SHOTS and seconds < _MOST_REFERENCE_SECONDS:
            events = sampler.sample(_SHOTS_AT_ONCE, bit_packed=True)
            found = reference.native.decode(events, None, reference.thorough)
            answers, posterior = found.predictions.reshape(len(events), -1), found.posterior
            kept = (posterior < _SURE) | (self._predict(events, _FIRST_MEMBER_ALONE) != answers).any(axis=1)
            hard.append((events[kept], answers[kept], posterior[kept]))
            self._failures += float(np.sum(1 - posterior))
            shots, num_hard, seconds = shots + len(events), num_hard + kept.sum(), time.process_time() - start
        self._events, self._answers, self._posterior = map(np.concatenate, zip(*hard, strict=True))
        self._typical = sampler.sample(1 + int(_TIMED_SECONDS * shots / seconds), bit_packed=True)

    def measure(self, efforts: list[Effort]) -> list[tuple[float, float]]:
        """For each, the expected failures over the reference's, and the microseconds that a shot takes."""
        # They take turns, so that a busy machine slows them alike, and none meets answers that it has remembered.
        seconds: dict[Effort, list[float]] = {each: [] for each in efforts}
        for _, each in itertools.product(range(_TURNS), seconds):
            start = time.process_time()
            self._predict(self._typical, each)
            seconds[each].append(time.process_time() - start)
        self._predict(self._typical[:1], _FIRST_MEMBER_ALONE)
        return [(self._excess(each), round(1e6 * min(seconds[each]) / len(self._typical), 2)) for each in efforts]

    def _excess(self, tried: Effort) -> float:
        differs = (self._predict(self._events, tried) != self._answers).any(axis=1)
        regret = np.sum(np.maximum(2 * self._posterior[differs] - 1, 0))
        return round(float(1 + regret / self._failures), 4)

    def _predict(self, events: np.ndarray, tried: Effort) -> np.ndarray:
        return self._native.decode(events, None, tried).predictions.reshape(len(events), -1)


def measure(kind: Kind, circuit: stim.Circuit) -> dict[str, Any]:
    """The grid, and each of the other values at the grid's best point."""
    trial = Trial(kind, circuit)
    usual = {name: values[0] for name, values in kind.others.items()}

    def at(gate: float, members: float, **changed: float) -> Effort:
        return Rule((gate, 0, 0), (np.log(members), 0, 0), **usual | changed).effort(trial.survey)

    points = list(itertools.product(kind.gates, kind.counts))
    grid = trial.measure([at(*point) for point in points])
    best = points[np.argmin(_loss(grid))]
    tried = iter(trial.measure([at(*best, **{name: x}) for name, values in kind.others.items() for x in values]))
    others = {name: [next(tried) for _ in values] for name, values in kind.others.items()}
    return {"survey": dataclasses.asdict(trial.survey), "grid": grid, "others": others}


def total_loss(kind: Kind, measured: list[dict[str, Any]]) -> Callable[[Rule], float]:
    """Of a rule's gates and members, over all the circuits."""
    budgets = [budget for _, budget in kind.circuits.values()]
    circuits = [
        (Survey(**each["survey"]), _smoothed_loss(kind, each["grid"], budget))
        for each, budget in zip(measured, budgets, strict=True)
    ]
    return lambda rule: sum(loss(rule.effort(survey)) for survey, loss in circuits)


def fit(kind: Kind, measured: list[dict[str, Any]]) -> Rule:
    others = {
        name: values[np.argmin(sum(_loss(each["others"][name]) for each in measured))]
        for name, values in kind.others.items()
    }

    def rule(coefficients: np.ndarray) -> Rule:
        return Rule(tuple(coefficients[:3].tolist()), tuple(coefficients[3:].tolist()), **others)

    loss = total_loss(kind, measured)
    middle = np.array([np.median(kind.gates), 0, 0, np.log(np.median(kind.counts)), 0, 0])
    # Longer cycles and rarer ambiguities never get less. So few circuits would otherwise fit their own noise.
    bounds = [(None, None), (0, None), (0, None)] * 2
    return rule(scipy.optimize.minimize(lambda x: loss(rule(x)), middle, bounds=bounds, tol=1e-12).x.round(2))


def _smoothed_loss(kind: Kind, grid: list[list[float]], budget: float) -> Callable[[Effort], float]:
    """The logarithms of the excess failures and of the time are each close to a cubic."""

    def terms(gate: float, members: float) -> list[float]:
        return [gate**a * np.log(members) ** b for a in range(4) for b in range(4 - a)]

    floor = np.array([1 - _LEAST_EXCESS, 0])
    design = np.array([terms(*point) for point in itertools.product(kind.gates, kind.counts)])
    coefficients = np.linalg.lstsq(design, np.log(grid - floor))[0]
    allowed = np.log(budget) + terms(kind.gates[0], kind.counts[0]) @ coefficients[:, 1]

    def loss(tried: Effort) -> float:
        smoothed = floor + np.exp(terms(tried.gate, tried.members) @ coefficients)
        return float(_loss(smoothed) + _OFF_BUDGET_PRICE * (np.log(smoothed[1]) - allowed) ** 2)

    return loss


def _loss(measurements: Any) -> np.ndarray:
    return np.log(measurements) @ [1, _PRICE]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=pathlib.Path, default=STORE, help="the measurements; delete it to retake them")
    path = parser.parse_args().store
    stored = json.loads(path.read_text()) if path.exists() else {}
    for name, kind in KINDS.items():
        for circuit, (make, _) in kind.circuits.items():
            if (key := f"{name}: {circuit}") not in stored:
                print(f"Measuring {key}", flush=True)
                stored[key] = measure(kind, make())
                lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(each)}" for key, each in stored.items())
                replace_text(path, f"{{\n{lines}\n}}\n")
        print(f"{name} = {fit(kind, [stored[f'{name}: {circuit}'] for circuit in kind.circuits])}")


if __name__ == "__main__":
    main()
