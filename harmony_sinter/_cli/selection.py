"""From the names, patterns and settings on a command line to decoders."""

import argparse
import dataclasses
import fnmatch
import os
import pkgutil
import sys
import warnings
from collections.abc import Callable
from typing import Any

import sinter

import harmony_sinter
from harmony_sinter._cli.arguments import UsageError, suggestion, whole_number
from harmony_sinter._decoders.settings import Settings

_ENSEMBLES = ("vote_*", "sum_*", "mle_*", "layered_*", "fast", "best")


@dataclasses.dataclass(frozen=True)
class _Setting:
    parse: Callable[[str], Any]
    concerns: tuple[str, ...]  # Patterns of names, after "harmony_".
    changes_results: bool
    help: str


def _boolean(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"expected true or false, got {text!r}")
    return text.lower() == "true"


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 1,0.8,0.5, got {text!r}") from None


_SETTINGS = {
    "seed": _Setting(whole_number(0), _ENSEMBLES, True, "Chooses the members' perturbations, not the shots."),
    "alphas": _Setting(_numbers, _ENSEMBLES, True, "The three perturbation widths."),
    "min_confidence": _Setting(float, ("*",), True, "Discard shots decoded with a lower confidence."),
    "discard_impossible": _Setting(_boolean, ("*",), True, "Discard shots that the model cannot produce."),
    "gauge": _Setting(_boolean, ("tnml_[0-9]*",), True, "Gauge a truncated tensor network by belief propagation."),
    "max_memory_bytes": _Setting(whole_number(1), ("tnml_*",), False, "The memory that a tensor network may use."),
    "threads": _Setting(whole_number(1), ("*",), False, "Threads to decode with. Predictions do not depend on it."),
}


@dataclasses.dataclass(frozen=True)
class Choice:
    """A decoder to run.

    Attributes:
        label: Its name, followed by any settings that change its results. Sinter's strong id covers the label, so
            statistics from different settings never merge.
        swept: Only a pattern asked for it, so it may be skipped where it does not apply.
        custom: It came from the user's own module.
    """

    label: str
    decoder: sinter.Decoder | sinter.Sampler
    swept: bool = False
    custom: bool = False


def add_arguments(parser: argparse.ArgumentParser, *, threads: bool) -> None:
    parser.add_argument(
        "--custom_decoders_module_function",
        nargs="+",
        default=[],
        metavar="MODULE:FUNCTION",
        help="Functions that return a dictionary of further sinter decoders by name.",
    )
    group = parser.add_argument_group(
        "settings of harmony decoders", "Each can also follow one decoder's name, as in harmony_mle_10:seed=3."
    )
    for name, setting in _SETTINGS.items():
        if threads or name != "threads":
            switch: dict[str, Any] = {"nargs": "?", "const": True} if setting.parse is _boolean else {}
            group.add_argument(
                f"--{name}",
                type=setting.parse,
                metavar="true|false" if switch else "A,B,C" if setting.parse is _numbers else "N",
                help=f"{setting.help} Default {_format(getattr(Settings(), name))}.",
                **switch,
            )


def choose(entries: list[str], args: argparse.Namespace) -> list[Choice]:
    """Resolves each entry, NAME or PATTERN with optional :SETTING=VALUE parts, in order and without repeats."""
    custom = _load_custom(args.custom_decoders_module_function)
    flags = {name: value for name in _SETTINGS if (value := getattr(args, name, None)) is not None}
    _validated(flags)
    others = {**sinter.BUILT_IN_SAMPLERS, **custom}
    choices: dict[str, Choice] = {}
    ours = []
    for entry in entries:
        pattern, *parts = [entry] if entry in others else entry.split(":")
        settings = dict(map(_parse_part, parts))
        swept = pattern not in others and any(mark in pattern for mark in "*?[")
        for name in _expand(pattern, others) if swept else [pattern]:
            if name in others:
                if settings:
                    raise UsageError(f"{name} takes no settings; they are for harmony decoders.")
                choice = Choice(name, others[name], swept, custom=name in custom)
            else:
                choice = _harmony_choice(name, {**flags, **settings}, swept, others)
                ours.append(name)
            if choice.label not in choices or not swept:
                choices[choice.label] = choice
        if not swept:
            for setting in settings.keys() - _concerning(pattern, settings).keys():
                raise UsageError(f"{pattern} has no setting {setting}.")
    for flag in flags:
        if not any(_concerning(name, {flag: None}) for name in ours):
            warnings.warn(f"--{flag} has no effect on {', '.join(choices)}.", stacklevel=1)
    return list(choices.values())


def _harmony_choice(name: str, settings: dict[str, Any], swept: bool, others: dict[str, Any]) -> Choice:
    given, defaults = _validated(settings), Settings()
    settings = _concerning(name, settings)
    try:
        decoder = harmony_sinter.decoder(name, **settings)
    except ValueError as error:
        if os.path.exists(name):
            raise UsageError(f"{name!r} is a file, not a decoder. Quote patterns, as in 'harmony_*'.") from error
        if not name.startswith("harmony") and (hint := suggestion(name, others)):
            raise UsageError(f"There is no decoder {name!r}.{hint}") from error
        raise UsageError(str(error)) from error
    parts = [
        f"{key}={_format(getattr(given, key))}"
        for key in sorted(settings)
        if _SETTINGS[key].changes_results and getattr(given, key) != getattr(defaults, key)
    ]
    return Choice(":".join([name, *parts]), decoder, swept)


def _validated(settings: dict[str, Any]) -> Settings:
    try:
        return Settings(**settings)
    except ValueError as error:
        raise UsageError(str(error)) from error


def _concerning(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in settings.items()
        if any(fnmatch.fnmatchcase(name, f"harmony_{pattern}") for pattern in _SETTINGS[key].concerns)
    }


def _parse_part(part: str) -> tuple[str, Any]:
    name, _, text = part.partition("=")
    if name not in _SETTINGS:
        raise UsageError(f"There is no setting {name!r}.{suggestion(name, _SETTINGS)} See --help for the list.")
    parse = _SETTINGS[name].parse
    try:
        return name, True if parse is _boolean and not text else parse(text)
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise UsageError(f"Setting {name}: {error}.") from error


def _format(value: object) -> str:
    """Spells a value in a label. Stored strong ids depend on this staying as it is."""
    return ",".join(map(_format, value)) if isinstance(value, tuple) else repr(value).lower().removesuffix(".0")


def _expand(pattern: str, others: dict[str, Any]) -> list[str]:
    names = [name for name in {**harmony_sinter.sinter_decoders(), **others} if fnmatch.fnmatchcase(name, pattern)]
    if not names:
        raise UsageError(f"The pattern {pattern!r} matches no decoder. `harmony-sinter decoders` lists the presets.")
    return names


def _load_custom(entries: list[str]) -> dict[str, Any]:
    if entries and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # Last, so that nothing here hides an installed package.
    custom: dict[str, Any] = {}
    for entry in entries:
        if entry.count(":") != 1:
            raise UsageError(f"--custom_decoders_module_function takes MODULE:FUNCTION, got {entry!r}.")
        try:
            function = pkgutil.resolve_name(entry)
            # Our presets are registered anyway, and that way they take settings.
            custom.update({} if function is harmony_sinter.sinter_decoders else function())
        except Exception as error:
            raise UsageError(f"Cannot load decoders from {entry}: {type(error).__name__}: {error}") from error
    return custom
