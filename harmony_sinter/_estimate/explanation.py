"""From faults back to what the user wrote: kinds of noise, and places in the circuit."""

import dataclasses

import numpy as np
import stim

from harmony_sinter._estimate.faults import Faults
from harmony_sinter._estimate.finding import Finding
from harmony_sinter._estimate.noise import Noise, noise_of_circuit, noise_of_model
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.strength import to_strength

_MOST_SETS = 100
_MOST_PLACES = 64


@dataclasses.dataclass(frozen=True)
class Explanation:
    """`places` describes each error of the first of the `failing_sets`."""

    failing_sets: list[np.ndarray]
    budget: dict[str, float]
    places: list[str]


def explain(
    finding: Finding, model: stim.DetectorErrorModel, noise: Noise | None, circuit: stim.Circuit | None
) -> Explanation:
    """Takes what `what_is_sampled` returns. Only a finding without problems gets a budget."""
    if not finding.rate.value:
        return Explanation([], {}, [])
    faults = Faults.of(model, noise)
    # A run that was cut short has shrunk nothing, but its lists are still failing sets.
    found = finding.sets or [
        tuple(faults.acting(listed)) for part in finding.parts for listed in part.lists[:_MOST_SETS]
    ]
    ordered = sorted(
        set(found), key=lambda members: (len(members), -np.log(faults.means[list(members)]).sum(), members)
    )
    sets = sorted((np.array(faults.errors(list(members)), np.int64) for members in ordered[:_MOST_SETS]), key=len)
    budget = {}
    if not finding.problems:
        noise = noise or (noise_of_model(model) if circuit is None else noise_of_circuit(circuit))
        budget = _budget(_slopes(finding, faults), faults, noise)
    return Explanation(sets, budget, _places(sets[0], model, circuit))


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


def _budget(slopes: np.ndarray, faults: Faults, noise: Noise) -> dict[str, float]:
    """An independent fault's slope is shared among the errors with its effect, by their strengths."""
    effects, effect_of = np.unique(
        np.concatenate([faults.symptoms.fingerprints, noise.effects.fingerprints]), return_inverse=True
    )
    of_faults, of_errors = effect_of[: len(faults)], effect_of[len(faults) :]
    is_exclusive, strengths = faults.channels >= 0, to_strength(noise.probabilities) * (noise.channels < 0)
    totals = np.bincount(of_errors, strengths, len(effects))[of_errors]
    shares = np.divide(strengths, totals, out=np.zeros_like(strengths), where=totals > 0)
    of_noise = shares * np.bincount(of_faults, slopes * ~is_exclusive, len(effects))[of_errors]
    of_noise[faults.origins[is_exclusive]] = slopes[is_exclusive]
    budget = {noise.names[kind]: float(of_noise[noise.kinds == kind].sum()) for kind in np.unique(noise.kinds)}
    return dict(sorted(budget.items(), key=lambda item: -item[1]))


def _places(errors: np.ndarray, model: stim.DetectorErrorModel, circuit: stim.Circuit | None) -> list[str]:
    written = parse_errors(model)
    rows = errors[:_MOST_PLACES]
    rows = rows if written.flat_indices is None else np.searchsorted(written.flat_indices, rows)
    symptoms = written.effects(rows)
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
