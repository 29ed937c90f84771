"""Fits the risk by which harmony_fast searches, and writes it to src/harmony/search/fitted_risk.h.

It decodes generated shots with the installed build, and learns from the true flips how often each kind of situation
ends in a failure. The present fit only chooses which shots to look at closely. Rebuild afterwards.
"""

import argparse
import concurrent.futures
import itertools

import numpy as np

from harmony_sinter._files.output import replace_text
from risk import experiments
from risk.fitting import fit
from risk.measuring import SEARCH, SIGNS, Measured, measure

# In the order of `MemberTables::Kind`, each with a decoder that has such members on its experiments.
_KINDS = {"Matching": (experiments.MATCHING, "harmony_fast"), "Beliefs": (experiments.BELIEFS, "harmony_hypergraph")}
_PLACES = "cycle", "stretch", "neighbourhood"


def _measure(kind: str, name: str, seconds: float) -> Measured:
    of_kind, decoder = _KINDS[kind]
    found = measure(of_kind[name], decoder, seconds)
    print(f"{kind}, {name}: {found.first.is_wrong.sum():,} failures of the first member", flush=True)
    return found


def header(coefficients: list[np.ndarray]) -> str:
    """From each kind's result of `fit`."""
    lines = [
        "// Written by scripts/fit_risk.py. Each row has a coefficient for each sign, in this order:",
        *(f"// {' '.join(SIGNS[first : first + 10])}" for first in range(0, len(SIGNS), 10)),
        '#pragma once\n\n#include "harmony/search/risk.h"\n\nnamespace harmony {\n\n// clang-format off',
        "inline constexpr FittedRisk kFittedRisks[][kNumPlaces] = {{",
    ]
    for kind, of_kind in zip(_KINDS, coefficients, strict=True):
        for place, terms in zip(_PLACES, of_kind, strict=True):
            first, second, mended = ("{" + ", ".join(f"{round(each, 2) + 0:g}" for each in row) + "}" for row in terms)
            lines += [f"    // {kind}, a {place}.", f"    {{{{{first},", f"      {second}}},", f"     {mended}}},"]
        lines.append("}, {")
    return "\n".join([*lines[:-1], "}};\n// clang-format on\n\n}  // namespace harmony\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=8, help="the most to spend on each of about 120 experiments")
    seconds = parser.parse_args().seconds
    with concurrent.futures.ProcessPoolExecutor() as pool:
        measured = [
            list(pool.map(_measure, itertools.repeat(kind), of_kind, itertools.repeat(seconds)))
            for kind, (of_kind, _) in _KINDS.items()
        ]
        replace_text(SEARCH / "fitted_risk.h", header(list(pool.map(fit, measured))))


if __name__ == "__main__":
    main()
