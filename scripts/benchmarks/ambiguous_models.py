"""Models whose shots hold many ambiguities: separate places where more than one class is in reach."""

import itertools

import numpy as np
import stim

from harmony_sinter._files.models import model_of
from harmony_sinter._paper_circuit import paper_circuit


def stability(width: int, rounds: int, p: float) -> stim.DetectorErrorModel:
    """A square of checks whose product is the observable. A failure runs from the first round to the last."""
    nodes = np.arange(rounds * width * width).reshape(rounds, width, width)
    effects = [f"D{node}" for node in nodes[0].flat] + [f"D{node} L0" for node in nodes[-1].flat]
    for axis in range(nodes.ndim):
        effects += _chains(nodes, axis)
    return _model(effects, p)


def patches(count: int, p: float) -> stim.DetectorErrorModel:
    """Independent surface codes of distance 3, with an observable each."""
    patch = model_of(paper_circuit("circuit", distance=3, p=p, rounds=3))
    size = patch.num_detectors
    whole = stim.DetectorErrorModel()
    for k in range(count):
        whole += relabelled(patch, np.arange(size) + k * size, k)
    return whole


def yoked_grid(side: int, rounds: int, p: float) -> stim.DetectorErrorModel:
    """A square of repetition codes of distance 3. Each runs from the check on its row to the check on its column."""
    nodes = np.arange(side * side * rounds * 2).reshape(side, side, rounds, 2)
    effects = _chains(nodes, 2) + _chains(nodes, 3)
    for row, column in itertools.product(range(side), repeat=2):
        for left, right in nodes[row, column]:
            effects += [
                f"D{nodes.size + row} D{left} L{row * side + column}",
                f"D{nodes.size + side + column} D{right}",
            ]
    return _model(effects, p)


def relabelled(
    dem: stim.DetectorErrorModel, detectors: np.ndarray, first_observable: int = 0
) -> stim.DetectorErrorModel:
    """The model's errors, with `detectors[d]` in place of each detector d."""

    def moved(target: stim.DemTarget) -> stim.DemTarget:
        if target.is_relative_detector_id():
            return stim.target_relative_detector_id(int(detectors[target.val]))
        return target if target.is_separator() else stim.target_logical_observable_id(first_observable + target.val)

    result = stim.DetectorErrorModel()
    for error in (instruction for instruction in dem.flattened() if instruction.type == "error"):
        result.append("error", error.args_copy(), [moved(target) for target in error.targets_copy()])
    return result


def _chains(nodes: np.ndarray, axis: int) -> list[str]:
    along = np.moveaxis(nodes, axis, 0)
    return [f"D{first} D{second}" for first, second in zip(along[:-1].flat, along[1:].flat, strict=True)]


def _model(effects: list[str], p: float) -> stim.DetectorErrorModel:
    return stim.DetectorErrorModel("\n".join(f"error({p}) {effect}" for effect in effects))
