"""`harmony-sinter decoders`."""

import argparse
import textwrap

import sinter

from harmony_sinter import _names

SUMMARY = "List the decoders' names and meanings."
EXAMPLE = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--presets", action="store_true", help="Print only the presets' names, one a line.")


def run(args: argparse.Namespace) -> None:
    presets = list(_names.sinter_decoders())
    if args.presets:
        print("\n".join(presets))
        return
    forms = _names.describe()
    width = max(len(form) for form, _ in forms)
    for form, meaning in forms:
        print(f"{form:<{width}}  {meaning}")
    print(f"\nN is any size up to {_names.MAX_MEMBERS:,}, and CHI any up to {_names.MAX_BOND_DIMENSION:,}.")
    for title, names in (
        ("Presets, over which a pattern such as 'harmony_*' expands:", presets),
        ("Sinter's own, which work too:", list(sinter.BUILT_IN_SAMPLERS)),
    ):
        print(f"\n{title}\n{textwrap.fill(' '.join(names), 100, initial_indent='  ', subsequent_indent='  ')}")
