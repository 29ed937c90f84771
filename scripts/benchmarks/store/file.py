"""The one file of a folder of results. Each line is a JSON object, with one key that says what it holds.

An "origin" starts a group, and that group's "row"s and "point"s follow it. A "long_count" belongs to no group. Groups
and long counts are sorted, so that two people's measurements merge line by line.
"""

import contextlib
import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from benchmarks.rows import Evidence, Kind, Point, Row
from benchmarks.store.records import Contents, LongCount, Measured, Origin, Slot
from harmony_sinter._files.output import replace_text

FILE = "measurements.jsonl"


def read(folder: Path) -> dict[str, Measured]:
    return _contents(folder).groups


def read_long_counts(folder: Path) -> dict[Slot, LongCount]:
    return _contents(folder).long_counts


def add(folder: Path, measured: Measured) -> None:
    """Replaces whatever the folder holds of that group."""
    with _changing(folder) as contents:
        contents.groups[measured.origin.group] = measured


def add_long_count(folder: Path, slot: Slot, count: LongCount) -> None:
    with _changing(folder) as contents:
        contents.long_counts[slot] = count


@contextlib.contextmanager
def _changing(folder: Path) -> Iterator[Contents]:
    """Several runs may share a folder."""
    with filelock.FileLock(folder / f".{FILE}.lock"):
        contents = _contents(folder)
        yield contents
        replace_text(folder / FILE, "".join(f"{json.dumps(record)}\n" for record in _records(contents)))


def _records(contents: Contents) -> Iterator[dict[str, Any]]:
    for _, measured in sorted(contents.groups.items()):
        for part in (measured.origin, *measured.results):
            yield {type(part).__name__.lower(): _stated_fields(part)}
    for slot, count in sorted(contents.long_counts.items()):
        yield {"long_count": slot._asdict() | _stated_fields(count)}


def _stated_fields(record: Any) -> dict[str, Any]:
    defaults = {field.name: field.default for field in dataclasses.fields(record)}
    return {name: value for name, value in dataclasses.asdict(record).items() if value != defaults[name]}


def _contents(folder: Path) -> Contents:
    contents, path = Contents(), folder / FILE
    results: list[Row | Point] | None = None
    for number, line in enumerate(path.read_bytes().splitlines() if path.exists() else [], 1):
        try:
            if not line.strip():
                continue
            match json.loads(line):
                case {"origin": fields}:
                    results = []
                    contents.groups[fields["group"]] = Measured(Origin(**fields), results)
                case {"row": fields} if results is not None:
                    results.append(_row(fields))
                case {"point": fields} if results is not None:
                    results.append(Point(**fields))
                case {"long_count": fields}:
                    slot = Slot(*(fields.pop(name) for name in Slot._fields))
                    contents.long_counts[slot] = LongCount(**fields)
                case _:
                    raise ValueError("it is no long count, origin, or row or point after an origin")
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
            raise ValueError(f"{path}, line {number} is damaged ({error}). Repair or delete it.") from error
    return contents


def _row(fields: dict[str, Any]) -> Row:
    evidence = Evidence(fields["evidence"]["form"], **fields["evidence"]["values"])
    kind = Kind(fields.get("kind", Kind.OTHER))
    return Row(**{**fields, "value": float(fields["value"]), "evidence": evidence, "kind": kind})
