"""Tells apart two commits that have the same version number."""

import hashlib
import pathlib

_PACKAGE = pathlib.Path(__file__).parents[2]
_DIGITS = 12


def _hash_sources() -> str:
    """Compiled modules differ from one build to the next, so their C++ stands for them. Wheels include it."""
    paths = [path for path in _PACKAGE.rglob("[!.]*") if path.suffix in (".py", ".cpp", ".h")]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in paths):
        digest.update(name.encode() + b"\0" + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:_DIGITS]


# Taken once: a running worker keeps its old code when the files are updated.
SOURCE_HASH = _hash_sources()
