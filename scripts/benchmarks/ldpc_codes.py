"""The models of LDPC codes at code capacity that several groups measure."""

import stim

from benchmarks import css_codes
from benchmarks.css_experiments import bit_flips, depolarized


def gross_code(p: float) -> stim.DetectorErrorModel:
    """The bivariate bicycle code [[144,12,12]], depolarized."""
    return depolarized(css_codes.bivariate_bicycle(12), p)


def lifted_product_code(p: float) -> stim.DetectorErrorModel:
    """[[544,80,12]], with bit flips."""
    return bit_flips(css_codes.lifted_product_544(), p)


def hypergraph_product_code(p: float, distance: int) -> stim.DetectorErrorModel:
    """[[625,25]], with bit flips."""
    return bit_flips(css_codes.hypergraph_product(css_codes.regular_checks(distance)), p)
