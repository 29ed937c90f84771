"""`harmony-sinter decoders`."""

import argparse
import textwrap

import sinter

from harmony_sinter._decoders import registry

SUMMARY = "List the decoders' names and meanings."
EXAMPLE = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--presets", action="store_true", help="Print only the presets' names, one a line.")


def run(args: argparse.Namespace) -> None:
    presets = registry.PRESETS
    if args.presets:
        print("\n".join(presets))
        return
    width = max(len(family.form) for family in registry.FAMILIES)
    for family in registry.FAMILIES:
        print(f"{family.form:<{width}}  {family.meaning}")
    print(f"\nN is any size up to {registry.MAX_MEMBERS:,}, and CHI any up to {registry.MAX_BOND_DIMENSION:,}.")
    for title, names in (
        ("Presets, over which a pattern such as 'harmony_*' expands:", presets),
        ("Sinter's own, which work too:", list(sinter.BUILT_IN_SAMPLERS)),
    ):
        print(f"\n{title}\n{textwrap.fill(' '.join(names), 100, initial_indent='  ', subsequent_indent='  ')}")
