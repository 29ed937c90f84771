#!/usr/bin/env python3
"""Writes docs/api-reference.md from the docstrings of the public names."""

import argparse
import inspect
import pathlib
import re
import textwrap
from collections.abc import Callable, Iterator

import harmony_sinter

PAGE = pathlib.Path(__file__).resolve().parent.parent / "docs" / "api-reference.md"

_OPENING = """\
<!-- Written by scripts/write_api_reference.py. Edit the docstrings instead. -->
# API reference

Every public name of `harmony_sinter`, as `help()` shows it. [Python API](python-api.md) is the guide."""
_LINE_WIDTH = 100
# A heading such as "Args:", and the indented or blank lines under it.
_SECTION = re.compile(r"^([A-Z][A-Za-z ]+):\n((?:(?: {4}.*)?\n)+)", re.MULTILINE)
_LIST_SECTIONS = ("Args", "Keyword Args", "Attributes", "Raises", "Warns")


def page() -> str:
    public = {name: getattr(harmony_sinter, name) for name in sorted(harmony_sinter.__all__, key=_functions_first)}
    contents = [f"| [`{name}`](#{name.lower()}) | {_summary(each)} |" for name, each in public.items()]
    parts = [_OPENING, "\n".join(["| Name | Summary |", "|---|---|", *contents])]
    for name, each in public.items():
        parts += _entry("##", name, each)
        if inspect.isclass(each):
            for member_name, member in vars(each).items():
                if not member_name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
                    parts += _entry("###", f"{name}.{member_name}", member)
    return "\n\n".join(parts) + "\n"


def markdown(docstring: str) -> str:
    """Converts a docstring in Google's style."""
    return _SECTION.sub(_section, docstring + "\n").strip()


def _functions_first(name: str) -> tuple[bool, str]:
    return name[0].isupper(), name


def _summary(documented: object) -> str:
    first_paragraph = (inspect.getdoc(documented) or "").partition("\n\n")[0]
    return " ".join(first_paragraph.split()).partition(". ")[0].removesuffix(".")


def _entry(level: str, name: str, documented: object) -> Iterator[str]:
    yield f"{level} {name}"
    if inspect.isfunction(documented):
        yield f"```text\n{_signature(documented)}\n```"
    yield markdown(inspect.getdoc(documented) or "")


def _signature(function: Callable[..., object]) -> str:
    """Leaves out annotations, whose text changes with the versions of NumPy and Stim. The docstrings give the types."""
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters if each.name != "self"])
    return textwrap.fill(f"{function.__name__}{bare}", _LINE_WIDTH, subsequent_indent="    ")


def _section(match: re.Match[str]) -> str:
    heading, body = match[1], textwrap.dedent(match[2]).strip()
    if heading.startswith("Example"):
        return f"```pycon\n{body}\n```\n\n"
    if heading not in _LIST_SECTIONS:
        return f"**{heading}**\n\n{body}\n\n"
    items = [" ".join(item.split()).partition(": ") for item in re.split(r"\n(?=\S)", body)]
    lines = [f"- `{names.replace(', ', '`, `')}`: {meaning}" for names, _, meaning in items]
    return "\n".join([f"**{heading}**", "", *lines, "", ""])


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
    print(f"{PAGE} is current.")


if __name__ == "__main__":
    main()
