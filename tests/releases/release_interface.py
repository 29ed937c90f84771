"""Describes the public interface of the importable harmony_sinter as plain data."""

import argparse
import dataclasses
import inspect
from unittest import mock

import harmony_sinter
from harmony_sinter._cli.main import main


def public_names():
    """The parameters of each public function and method, and the bases and attributes of each public class."""
    described = {}
    for name in harmony_sinter.__all__:
        value = getattr(harmony_sinter, name)
        if not inspect.isclass(value):
            described[name] = {"parameters": parameters(value)}
            continue
        bases = [base.__name__ for base in value.__mro__[1:] if not base.__module__.startswith("harmony_sinter")]
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        members = [member for member in dir(value) if not member.startswith("_")]
        described[name] = {"bases": bases, "attributes": sorted({*fields, *members})}
        for member in members:
            if inspect.isfunction(getattr(value, member)):
                described[f"{name}.{member}"] = {"parameters": parameters(getattr(value, member))}
    return described


def parameters(function):
    return {
        each.name: {"kind": each.kind.name, "default": None if each.default is each.empty else repr(each.default)}
        for each in inspect.signature(function).parameters.values()
    }


def command_flags():
    """The flags of `harmony-sinter` and of its subcommands."""
    return _flags("harmony-sinter", _parser_of(lambda: main(["--help"])))


class _Parsing(BaseException):
    pass


def _parser_of(program):
    """Runs a program until it starts to parse its command line."""

    def stop(parser, *_, **__):
        raise _Parsing(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", stop):
        try:
            program()
        except _Parsing as stopped:
            return stopped.args[0]
    raise AssertionError(f"{program} parsed no command line")


def _flags(command, parser):
    described = {command: {}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                described |= _flags(f"{command} {name}", subparser)
        for flag in action.option_strings:
            choices = None if action.choices is None else list(action.choices)
            described[command][flag] = {"nargs": action.nargs, "required": action.required, "choices": choices}
    return described
