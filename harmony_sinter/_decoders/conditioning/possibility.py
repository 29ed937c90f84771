"""Finds the shots that no set of the model's errors explains, each under its own probabilities."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.conditioning.flips import packed_sum
from harmony_sinter._decoders.events import unpack
from harmony_sinter._decoders.given import Given
from harmony_sinter._model.constraints import Constraints, parity_checks
from harmony_sinter._model.parsing import WrittenErrors, is_uncertain
from harmony_sinter._model.ragged import Ragged, flip_bits


@dataclass(frozen=True, eq=False)
class _Plan:
    """What the errors that are not named leave to check.

    Attributes:
        effects: The detectors of each named error.
        offset: The bit-packed detectors that the others flip for certain.
        checks: (checks, detectors): the parities that none of the others changes.
    """

    errors: np.ndarray
    effects: Ragged
    offset: np.ndarray
    checks: scipy.sparse.csr_array


class Possibility:
    """Thread-safe. It judges by the errors as they are written, so two errors of one herald can coincide."""

    def __init__(self, written: WrittenErrors, constraints: Constraints) -> None:
        self._written, self._num_detectors = written, constraints.num_detectors
        likely = written.pieces.take(np.flatnonzero(written.probabilities > 0.5)).values
        fixed = np.flatnonzero(np.bincount(written.symptoms.detectors.take(likely).values) % 2)
        self.native = _native.ParityChecks(self._num_detectors, constraints.flipped, constraints.checks, fixed)
        self.has_checks = len(constraints.checks) > 0
        self._has_dormant = not written.is_uncertain.all()
        self._plan: _Plan | None = None

    def culprits(self, events: np.ndarray, given: Given | None) -> np.ndarray | None:
        """For each bit-packed shot, a detector that is part of a contradiction, or -1. None says -1 for all."""
        culprits = self.native.first_violations(events)
        if not given:
            return culprits
        alike = is_uncertain(given.probabilities)
        if self._has_dormant:
            own = self._written.probabilities[given.errors]
            alike = (alike & is_uncertain(own)) | (given.probabilities == own)
        if np.count_nonzero(alike) < alike.size:
            shots = np.flatnonzero(~alike.all(axis=1))
            culprits = np.full(len(events), -1) if culprits is None else culprits
            culprits[shots] = self._culprits_by_shot(events[shots], given.take(shots))
        return culprits

    def _culprits_by_shot(self, events: np.ndarray, given: Given) -> np.ndarray:
        plan, culprits = self._plan_for(given), np.full(len(events), -1)
        if plan.checks.shape[0] == 0:
            return culprits
        events = events ^ plan.offset
        shots, columns = np.nonzero(given.probabilities == 1)
        flip_bits(events, shots, plan.effects.take(columns))
        fired = unpack(events, self._num_detectors).view(np.uint8)

        # Errors that every shot allows are dealt with once.
        allowed = is_uncertain(given.probabilities)
        in_all = allowed.all(axis=0)
        shared = _checks_changed(plan.checks, plan.effects.take(np.flatnonzero(in_all)))
        checks = _modulo_two(parity_checks(shared, plan.checks.shape[0]) @ plan.checks)
        broken = (checks @ fired.T & 1).T
        unsettled = np.flatnonzero(broken.any(axis=1))
        if not len(unsettled):
            return culprits

        # The shots that are left are solved side by side, as one model in which each has its own copy of the checks.
        width = checks.shape[0]
        copies, columns = np.nonzero(allowed[unsettled] & ~in_all)
        errors = _checks_changed(checks, plan.effects).take(columns)
        errors = Ragged.from_lengths(errors.lengths, errors.values + width * np.repeat(copies, errors.lengths))
        binding, parities = parity_checks(errors, width * len(unsettled)), broken[unsettled].ravel()
        for row in np.flatnonzero(binding @ parities & 1):
            members = binding.indices[binding.indptr[row] : binding.indptr[row + 1]]
            copy, check = divmod(int(members[parities[members] == 1][0]), width)
            detectors = checks.indices[checks.indptr[check] : checks.indptr[check + 1]]
            culprits[unsettled[copy]] = detectors[fired[unsettled[copy], detectors] == 1].min()
        return culprits

    def _plan_for(self, given: Given) -> _Plan:
        plan, errors = self._plan, given.errors
        if plan is None or not given.names(plan.errors):
            written = self._written
            others = written.probabilities.copy()
            others[errors] = 0
            offset = packed_sum(written.effects(np.flatnonzero(others == 1)).detectors, self._num_detectors)
            checks = parity_checks(written.effects(np.flatnonzero(is_uncertain(others))).detectors, self._num_detectors)
            self._plan = plan = _Plan(errors, written.effects(errors).detectors, offset, checks)
        return plan


def _checks_changed(checks: scipy.sparse.csr_array, errors: Ragged) -> Ragged:
    """The checks that each error changes."""
    ones = np.ones(len(errors.values), dtype=np.uint8)
    matrix = scipy.sparse.csr_array((ones, errors.values, errors.offsets), shape=(len(errors), checks.shape[1]))
    changed = _modulo_two(matrix @ checks.T)
    return Ragged.from_lengths(np.diff(changed.indptr), changed.indices)


def _modulo_two(matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix
