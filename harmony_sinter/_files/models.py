"""Circuits and detector error models, refused before Stim is handed one that would crash or hang it."""

import functools
import os
import re
import warnings
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import stim

from harmony_sinter._files.text import FileError, Path, decoded, excerpt
from harmony_sinter._model import limits
from harmony_sinter._model.derivation import derive_model, unrolled_targets
from harmony_sinter._model.readout import readout_model

MAX_FILE_CHARACTERS = 2**31
MAX_QUBITS = 1_000_000
MAX_UNROLLED_TARGETS = 200_000_000

_CHARACTERS_AT_ONCE = 2**20
_Derived = TypeVar("_Derived")
_Parsed = TypeVar("_Parsed", stim.Circuit, stim.DetectorErrorModel)
# Braces inside tags and comments do not nest.
_TAG_COMMENT_OR_BRACE = re.compile(r"\[[^\]\n]*\]?|#[^\n]*|[{}]")
_MODEL_LINE = re.compile(r"^[ \t]*(error|shift_detectors|logical_observable)\b", re.IGNORECASE)
_CIRCUIT_LINE = re.compile(r"^[ \t]*(QUBIT_COORDS|TICK|R[XYZ]?|M[RXYZ]?|H|C[XZ]|CNOT|[XYZ]_ERROR)\b", re.IGNORECASE)


def read_circuit(path: Path) -> stim.Circuit:
    return _circuit(path, _read(path, "Stim circuit"))


def read_circuit_text(path: Path) -> str:
    """Returns a checked circuit as written."""
    text = _read(path, "Stim circuit")
    _circuit(path, text)
    return text


def read_model(path: Path) -> stim.DetectorErrorModel:
    return _model(path, _read(path, "detector error model"))


def read_folded_model(path: Path) -> stim.DetectorErrorModel:
    """Without the limits on its size once unrolled."""
    model = _parse(path, _read(path, "detector error model"), stim.DetectorErrorModel, "detector error model")
    if model.num_observables > limits.MAX_OBSERVABLES:
        raise FileError(
            f"{path} has {model.num_observables:,} observables, and the limit is {limits.MAX_OBSERVABLES:,}."
        )
    return model


def read_circuit_or_model(path: Path) -> stim.Circuit | stim.DetectorErrorModel:
    """Tells them apart by their instructions, or failing that by the extension .dem."""
    text = _read(path, "Stim circuit or detector error model")
    telling = re.search(f"(?P<model>{_MODEL_LINE.pattern})|{_CIRCUIT_LINE.pattern}", text, re.IGNORECASE | re.MULTILINE)
    is_model = telling["model"] if telling else os.fspath(path).lower().endswith(".dem")
    return _model(path, text) if is_model else _circuit(path, text)


def _circuit(path: Path, text: str) -> stim.Circuit:
    circuit = _parse(path, text, stim.Circuit, "Stim circuit")
    for what, count, limit in (
        ("gate targets once its REPEAT blocks are unrolled", unrolled_targets(circuit), MAX_UNROLLED_TARGETS),
        ("qubits, going by its largest index", circuit.num_qubits, MAX_QUBITS),
        ("detectors", circuit.num_detectors, limits.MAX_DETECTORS),
        ("observables, going by its largest index", circuit.num_observables, limits.MAX_OBSERVABLES),
    ):
        if count > limit:
            raise FileError(f"{path} has {count:,} {what}. The limit is {limit:,}; use a smaller circuit.")
    return circuit


def _model(path: Path, text: str) -> stim.DetectorErrorModel:
    model = _parse(path, text, stim.DetectorErrorModel, "detector error model")
    try:
        limits.check_model_size(model)
    except ValueError as error:
        raise FileError(f"{path}: {error}") from error
    return model


