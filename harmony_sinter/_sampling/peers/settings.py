"""The settings after a peer's name, as in bp-osd:osd_order=7:one_basis. They keep the names that its package uses."""

import math
from collections.abc import Callable, Mapping
from typing import Any

Parsers = Mapping[str, Callable[[str], Any]]


def whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
            raise ValueError(f"expected a whole number from {least} to {most:,}")
        return int(text)

    return parse


def one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}")
        return text.lower()

    return parse


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError("expected a finite number")
    return value


def interval(text: str) -> tuple[float, ...]:
    ends = tuple(map(number, text.split(",")))
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("expected two rising numbers, such as -0.24,0.66")
    return ends


def switch(text: str) -> bool:
    """Its name alone means true."""
    return one_of("true", "false")(text or "true") == "true"


def read_settings(name: str, parts: list[str], parsers: Parsers) -> dict[str, Any]:
    settings = {}
    for setting, _, text in (part.partition("=") for part in parts):
        if setting not in parsers:
            raise ValueError(f"{name} has no setting {setting!r}. Its settings are {', '.join(parsers)}.")
        try:
            settings[setting] = parsers[setting](text)
        except ValueError as error:
            raise ValueError(f"{name} cannot take {setting}={text}: {error}.") from error
    return settings
