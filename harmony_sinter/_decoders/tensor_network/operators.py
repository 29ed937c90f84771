"""Writes a set of errors as matrix product operators with small bonds and no negative entries.

An error is a mask, whose bit i says whether it flips the i-th site that the set touches. One site is the pivot. A bond
carries the flips that are still owed to the sites beyond it, as seen from the pivot, so its size is 2 to the rank of
those parts of the errors that cross it.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

MAX_STATES = 8
# Trying only the latest few keeps planning linear in the number of errors.
_GROUPS_TRIED = 6


@dataclass(frozen=True)
class Tensor:
    """One site of an operator. `terms` maps (left state, right state, whether the site flips) to a probability."""

    site: int
    left_states: int
    right_states: int
    terms: dict[tuple[int, int, int], float]


def _site_cost(states: int) -> int:
    """Multiply-adds to compress one site under an operator bond of this size, in units of the state's bond cubed."""
    return 3 * states**2 + 11 * states + 30 if states <= MAX_STATES else 10**12


_COSTS = [_site_cost(states) for states in range(2 * MAX_STATES + 1)]


@dataclass(frozen=True)
class Group:
    """Errors that share an operator.

    Attributes:
        lefts, rights: For each cut from `start` on, every sum of the crossing errors' parts on that side of it. Cut c
            lies between sites c and c + 1.
    """

    members: tuple[int, ...]
    start: int
    lefts: list[tuple[int, ...]]
    rights: list[tuple[int, ...]]
    pivot: int = 0
    cost: int = 0

    def extended(self, member: int, mask: int, lengths: Sequence[int]) -> "Group | None":
        low, high = _lowest(mask), mask.bit_length() - 1
        start = min(self.start, low)
        before, after = [(0,)] * (self.start - start), [(0,)] * (high - self.start - len(self.lefts))
        lefts, rights = [*before, *self.lefts, *after], [*before, *self.rights, *after]
        for index in range(low - start, high - start):
            part = mask & (2 << start + index) - 1
            left = lefts[index] = _with(lefts[index], part)
            right = rights[index] = _with(rights[index], mask ^ part)
            if len(left) > MAX_STATES < len(right):
                return None
        cuts = list(zip(lengths[start:], lefts, rights, strict=False))
        changes = [length * (_COSTS[len(left)] - _COSTS[len(right)]) for length, left, right in cuts]
        initial = _COSTS[1] + sum([length * _COSTS[len(right)] for length, _, right in cuts])
        totals = list(itertools.accumulate(changes, initial=initial))
        cost = min(totals)
        return Group((*self.members, member), start, lefts, rights, start + totals.index(cost), cost)


def group_errors(masks: Sequence[int], lengths: Sequence[int]) -> list[Group]:
    """Shares errors out among operators, longest first, each where it adds least to the cost.

    `lengths` holds the distance along the chain from each touched site to the next.
    """
    places = [0, *itertools.accumulate(lengths)]
    spans = [places[mask.bit_length() - 1] - places[_lowest(mask)] for mask in masks]
    groups: list[Group] = []
    for member in sorted(range(len(masks)), key=lambda member: -spans[member]):
        groups.append(Group((), _lowest(masks[member]), [], []))
        trials = [
            (trial.cost - groups[index].cost, index, trial)
            for index in range(len(groups))[-_GROUPS_TRIED:]
            if (trial := groups[index].extended(member, masks[member], lengths))
        ]
        _, index, best = min(trials)
        groups[index] = best
        if not groups[-1].members:
            groups.pop()
    return groups


def operator_tensors(errors: Sequence[tuple[int, float]], pivot: int) -> list[Tensor]:
    """The operator of (mask, probability) pairs, at each site that they touch."""
    sites = [site for site in range(max(errors)[0].bit_length()) if any(mask >> site & 1 for mask, _ in errors)]
    pivot = min(sites, key=lambda site: (site < pivot, abs(site - pivot)))
    # Each error is drawn at its site nearest the pivot, and the bonds carry its other flips outwards.
    drawn = defaultdict(list)
    for mask, probability in errors:
        drawn[min(max(pivot, _lowest(mask)), mask.bit_length() - 1)].append((mask, probability))

    def leftwards(flips: int, site: int) -> int:
        return flips & (1 << site) - 1

    def rightwards(flips: int, site: int) -> int:
        return flips >> site + 1 << site + 1

    left: dict[int, int] = {}
    right: dict[int, int] = {}
    terms = {
        (_number(left, leftwards(flips, pivot)), _number(right, rightwards(flips, pivot)), flips >> pivot & 1): weight
        for flips, weight in _distribution(drawn[pivot]).items()
    }
    tensors = [Tensor(pivot, len(left), len(right), terms)]
    middle = sites.index(pivot)
    for side, inner, beyond in [(sites[:middle][::-1], left, leftwards), (sites[middle + 1 :], right, rightwards)]:
        for site in side:
            outer: dict[int, int] = {}
            terms = {}
            for (owed, state), (flips, weight) in itertools.product(inner.items(), _distribution(drawn[site]).items()):
                passed, flip = _number(outer, beyond(owed ^ flips, site)), (owed ^ flips) >> site & 1
                terms[(passed, state, flip) if site < pivot else (state, passed, flip)] = weight
            sizes = (len(outer), len(inner)) if site < pivot else (len(inner), len(outer))
            tensors.append(Tensor(site, *sizes, terms))
            inner = outer
    return sorted(tensors, key=lambda tensor: tensor.site)


def _distribution(errors: Iterable[tuple[int, float]]) -> dict[int, float]:
    """The probability of each net set of flips."""
    result = {0: 1.0}
    for mask, probability in errors:
        result = {
            flips: (1 - probability) * result.get(flips, 0.0) + probability * result.get(flips ^ mask, 0.0)
            for flips in [*result, *(flips ^ mask for flips in result)]
        }
    return result


def _number(states: dict[int, int], flips: int) -> int:
    return states.setdefault(flips, len(states))


def _lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def _with(sums: tuple[int, ...], vector: int) -> tuple[int, ...]:
    """Extends a vector space over GF(2), which stops growing once it is too large to use."""
    if vector in sums or len(sums) > MAX_STATES:
        return sums
    return sums + tuple([vector ^ other for other in sums])
