"""What is drawn for one circuit: an ensemble's curve over its sizes, and the decoders that it is compared with.

Decoders saw different shots, so their raw rates differ by chance even where their paired ratio is well known. Every
rate here is therefore the baseline's, on all of its shots, times a ratio on shared shots. For a decoder that shared
all of the baseline's shots, that is its plain count.
"""

import collections
import dataclasses
from collections.abc import Callable, Mapping

from harmony_sinter._statistics.intervals import Estimate
from paper import plan
from paper.plan import Point
from paper.table import MIN_FAILURES, AnyPair, Table


@dataclasses.dataclass(frozen=True)
class Curve:
    """Estimates by their place on the x axis. All rest on the same shots, but for those at the places in `apart`."""

    points: dict[float, Estimate]
    apart: frozenset[float] = frozenset()

    @classmethod
    def of(cls, pairs: Mapping[float, AnyPair | None], measure: Callable[[AnyPair], Estimate]) -> "Curve":
        found = {x: pair for x, pair in pairs.items() if pair}
        usual = [shots for shots, _ in collections.Counter(pair.shots for pair in found.values()).most_common(1)]
        return cls(
            {x: measure(pair) for x, pair in found.items()},
            frozenset(x for x, pair in found.items() if pair.shots not in usual),
        )


class Curves:
    """One circuit's ratios to its study's baseline, and its rates per shot."""

    def __init__(self, table: Table, point: Point) -> None:
        self._table = table
        self._point = point
        self._study = plan.STUDIES[point.family]
        self._baseline = table.rate(point, self._study.baseline)

    def ensemble_ratios(self, pooling: str) -> Curve:
        return Curve.of(self._ensemble_pairs(pooling), lambda pair: pair.ratio())

    def ensemble_rates(self, pooling: str) -> Curve:
        return Curve.of(self._ensemble_pairs(pooling), self._rate_of)

    def ratio(self, decoder: str) -> Estimate | None:
        """Where TNML saw fewer shots than the ensembles, it is placed by its ratio to the largest, its closest."""
        top = plan.ensemble(self._study.pooling)
        pair, top_pair = self._pair(decoder), self._pair(top)
        link = self._table.drawn_pair(self._point, top, decoder)
        if link and top_pair and link.shots != top_pair.shots:
            return top_pair.ratio().over(link.ratio())
        return pair.ratio() if pair else None

    def rate(self, decoder: str) -> Estimate | None:
        if self._baseline is None or self._baseline.errors < MIN_FAILURES:
            return None
        if decoder == self._study.baseline:
            return self._baseline.per_shot()
        if (pair := self._pair(decoder)) and pair.shots == self._baseline.shots:
            return pair.this.per_shot()
        ratio = self.ratio(decoder)
        return self._baseline.per_shot().times(ratio) if ratio else None

    def _pair(self, decoder: str) -> AnyPair | None:
        return self._table.drawn_pair(self._point, decoder, self._study.baseline)

    def _ensemble_pairs(self, pooling: str) -> dict[float, AnyPair | None]:
        return {size: self._pair(plan.ensemble(pooling, size)) for size in plan.SIZES}

    def _rate_of(self, pair: AnyPair) -> Estimate:
        if self._baseline is None or pair.shots >= self._baseline.shots:
            return pair.this.per_shot()
        return self._baseline.per_shot().times(pair.ratio())
