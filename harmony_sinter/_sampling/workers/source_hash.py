"""Tells apart two commits that have the same version number."""

import hashlib
import pathlib

from harmony_sinter._decoders import _native

_PACKAGE = pathlib.Path(__file__).parents[2]
_DIGITS = 12


def _hash_sources() -> str:
    """The build hashes the C++, since compiled modules differ from one build to the next."""
    paths = _PACKAGE.rglob("[!.]*.py")
    digest = hashlib.sha256(_native.SOURCE_HASH.encode())
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in paths):
        digest.update(name.encode() + b"\0" + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:_DIGITS]


# Taken once: a running worker keeps its old code when the files are updated.
SOURCE_HASH = _hash_sources()
