"""Estimates that differ only in the distance or the noise which their metadata gives, and what a fit says of them."""

import collections
import dataclasses
import json
from collections.abc import Collection, Iterable, Sequence

from harmony_sinter._estimate.rows import Row
from harmony_sinter._statistics import intervals
from harmony_sinter._statistics.intervals import Estimate
from harmony_sinter._statistics.suppression import LARGEST_DISTANCE, Suppression, qubits_at

DISTANCE = "d", "distance"
NOISE = ("p",)
ROUNDS = "r", "rounds"
QUBITS = "q", "qubits"
# These change with the distance, and do not make it another curve.
_SIZES = *DISTANCE, *ROUNDS, *QUBITS, "n", "nkd"
_NAMES = "path", "name"


def number(metadata: object, keys: Sequence[str]) -> float | None:
    """The first positive number that the metadata has under one of the keys."""
    for value in (metadata.get(key) for key in keys) if isinstance(metadata, dict) else ():
        if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < 1e300:
            return value
    return None


def distance_of(metadata: object) -> int | None:
    distance = number(metadata, DISTANCE)
    return int(distance) if distance and distance == int(distance) and distance <= LARGEST_DISTANCE else None


def per_round(row: Row) -> Estimate:
    """If the metadata has no rounds, there are as many as the distance. Flips in different rounds are independent."""
    rounds = number(row.json_metadata, ROUNDS + DISTANCE) or 1
    return row.estimate.through(lambda rate: intervals.per_round(rate, rounds))


@dataclasses.dataclass(frozen=True)
class Curve:
    """`setting` is the metadata that its rows share, in words."""

    decoder: str
    setting: str
    rows: list[Row]

    @property
    def name(self) -> str:
        return f"{self.decoder}, {self.setting}" if self.setting else self.decoder

    @property
    def fitted_rows(self) -> dict[int, Row]:
        usable = (row for row in self.rows if row.converged and row.low > 0)
        return {distance: row for row in usable if (distance := distance_of(row.json_metadata))}

    @property
    def suppression(self) -> Suppression | None:
        points = [(distance, per_round(row)) for distance, row in self.fitted_rows.items()]
        return Suppression(points) if len(points) > 1 else None


def against_distance(rows: Iterable[Row]) -> list[Curve]:
    return _curves([row for row in rows if distance_of(row.json_metadata)], DISTANCE, _SIZES)


def against_noise(rows: Iterable[Row]) -> list[Curve]:
    return _curves([row for row in rows if number(row.json_metadata, NOISE)], NOISE, NOISE)


def describe_fit(curve: Curve, target: float | None) -> list[str]:
    """Returns sentences about a curve against distance."""
    fit, rows = curve.suppression, curve.fitted_rows
    if fit is None:
        return [] if target is None else ["A fit needs converged estimates at two distances or more."]
    factor = fit.factor
    lines = [
        f"Each step of 2 in distance divides the rate per round by {factor.value:.3g} ({factor.low:.3g} to "
        f"{factor.high:.3g}), from distances {', '.join(map(str, sorted(rows)))}."
    ]
    if not all(number(row.json_metadata, ROUNDS) for row in rows.values()):
        lines.append("The metadata gives no rounds, as r or rounds, so there are taken to be as many as the distance.")
    if target is None:
        return lines
    if (needed := fit.requirement(target)) is None:
        return [*lines, f"No distance up to {LARGEST_DISTANCE:,} reaches {target:g} per round."]
    counts = {distance: number(row.json_metadata, QUBITS) or row.qubits for distance, row in rows.items()}
    qubits = qubits_at(needed.distance, {distance: round(count) for distance, count in counts.items() if count})
    about = "" if needed.basis == "measured" else "about "
    size = f"distance {needed.distance}" + (f" and {about}{qubits:,} qubits" if qubits else "")
    spread = f" The interval allows distances from {needed.least} to {needed.most or 'any'}."
    return [*lines, f"{target:g} per round takes {size} ({needed.basis})." + spread * (needed.least != needed.most)]


def _curves(rows: Sequence[Row], along: Sequence[str], varying: Collection[str]) -> list[Curve]:
    groups = collections.defaultdict(list)
    for row in sorted(rows, key=lambda row: number(row.json_metadata, along) or 0):
        shared = sorted((key, value) for key, value in row.json_metadata.items() if key not in (*varying, *_NAMES))
        setting = ", ".join(f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in shared)
        groups[row.decoder, setting].append(row)
    decoders = list(dict.fromkeys(row.decoder for row in rows))
    return [Curve(*key, groups[key]) for key in sorted(groups, key=lambda key: decoders.index(key[0]))]
