"""Digests of the code and the inputs behind a measurement. A stored one counts only while its key is unchanged."""

import functools
import hashlib
import platform
from collections.abc import Iterable
from pathlib import Path

import harmony_sinter
from benchmarks.cases import Case, Cases
from benchmarks.decoders import PEER_PACKAGES, installed_version
from paper.store import processor_name

_CODE_SUFFIXES = (".py", ".so", ".pyd")
_KEY_LENGTH = 16


def digest(*parts: object) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return whole.hexdigest()[:_KEY_LENGTH]


def group_key(cases: Cases, inputs: Iterable[str]) -> str:
    """`inputs` names the files and folders of `cases.data_dir` that the group read, or looked for."""
    files = [(name, cases.data_dir and _contents(cases.data_dir / name)) for name in sorted(inputs)]
    benchmarks = _contents(Path(__file__).parent, _CODE_SUFFIXES)
    options = float(cases.scale), cases.other_python
    return digest(package_key(), benchmarks, versions(), hardware(), options, files)


def case_key(case: Case) -> str:
    return digest(str(case.dem), case.events.tobytes(), case.flips.tobytes())


@functools.cache
def package_key() -> str:
    """Covers the compiled modules, not their sources: they are what runs, whether or not they were rebuilt."""
    return digest(*(_contents(Path(folder), _CODE_SUFFIXES) for folder in harmony_sinter.__path__))


@functools.cache
def versions() -> str:
    packages = map(installed_version, ["stim", "sinter", "numpy", *PEER_PACKAGES.values()])
    return "; ".join([f"python {platform.python_version()}", *filter(None, packages)])


def hardware() -> str:
    return f"{processor_name()}, {platform.machine()}, {platform.system()}, one core"


def _contents(path: Path, suffixes: tuple[str, ...] | None = None) -> str:
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    files = [file for file in files if file.is_file() and (suffixes is None or file.suffix in suffixes)]
    return digest(*(digest(file.relative_to(path).as_posix(), file.read_bytes()) for file in files))
