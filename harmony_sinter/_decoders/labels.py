"""Settings as text. A label is a decoder's name followed by :SETTING=VALUE parts, as in harmony_mle_10:seed=3."""

import decimal
import difflib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from harmony_sinter._decoders.settings import Settings


@dataclass(frozen=True)
class SettingText:
    """How a setting is read and described. `form` stands for its value in a command's help."""

    parse: Callable[[str], Any]
    form: str
    meaning: str
    changes_results: bool = True

    @property
    def is_switch(self) -> bool:
        """Whether its name alone means true."""
        return self.parse is _boolean


def _boolean(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError(f"expected true or false, got {text!r}")
    return text.lower() == "true"


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise ValueError(f"expected numbers such as 1,0.8,0.5, got {text!r}") from None


def _optional_number(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def _whole_number(text: str) -> int:
    """Also takes 1_000_000 and 1e6."""
    try:
        number = decimal.Decimal(text)
        if 0 <= number < 2**64 and number == int(number):
            return int(number)
    except decimal.InvalidOperation:
        pass
    raise ValueError(f"expected a whole number from 0 to 2^64 - 1, got {text!r}")


def _optional_whole_number(text: str) -> int | None:
    return None if text.lower() == "none" else _whole_number(text)


SETTINGS = {
    "seed": SettingText(_whole_number, "N", "Chooses the members' perturbations, not the shots."),
    "alphas": SettingText(_numbers, "A,B,C", "The three perturbation widths."),
    "min_confidence": SettingText(float, "N", "Discard shots decoded with a lower confidence."),
    "discard_impossible": SettingText(_boolean, "true|false", "Discard shots that the model cannot produce."),
    "gauge": SettingText(_boolean, "true|false", "Gauge a truncated tensor network by belief propagation."),
    "max_memory_bytes": SettingText(_whole_number, "N", "The memory that a tensor network may use."),
    "herald_misreading": SettingText(
        _optional_number, "P", "The probability that a herald is misread, or none to judge that from the model."
    ),
    "max_work": SettingText(_optional_whole_number, "N", "The most steps that the search of a shot or window takes."),
    "commit": SettingText(_optional_whole_number, "N", "The detectors that each window of a stream settles."),
    "buffer": SettingText(_optional_whole_number, "N", "The detectors that a window of a stream sees past those."),
    "threads": SettingText(
        _whole_number, "N", "Threads to decode with. Predictions do not depend on it.", changes_results=False
    ),
}


def parse(label: str) -> tuple[str, dict[str, Any]]:
    """The name in a label, unchecked, and the settings after it."""
    name, *parts = label.split(":")
    return name, dict(map(_parse_part, parts))


def spell(name: str, settings: Settings) -> str:
    """The label with each setting that can change a result. Stored strong ids depend on this spelling."""
    changed = sorted(settings.changed().items())
    return ":".join([name, *(f"{key}={spell_value(value)}" for key, value in changed if SETTINGS[key].changes_results)])


def spell_value(value: object) -> str:
    return ",".join(map(spell_value, value)) if isinstance(value, tuple) else repr(value).lower().removesuffix(".0")


def no_such_setting(name: str) -> str:
    close = difflib.get_close_matches(name, SETTINGS, n=1, cutoff=0.7)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"There is no setting {name!r}.{hint} The settings are {', '.join(SETTINGS)}."


def _parse_part(part: str) -> tuple[str, Any]:
    name, _, text = part.partition("=")
    if name not in SETTINGS:
        raise ValueError(no_such_setting(name))
    try:
        return name, True if SETTINGS[name].is_switch and not text else SETTINGS[name].parse(text)
    except ValueError as error:
        raise ValueError(f"Setting {name}: {error}.") from error
