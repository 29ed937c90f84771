"""Pieces of argument parsing that the subcommands share."""

import argparse
import contextlib
import decimal
import difflib
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

from harmony_sinter._files.shot_formats import FORMATS


class UsageError(ValueError):
    """The command line itself is wrong."""


@contextlib.contextmanager
def as_usage_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise UsageError(str(error)) from error


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, without the page of usage that would bury it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See `{self.prog} --help`.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # A subcommand's parser knows the flags worth suggesting; by default its parent would complain.
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            hint = suggestion(unknown[0].partition("=")[0], self._option_string_actions)
            raise UsageError(f"Unrecognized argument {unknown[0]!r}.{hint} See `{self.prog} --help`.")
        return parsed, unknown


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1, cutoff=0.7)
    return f" Did you mean {close[0]!r}?" if close else ""


def shot_format(flag: str, path: str, given: str | None) -> str:
    """The format of a file of shots: the one given, or else the file's extension."""
    format = given or os.path.splitext(path)[1][1:].lower()
    if format not in FORMATS:
        raise UsageError(f"Give --{flag}_format for {path}: one of {', '.join(FORMATS)}. A table of 0 and 1 is 01.")
    return format


def whole_number(least: int) -> Callable[[str], int]:
    """Returns an argument type that also takes 1_000_000 and 1e6."""

    def parse(text: str) -> int:
        try:
            number = decimal.Decimal(text)
            if least <= number < 2**64 and number == int(number):
                return int(number)
        except decimal.InvalidOperation:
            pass
        raise argparse.ArgumentTypeError(f"expected a whole number from {least} to 2^64 - 1, got {text!r}")

    return parse


def seconds(text: str) -> float:
    value = float(text)
    if not value > 0:
        raise argparse.ArgumentTypeError(f"expected a positive number of seconds, got {text!r}")
    return value


def expression(flag: str, source: str, names: dict[str, object]) -> Callable[..., Any]:
    """Compiles a flag that sinter defines as a Python expression. The result takes its variables as keywords."""
    try:
        code = compile(source.strip(), flag, "eval")
    except (SyntaxError, RecursionError) as error:
        raise UsageError(f"{flag} is not a Python expression: {error}.") from error

    def evaluate(**variables: object) -> Any:
        try:
            return eval(code, {**names, **variables})
        except Exception as error:
            raise UsageError(f"{flag} {source!r} failed with {type(error).__name__}: {error}") from error

    return evaluate
