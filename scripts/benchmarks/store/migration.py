"""Reads the three files of releases 0.1.0 and 0.2.0. They held numbers only as prose, which is parsed here alone."""

import contextlib
import csv
import io
import json
import re
import string
from collections.abc import Mapping
from pathlib import Path

from benchmarks.rows import PUBLISHED, Evidence, Kind, Point, Row
from benchmarks.store.records import Contents, LongCount, Measured, Origin, Slot

# Release 0.1.0 stored this rate, times the shots, as if it were a count.
_NOT_A_COUNT = "tesseract, published rate"
_AGAINST_RATE = "{failures:,} in {shots:,}, against a rate of {rate:.3g}"
# Every form in which those releases wrote a row's counts. A field without a format is text.
_FORMS = (
    "{ours:,} / {theirs:,} in {shots:,}",
    "{ours:d} / {theirs:d} in {shots:d}",
    _AGAINST_RATE,
    "{failures:,} in {shots:,}",
    "{ours:,.1f} / {theirs:,.1f} us, on {shots:,} / {their_shots:,} shots",
    "{ours:.1f} / {theirs:.1f} s for {shots:,} shots a task",
    *(f"{{ours:{digits}}} / {{theirs:{digits}}} {{unit}}" for digits in (",.1f", ".1f", ".2f", ".3g")),
    "{failures:,} real, {expected:,.2f} expected in {shots:,}",
    "{predicted:.0f} predicted, {actual:d} actual in {shots:d}",
    "{left:d} of {failures:d} failures are left",
    "{files:d} files",
    "{batches:,} batches",
    "{shots:,} shots",
    "{shots:,} shots, {errors:,} errors",
    "Stim: {stim_seconds:.2f} s",
    "the worst of {models:d} is {worst}; the mean is {mean:.4f}",
    "{guessed:,} failures on {ambiguous:,} ambiguous shots, and {avoidable:,} on the other {others:,}",
    "{excess:.1f} of {expected:.0f} expected failures, from {close_calls:,} close calls in {shots:,}",
    "{seconds:.0f} s against {direct:.0f} us a shot; {seen:,} failures seen stand for {failures:,} in {shots:,} shots, "
    "of which {decoded:,} were decoded",
    "{long:.3g} ms at {many:d} rounds, {short:.3g} ms at {few:d}",
    "hardest {hardest:d} of {shots:d} shots; nine in ten under {quantile:.2g}",
    "{differing:,} of {shots:,} shots; {flagged:d} flagged",
    "{ours:,} against {theirs:,} in {shots:,} shots",
)
_BAND = "real / expected failures at a "
_KINDS = {
    r"failures (/ .*|per [\d,]+ shots)": Kind.FAILURES,
    r"time (/ .*|per shot in \w+)": Kind.TIME,
    r"factor between real and expected failures.*": Kind.CALIBRATION,
    rf"{_BAND}.*": Kind.BAND,
}


def read(folder: Path) -> Contents:
    contents = Contents(long_counts=_long_counts(folder / "counts.json"))
    for path, result in ((folder / "targets.csv", _row), (folder / "race.csv", _point)):
        records = csv.DictReader(io.StringIO(path.read_text("utf-8-sig") if path.exists() else ""))
        try:
            for record in records:
                if record["decoder"] != _NOT_A_COUNT:
                    measured = contents.groups.setdefault(record["group"], Measured(_origin(record), []))
                    measured.results.append(result(record))
        except (AttributeError, KeyError, TypeError, ValueError, csv.Error) as error:
            raise ValueError(f"{path}, line {records.line_num} is damaged. Repair or delete it.") from error
    return contents


def _origin(record: Mapping[str, str]) -> Origin:
    commit, key, inputs = (record.get(name, "") for name in ("commit", "key", "inputs"))
    files = inputs.split("|") if inputs else []
    return Origin(record["group"], float(record["scale"]), commit, key, files, record["versions"], record["hardware"])


def _row(record: Mapping[str, str]) -> Row:
    quantity, value, evidence, peer = record["quantity"], float(record["value"]), _evidence(record["counts"]), ""
    kind = next((kind for pattern, kind in _KINDS.items() if re.fullmatch(pattern, quantity)), Kind.OTHER)
    if kind in (Kind.FAILURES, Kind.TIME):
        quantity, _, peer = quantity.partition(" / ")
    if kind == Kind.BAND:
        quantity = f"{_BAND}failure probability of {quantity.partition(' of ')[2]}"
    elif kind == Kind.TIME and not peer:
        evidence = Evidence("{time:.2f} ms a shot, on {shots:,} shots", time=value, shots=evidence["shots"])
    elif peer == _NOT_A_COUNT:
        failures, shots = evidence["ours"], evidence["shots"]
        peer, evidence = (
            PUBLISHED,
            Evidence(_AGAINST_RATE, failures=failures, shots=shots, rate=evidence["theirs"] / shots),
        )
    limit, unfinished = _optional(record["limit"]), _is_true(record.get("unfinished"))
    return Row(record["case"], record["decoder"], quantity, value, limit, evidence, unfinished, kind, peer)


def _evidence(text: str) -> Evidence:
    """Takes the first form that gives the text back exactly. Any other text is kept whole."""
    for form in _FORMS:
        parts = list(string.Formatter().parse(form))
        formats = {name: spec for _, name, spec, _ in parts if name}
        pattern = "".join(re.escape(words) + (f"(?P<{name}>.+?)" if name else "") for words, name, _, _ in parts)
        if match := re.fullmatch(pattern, text):
            with contextlib.suppress(ValueError):
                evidence = Evidence(form, **{name: _value(match[name], spec) for name, spec in formats.items()})
                if str(evidence) == text:
                    return evidence
    return Evidence("{note}", note=text)


def _value(text: str, spec: str | None) -> float | str:
    return (float if "." in spec else int)(text.replace(",", "")) if spec else text


def _point(record: Mapping[str, str]) -> Point:
    return Point(
        case=record["case"],
        decoder=record["decoder"],
        shots=int(record["shots"]),
        failures=int(record["failures"]),
        seconds_per_shot=float(record["seconds_per_shot"]),
        timed_apart=_is_true(record.get("timed_apart")),
        published_rate=_optional(record.get("published_rate")),
        unfinished=_is_true(record.get("unfinished")),
    )


def _optional(text: str | None) -> float | None:
    return float(text) if text else None


def _is_true(text: str | None) -> bool:
    return (text or "").lower() == "true"  # A spreadsheet writes TRUE.


def _long_counts(path: Path) -> dict[Slot, LongCount]:
    counts = {}
    try:
        for name, fields in (json.loads(path.read_bytes()) if path.exists() else {}).items():
            ((case, decoder, sampled),) = re.findall(r"^(.*): (.*), of (\d+) shots$", name)
            counts[Slot(case, decoder, int(sampled))] = LongCount(**fields)
    except (AttributeError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}). Repair or delete it.") from error
    return counts
