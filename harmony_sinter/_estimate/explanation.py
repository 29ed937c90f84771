"""From faults back to what the user wrote: kinds of noise, and places in the circuit."""

import dataclasses

import numpy as np
import stim

from harmony_sinter._estimate.faults import Faults
from harmony_sinter._estimate.finding import Finding
from harmony_sinter._model.derivation import derive_model
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_strength

_MOST_SETS = 100
_MOST_PLACES = 64
_UNTAGGED = "error"


@dataclasses.dataclass(frozen=True)
class Explanation:
    """`places` describes each error of the first of the `failing_sets`."""

    failing_sets: list[np.ndarray]
    budget: dict[str, float]
    places: list[str]


def explain(finding: Finding, model: stim.DetectorErrorModel, circuit: stim.Circuit | None) -> Explanation:
    if not finding.rate.value:
        return Explanation([], {}, [])
    faults = Faults.of(model)
    # A run that was cut short has shrunk nothing, but its lists are still failing sets.
    found = finding.sets or [
        tuple(faults.acting(listed)) for part in finding.parts for listed in part.lists[:_MOST_SETS]
    ]
    ordered = sorted(
        set(found), key=lambda members: (len(members), -np.log(faults.means[list(members)]).sum(), members)
    )
    sets = sorted((np.array(faults.errors(list(members)), np.int64) for members in ordered[:_MOST_SETS]), key=len)
    tagged = model if circuit is None else derive_model(_tagged(circuit), ({}, {"flatten_loops": True}))
    return Explanation(sets, _budget(_slopes(finding, faults), faults, tagged), _places(sets[0], model, circuit))


def _slopes(finding: Finding, faults: Faults) -> np.ndarray:
    """d ln(rate) / d ln(mean) is how often a fault is in a failing shot, less how often in any that is kept."""
    if len(finding.slopes) or not len(faults):
        return np.array(finding.slopes)
    parts = [part for part in finding.parts if part.rate.value and any(part.weights)]
    in_failing = np.average(
        [_mean_counts(Ragged.from_lists(part.lists), np.array(part.weights), len(faults)) for part in parts],
        axis=0,
        weights=[part.rate.value for part in parts],
    )
    if not finding.kept:
        return in_failing - faults.means
    return in_failing - _mean_counts(Ragged.from_lists(finding.kept), np.ones(len(finding.kept)), len(faults))


def _mean_counts(lists: Ragged, weights: np.ndarray, num_faults: int) -> np.ndarray:
    return np.bincount(lists.values, weights[lists.rows] / weights.sum(), num_faults)


def _tagged(circuit: stim.Circuit) -> stim.Circuit:
    """Tags each noisy instruction that has no tag with its name. Stim keeps errors with different tags apart."""
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            item = stim.CircuitRepeatBlock(item.repeat_count, _tagged(item.body_copy()))
        elif not item.tag and stim.gate_data(item.name).is_noisy_gate | (item.name == "MPAD"):
            item = stim.CircuitInstruction(item.name, item.targets_copy(), item.gate_args_copy(), tag=item.name)
        result.append(item)
    return result


def _tags(model: stim.DetectorErrorModel, errors: np.ndarray, numbers: dict[str, int]) -> np.ndarray:
    """Returns the numbers of the tags of some errors of the flattened model, and numbers new tags as it meets them."""
    own: list[int] = []
    loops: list[tuple[int, int, stim.DetectorErrorModel]] = []
    places, first = [], 0
    for item in model:
        if isinstance(item, stim.DemRepeatBlock):
            body = item.body_copy()
            loops.append((first, first := first + item.repeat_count * body.num_errors, body))
        elif item.type == "error":
            own.append(numbers.setdefault(item.tag or _UNTAGGED, len(numbers)))
            places.append(first)
            first += 1
    tags = np.array([*own, 0])[np.searchsorted(places, errors)]
    for start, stop, body in loops:
        inside = np.flatnonzero((start <= errors) & (errors < stop))
        tags[inside] = _tags(body, (errors[inside] - start) % max(body.num_errors, 1), numbers)
    return tags


def _budget(slopes: np.ndarray, faults: Faults, tagged: stim.DetectorErrorModel) -> dict[str, float]:
    """Each fault's slope is shared among the tagged errors with its effect, by their strengths."""
    written = parse_errors(tagged)
    numbers: dict[str, int] = {}
    errors = np.arange(len(written.probabilities)) if written.flat_indices is None else written.flat_indices
    kinds = _tags(tagged, errors, numbers)
    effects, effect_of = np.unique(
        np.concatenate([faults.symptoms.fingerprints, written.fingerprints]), return_inverse=True
    )
    of_faults, of_errors = effect_of[: len(faults)], effect_of[len(faults) :]
    strengths = to_strength(written.probabilities)
    totals = np.bincount(of_errors, strengths, len(effects))[of_errors]
    shares = np.divide(strengths, totals, out=np.zeros_like(strengths), where=totals > 0)
    budget = np.bincount(kinds, shares * np.bincount(of_faults, slopes, len(effects))[of_errors], len(numbers))
    return dict(sorted(zip(numbers, budget.tolist(), strict=True), key=lambda item: -item[1]))


def _places(errors: np.ndarray, model: stim.DetectorErrorModel, circuit: stim.Circuit | None) -> list[str]:
    written = parse_errors(model)
    rows = errors[:_MOST_PLACES]
    rows = rows if written.flat_indices is None else np.searchsorted(written.flat_indices, rows)
    symptoms = written.symptoms.combined(written.pieces.take(rows))
    effects = [symptoms.describe(row) for row in range(len(rows))]
    if circuit is None:
        return [f"error {error}, which flips {effect}" for error, effect in zip(errors, effects, strict=False)]
    wanted = stim.DetectorErrorModel("\n".join(f"error(1) {effect}" for effect in effects))
    explained = circuit.explain_detector_error_model_errors(dem_filter=wanted, reduce_to_one_representative_error=True)
    found = {
        frozenset(str(term.dem_target) for term in each.dem_error_terms): each.circuit_error_locations[0]
        for each in explained
        if each.circuit_error_locations
    }
    places = [found.get(frozenset(effect.split())) for effect in effects]
    return [
        f"{'an error' if place is None else _place(place)}, which flips {effect}"
        for place, effect in zip(places, effects, strict=True)
    ]


def _place(location: stim.CircuitErrorLocation) -> str:
    what = []
    if location.flipped_pauli_product:
        what.append(
            "*".join(
                f"{each.gate_target.pauli_type}{each.gate_target.value}" for each in location.flipped_pauli_product
            )
        )
    if location.flipped_measurement is not None:
        what.append(f"a flip of measurement {location.flipped_measurement.record_index}")
    instruction = location.instruction_targets
    tag = f"[{location.noise_tag}]" if location.noise_tag else ""
    qubits = " ".join(
        f"{each.gate_target.value}" + (f"({', '.join(f'{x:g}' for x in each.coords)})" if each.coords else "")
        for each in instruction.targets_in_range
        if not each.gate_target.is_combiner
    )
    effect = " and ".join(what) or "a herald alone"
    return f"{effect} from {instruction.gate}{tag} on {qubits} after {location.tick_offset} TICKs"
