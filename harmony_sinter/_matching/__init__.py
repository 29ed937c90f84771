"""Decoders built on minimum-weight perfect matching."""

from importlib.util import find_spec

if find_spec(f"{__name__}._native") is None:
    raise ImportError(
        f"{__path__[0]} holds source code but no compiled matcher. Python finds a checkout before an installed copy, "
        "so start it from another folder, or install the checkout itself with `pip install -e .`."
    )
