"""Detectors that repeat what others say. Belief propagation would count their evidence twice, and they hide a graph.

Not every dependency is harmful. Where the checks of a code are all alike, as on a torus, each is as good as the others,
and a decoder does better with all of them.
"""

import dataclasses

import numpy as np

from harmony_sinter._model.constraints import Constraints
from harmony_sinter._model.elimination import Echelon, Row
from harmony_sinter._model.mechanisms import Mechanisms, merge_errors
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.probability import sum_by_group
from harmony_sinter._model.ragged import Ragged
from harmony_sinter._model.symptoms import Symptoms, scramble

# A dependency is the code's own if it is long, and its heaviest three detectors are within this factor of each other.
_ALIKE = 1.2
_MOST_TERMS_IF_SHORT = 3
# In the units of `Echelon.work`: a few seconds. What has not been found by then stays.
_MOST_WORK = 10**8


def redundant_in(written: WrittenErrors, num_detectors: int, *, wakes: bool) -> np.ndarray:
    """With `wakes`, a dependency must also hold when a shot makes errors of probability 0 or 1 uncertain."""
    if wakes:
        written = dataclasses.replace(written, probabilities=np.full(len(written.probabilities), 0.1))
    mechanisms = merge_errors(written, num_detectors, 0)[0]
    return redundant_detectors(mechanisms, Constraints(mechanisms.detectors, num_detectors).checks)


def redundant_detectors(mechanisms: Mechanisms, checks: Ragged) -> np.ndarray:
    """Rising. `checks` is a basis of the parities that no error changes. The other detectors decide these."""
    if len(checks) == 0:
        return np.zeros(0, dtype=np.int32)
    involved, places = np.unique(checks.values, return_inverse=True)
    errors_at = mechanisms.detectors.transposed(mechanisms.num_detectors).take(involved)
    # Of equal detectors, the first stands for all.
    _, firsts, kinds = np.unique(errors_at.xor_rows(scramble(errors_at.values)), return_index=True, return_inverse=True)
    original = firsts[kinds]
    # A sum has more errors than its terms, and fires more often. Either alone can mislead where two terms overlap.
    rates = sum_by_group(mechanisms.probabilities[errors_at.values], errors_at.rows, len(involved))
    heaviness = np.sqrt(rates * errors_at.lengths).astype(np.float32)
    # A row's lead is then its heaviest detector, and the leads are all that a lightest basis of detectors lacks.
    by_weight = np.argsort(heaviness, kind="stable")
    weights, ranks = heaviness[by_weight].tolist(), np.argsort(by_weight)
    echelon = Echelon[int]()
    for check in sorted(Ragged.from_odd_pairs(checks.rows, ranks[original[places]], len(checks)).to_lists(), key=len):
        if echelon.work < _MOST_WORK:
            echelon.insert(Row(set(check), 0))

    sums: dict[int, set[int]] = {}
    for lead, row in echelon.by_rising_lead():
        terms = row.symbols
        for other in terms & sums.keys():
            terms = terms ^ sums[other]
        if len(terms) <= _MOST_TERMS_IF_SHORT or weights[lead] > _ALIKE * weights[sorted(terms)[-3]]:
            sums[lead] = terms
    is_redundant = original != np.arange(len(involved))
    is_redundant[by_weight[list(sums)]] = True
    return involved[is_redundant]


def without_detectors(written: WrittenErrors, dropped: np.ndarray) -> WrittenErrors:
    """The same errors, with the same numbers for the other detectors."""
    symptoms = Symptoms(
        written.symptoms.detectors.where(~np.isin(written.symptoms.detectors.values, dropped)),
        written.symptoms.observables,
    )
    distinct, renumbered = symptoms.distinct()
    pieces = written.pieces.where(symptoms.fingerprints[written.pieces.values] != 0)
    return dataclasses.replace(written, pieces=Ragged(pieces.offsets, renumbered[pieces.values]), symptoms=distinct)
