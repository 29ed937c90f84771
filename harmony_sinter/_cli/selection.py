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

from harmony_sinter._cli.arguments import UsageError, as_usage_error, suggestion
from harmony_sinter._decoders import ineffective, labels, registry
from harmony_sinter._decoders.named import NamedDecoder, sinter_decoders
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._sampling import peers


@dataclasses.dataclass(frozen=True)
class Choice:
    """A decoder to run.

    Attributes:
        label: Its name, followed by any settings that change its results. Sinter's strong id covers the label, so
            statistics from different settings never merge.
        swept: Only a pattern asked for it, so it may be skipped where it does not apply.
    """

    label: str
    decoder: sinter.Decoder | sinter.Sampler
    swept: bool = False


def add_decoders_argument(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("--decoders", nargs="+", required=True, metavar="NAME", help=help)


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
    for name, setting in labels.SETTINGS.items():
        if threads or name != "threads":
            switch: dict[str, Any] = {"nargs": "?", "const": True} if setting.is_switch else {}
            group.add_argument(
                f"--{name}",
                type=_argument_type(setting.parse),
                metavar=setting.form,
                help=f"{setting.meaning} Default {labels.spell_value(getattr(Settings(), name))}.",
                **switch,
            )


def choose(entries: list[str], args: argparse.Namespace) -> list[Choice]:
    """Resolves each entry, NAME or PATTERN with optional :SETTING=VALUE parts, in order and without repeats."""
    others = {**sinter.BUILT_IN_SAMPLERS, **_load_custom(args.custom_decoders_module_function)}
    flags = {name: value for name in labels.SETTINGS if (value := getattr(args, name, None)) is not None}
    choices: dict[str, Choice] = {}
    concerned: set[str] = set()
    with as_usage_error():
        Settings(**flags)
        for entry in entries:
            others = peers.named_by(entry, besides=others) | others
            pattern, settings = (entry, {}) if entry in others else labels.parse(entry)
            swept = pattern not in others and any(mark in pattern for mark in "*?[")
            for name in _expand(pattern, others) if swept else [pattern]:
                if name in others:
                    if settings:
                        raise UsageError(f"{name} takes no settings; they are for harmony decoders.")
                    choice = Choice(name, others[name], swept)
                else:
                    family = _family(name, others)
                    if not swept:
                        registry.require_concern(name, settings)
                    named = NamedDecoder(name, family.own_settings(Settings(**flags | settings)))
                    choice = Choice(named.label, named, swept)
                    concerned |= family.settings
                if choice.label not in choices or not swept:
                    choices[choice.label] = choice
    for flag in flags:
        if flag not in concerned:
            warnings.warn(f"--{flag} has no effect on {', '.join(choices)}. {registry.remedy(flag)}", stacklevel=1)
    for choice in choices.values():
        if isinstance(choice.decoder, NamedDecoder):
            ineffective.warn_for_decoder(choice.decoder.name, choice.decoder.settings)
    return list(choices.values())


def _family(name: str, others: dict[str, Any]) -> registry.Family:
    try:
        return registry.look_up(name).family
    except ValueError as error:
        if os.path.exists(name):
            raise UsageError(f"{name!r} is a file, not a decoder. Quote patterns, as in 'harmony_*'.") from error
        if not name.startswith("harmony") and (hint := suggestion(name, others)):
            raise UsageError(f"There is no decoder {name!r}.{hint}") from error
        raise


def _argument_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Argparse shows the message of an ArgumentTypeError, and hides that of a ValueError."""

    def parse_argument(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return parse_argument


def _expand(pattern: str, others: dict[str, Any]) -> list[str]:
    names = [name for name in {**sinter_decoders(), **others} if fnmatch.fnmatchcase(name, pattern)]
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
            custom.update({} if function is sinter_decoders else function())
        except Exception as error:
            raise UsageError(f"Cannot load decoders from {entry}: {type(error).__name__}: {error}") from error
    return custom
