"""The rows and points in a folder of results, each with the key of the code and inputs that made it."""

import csv
import dataclasses
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import keys
from benchmarks.cases import Cases
from benchmarks.rows import Point, Row
from harmony_sinter._files.output import replace_text
from paper.store import describe_run

_FILES = {Row: "targets.csv", Point: "race.csv"}
_INPUT_SEPARATOR = "|"
# Release 0.1.0 stored this rate, times the shots, as if it were a count.
_NOT_A_COUNT = "tesseract, published rate"


@dataclass(frozen=True)
class Origin:
    """Where a group's results came from. Those of release 0.1.0 have no key, and so are never current."""

    group: str
    scale: str
    commit: str
    key: str
    inputs: str
    versions: str
    hardware: str


@dataclass(frozen=True)
class Measured:
    origin: Origin
    results: list[Row | Point]

    @classmethod
    def now(cls, group: str, cases: Cases, results: list[Row | Point]) -> "Measured":
        key, inputs = keys.group_key(cases, cases.files_read), _INPUT_SEPARATOR.join(sorted(cases.files_read))
        commit = describe_run()["commit"]
        return cls(Origin(group, f"{cases.scale:g}", commit, key, inputs, keys.versions(), keys.hardware()), results)

    @property
    def rows(self) -> list[Row]:
        return [result for result in self.results if isinstance(result, Row)]

    @property
    def points(self) -> list[Point]:
        return [result for result in self.results if isinstance(result, Point)]

    def is_current(self, cases: Cases) -> bool:
        return self.origin.key == keys.group_key(cases, filter(None, self.origin.inputs.split(_INPUT_SEPARATOR)))


def read(folder: Path) -> dict[str, Measured]:
    groups: dict[str, Measured] = {}
    for kind, name in _FILES.items():
        path = folder / name
        records = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig") if path.exists() else ""))
        for record in records:
            try:
                origin = Origin(**{field.name: record.get(field.name, "") for field in dataclasses.fields(Origin)})
                if record["decoder"] != _NOT_A_COUNT:
                    result = _row(record) if kind is Row else _point(record)
                    groups.setdefault(origin.group, Measured(origin, [])).results.append(result)
            except (KeyError, TypeError, ValueError) as error:
                raise ValueError(f"{path}, line {records.line_num} is damaged. Repair or delete it.") from error
    return groups


def add(folder: Path, measured: Measured) -> None:
    """Replaces whatever the folder holds of that group."""
    groups = read(folder) | {measured.origin.group: measured}
    for kind, name in _FILES.items():
        records = [
            dataclasses.asdict(result) | dataclasses.asdict(each.origin)
            for each in groups.values()
            for result in each.results
            if isinstance(result, kind)
        ]
        _write(folder / name, [field.name for part in (kind, Origin) for field in dataclasses.fields(part)], records)


def _row(record: Mapping[str, str]) -> Row:
    return Row(
        case=record["case"],
        decoder=record["decoder"],
        quantity=record["quantity"],
        value=float(record["value"]),
        limit=float(record["limit"]) if record["limit"] else None,
        counts=record["counts"],
        unfinished=record.get("unfinished") == "True",
    )


def _point(record: Mapping[str, str]) -> Point:
    return Point(
        case=record["case"],
        decoder=record["decoder"],
        shots=int(record["shots"]),
        failures=int(record["failures"]),
        seconds_per_shot=float(record["seconds_per_shot"]),
        timed_apart=record.get("timed_apart") == "True",
        published_rate=float(record["published_rate"]) if record.get("published_rate") else None,
        unfinished=record.get("unfinished") == "True",
    )


def _write(path: Path, columns: Sequence[str], records: Sequence[Mapping[str, object]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    replace_text(path, text.getvalue())