def model_of_file(path: Path, circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Of a circuit that was read from `path`."""
    model = _derived(path, circuit, model_of)
    if not model.num_errors:
        warnings.warn(f"{path} has no noise that a detector or observable sees. Is it the noisy circuit?", stacklevel=1)
    return model


def readout_model_of_file(path: Path, circuit: stim.Circuit) -> tuple[stim.DetectorErrorModel, np.ndarray]:
    return _derived(path, circuit, readout_model)


def _derived(path: Path, circuit: stim.Circuit, derive: Callable[[stim.Circuit], _Derived]) -> _Derived:
    try:
        return derive(circuit)
    except (ValueError, IndexError) as error:
        raise FileError(f"Stim cannot derive an error model from {path}: {error}") from error


@functools.lru_cache(maxsize=2)  # A circuit, and the rounded one that gives its strong id.
def model_of_text(circuit_text: str) -> stim.DetectorErrorModel:
    """Returns a task's model. Consecutive tasks tend to share a circuit, and so they share the result."""
    return model_of(stim.Circuit(circuit_text))


def model_of(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Derives the model just as sinter does, because it is part of a task's strong id.

    Raises ValueError if Stim refuses the circuit, or runs out of memory on it.
    """
    return derive_model(circuit)


def _parse(path: Path, text: str, parser: Callable[[str], _Parsed], kind: str) -> _Parsed:
    _check_nesting(path, text)
    try:
        parsed = parser(text)
    except (ValueError, IndexError) as error:
        raise FileError(f"{path} is not a {kind}. {_locate(text, parser) or error}") from error
    if not len(parsed):
        raise FileError(f"{path} holds no instructions. Expected a {kind}.")
    return parsed


def _read(path: Path, kind: str) -> str:
    pieces, length = [], 0
    with open(path, "rb") as stream, decoded(stream) as text:
        # A file that is too long is refused at once. A pipe has no size until it is read.
        known = os.fstat(stream.fileno()).st_size // (len(" ".encode(text.encoding)) - len("".encode(text.encoding)))
        while max(known, length) <= MAX_FILE_CHARACTERS and (piece := text.read(_CHARACTERS_AT_ONCE)):
            # Stim stops reading at a NUL without a word, which would drop the rest of a model.
            if "\0" in piece:
                raise FileError(f"{path} holds NUL bytes, so it is binary or damaged. Expected a {kind} as text.")
            pieces.append(piece)
            length += len(piece)
    if max(known, length) > MAX_FILE_CHARACTERS:
        raise FileError(
            f"{path} is longer than the limit of {MAX_FILE_CHARACTERS:,} characters. Use a repeat block for rounds."
        )
    # Joined files carry a byte-order mark in the middle, and pasted ones no-break spaces.
    # Stim's parsers rely on a line feed to end an unclosed tag.
    return "".join([*pieces, "\n"]).replace("\ufeff", "").replace("\u00a0", " ")


def _check_nesting(path: Path, text: str) -> None:
    """Stim parses blocks recursively and overflows the stack on deep ones."""
    if text.count("{") <= limits.MAX_NESTING:
        return
    depth = 0
    for token in _TAG_COMMENT_OR_BRACE.finditer(text):
        depth += (token[0] == "{") - (token[0] == "}")
        if depth > limits.MAX_NESTING:
            line = text.count("\n", 0, token.start()) + 1
            raise FileError(
                f"{path}, line {line}: repeat blocks nest deeper than the limit of {limits.MAX_NESTING}. "
                "Merge nested blocks into one."
            )


def _locate(text: str, parser: Callable[[str], object]) -> str | None:
    """Finds the first bad line, which Stim's messages do not name."""
    for number, line in enumerate(text.split("\n"), start=1):
        code = line.partition("#")[0]
        if "{" in code or "}" in code:
            continue
        try:
            parser(line + "\n")
        except (ValueError, IndexError) as error:
            reason = str(error).strip()[:300]
            if parser is stim.Circuit and _MODEL_LINE.match(line):
                reason = "This looks like a detector error model."
            elif parser is stim.DetectorErrorModel and _CIRCUIT_LINE.match(line):
                reason = "This looks like a circuit; pass it as --circuit."
            return f"Line {number}, {excerpt(line)}: {reason}"
    return None
