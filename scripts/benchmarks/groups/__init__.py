"""What is measured. A group is a function that takes `Cases` and yields `Row`s, and is stored or retaken as a whole.

A row's `Evidence` holds the numbers behind it by name. `failure_row` and `time_row` make the usual rows.

To add one, list it in the `GROUPS` of a module here: `GROUPS = {"erasure": erasure}`. With names such as "erasure/d5"
and "erasure/d7", `--only erasure` runs both and each is stored by itself.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable

from benchmarks.cases import Cases
from benchmarks.rows import Point, Row

Group = Callable[[Cases], Iterable[Row | Point]]


def all_groups() -> dict[str, Group]:
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {name: group for module in modules for name, group in module.GROUPS.items()}


def in_order(names: Iterable[str]) -> list[str]:
    """Returns the names in the order of their definitions, whichever was measured first."""
    places = {name: place for place, name in enumerate(all_groups())}
    return sorted(names, key=lambda name: places.get(name, len(places)))


def with_families(names: Iterable[str]) -> list[str]:
    """Returns the names, each after the shorter names that select it: "a/b" gives "a" and "a/b"."""
    return list(dict.fromkeys(family for name in names for family in _families(name)))


def selected(names: Iterable[str], wanted: Iterable[str]) -> list[str]:
    """Returns those of `names` that are wanted or belong to a wanted family, in the order of `wanted`."""
    names = list(names)
    return list(dict.fromkeys(name for word in wanted for name in names if word in _families(name)))


def _families(name: str) -> list[str]:
    parts = name.split("/")
    return ["/".join(parts[: end + 1]) for end in range(len(parts))]
