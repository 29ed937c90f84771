"""What the risk is fitted on. All of it is generated here.

The benchmarks report on other experiments: every third-party file, the paper's circuits, the codes of the race at code
capacity, and the dense kinds that are held out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import stim

from benchmarks import ambiguous_models, css_codes, dense_kinds
from benchmarks.css_experiments import bit_flips, depolarized, memory_circuit
from benchmarks.erasure_circuits import gate_erasures, qubit_erasures
from benchmarks.family_circuits import bicycle_code, colour_code, honeycomb_code, transversal_cnots

Source = Callable[[], stim.Circuit | stim.DetectorErrorModel]


@dataclass(frozen=True)
class Experiment:
    """Shots of a circuit or a model.

    Attributes:
        noise: The shots have this many times the noise of the decoder's model, as on a device that has drifted.
        faults: If not 0, each shot is so many connected faults. At very low noise, those are what a search meets.
        is_blind: The decoder gets the model without its observables, and is judged by its correction.
    """

    source: Source
    noise: float = 1
    faults: int = 0
    is_blind: bool = False


def _stim(code: str, distance: int, p: float, rounds: int = 0) -> Source:
    noises = ["after_clifford_depolarization", "before_measure_flip_probability", "after_reset_flip_probability"]
    return partial(
        stim.Circuit.generated, code, distance=distance, rounds=rounds or distance, **dict.fromkeys(noises, p)
    )


def _phenomenological(distance: int, p: float) -> Source:
    noises = dict.fromkeys(["before_round_data_depolarization", "before_measure_flip_probability"], p)
    return partial(
        stim.Circuit.generated, "surface_code:rotated_memory_x", distance=distance, rounds=distance, **noises
    )


def _capacity(code: Callable[[], css_codes.Code], p: float) -> Source:
    return lambda: depolarized(code(), p)


def _toric(size: int, p: float) -> Source:
    return _capacity(lambda: css_codes.hypergraph_product(css_codes.cyclic(size, 0, 1)), p)


def _dense(kind: str, is_circuit: bool, noise: float) -> Source:
    return lambda: dense_kinds.experiment(kind, is_circuit, noise)[1]


def _classical(bits: int, weight: int, checks: int, p: float) -> stim.DetectorErrorModel:
    """A random code with so many checks on each bit. Every bit is an observable, so a correction must be exact."""
    rows = np.random.default_rng(1).permutation(np.arange(bits * weight) % checks).reshape(bits, weight)
    lines = (f"error({p}) {' '.join(f'D{row}' for row in set(own))} L{bit}" for bit, own in enumerate(rows.tolist()))
    return stim.DetectorErrorModel("\n".join(lines))


def _product(distance: int) -> css_codes.Code:
    return css_codes.hypergraph_product(css_codes.regular_checks(distance))


_rotated, _unrotated = (
    partial(_stim, "surface_code:rotated_memory_x"),
    partial(_stim, "surface_code:unrotated_memory_x"),
)

# Beliefs are lost most often where each error flips many detectors. Each code has its strengths of noise.
_VERY_DENSE: dict[str, tuple[Callable[[], css_codes.Code], tuple[float, ...]]] = {
    "Reed-Muller [[128,70]]": (partial(css_codes.reed_muller, 2, 7), (0.01, 0.018)),
    "heavy MacKay bicycle": (partial(css_codes.mackay_bicycle, 48, [0, 1, 3, 8, 14, 23, 33], 40), (0.045, 0.06)),
    "heavier MacKay bicycle": (
        partial(css_codes.mackay_bicycle, 40, [0, 1, 3, 8, 14, 18, 23, 27, 33, 35], 34),
        (0.03, 0.045, 0.06),
    ),
    "heavy generalised bicycle": (
        partial(css_codes.generalised_bicycle, 31, [0, 1, 3, 7, 12, 20], [0, 2, 5, 11, 15, 23]),
        (0.045, 0.065),
    ),
    "concatenated [[225,49]]": (
        lambda: css_codes.concatenated(css_codes.hamming(4), css_codes.hamming(4)),
        (0.01, 0.018),
    ),
}

MATCHING = {
    **{
        f"rotated d={d}, p={p}": Experiment(_rotated(d, p))
        for d, p in [
            (3, 0.003),
            (5, 0.002),
            (5, 0.005),
            (5, 0.01),
            (7, 0.003),
            (7, 0.006),
            (7, 0.012),
            (9, 0.005),
            (11, 0.007),
            (13, 0.009),
        ]
    },
    "rotated d=5, p=0.003, 30 rounds": Experiment(_rotated(5, 0.003, 30)),
    "unrotated d=5, p=0.006": Experiment(_unrotated(5, 0.006)),
    **{
        f"phenomenological d={d}, p={p}": Experiment(_phenomenological(d, p))
        for d, p in [(5, 0.012), (7, 0.022), (11, 0.032)]
    },
    **{
        f"repetition d={d}, p={p}": Experiment(_stim("repetition_code:memory", d, p)) for d, p in [(5, 0.01), (9, 0.03)]
    },
    "stability": Experiment(partial(ambiguous_models.stability, 6, 9, 0.02)),
    "toric, p=0.05": Experiment(_toric(6, 0.05)),
    "toric, p=0.08": Experiment(_toric(8, 0.08)),
    "erased qubits d=5": Experiment(partial(qubit_erasures, 5, 0.015, 0.003, 0.003)),
    "erased qubits d=7": Experiment(partial(qubit_erasures, 7, 0.03, 0.001, 0.001)),
    "erased gates d=5": Experiment(partial(gate_erasures, 5, 0.03, 0.001)),
    **{
        f"rotated d={d}, p={p}": Experiment(_rotated(d, p), faults=d // 2) for d, p in [(7, 1e-4), (7, 1e-6), (9, 1e-5)]
    },
    "drifted rotated d=7": Experiment(_rotated(7, 0.002), 3),
    "drifted rotated d=9": Experiment(_rotated(9, 0.001), 7),
    "drifted phenomenological": Experiment(_phenomenological(7, 0.01), 2.5),
}

BELIEFS = {
    **{
        f"colour d={d}, p={p}": Experiment(partial(colour_code, d, 4, p))
        for d, p in [(5, 0.001), (7, 0.001), (7, 0.003), (9, 0.002)]
    },
    "colour d=11, p=0.003": Experiment(partial(colour_code, 11, 6, 0.003)),
    "colour d=5, p=0.001, 30 rounds": Experiment(partial(colour_code, 5, 30, 0.001)),
    **{
        f"honeycomb {size}, p={p}": Experiment(partial(honeycomb_code, size, 2, p))
        for size, p in [(6, 0.008), (9, 0.018)]
    },
    **{f"phenomenological bicycle, p={p}": Experiment(partial(bicycle_code, 3, p)) for p in (0.02, 0.04)},
    **{
        f"transversal d={d}, p={p}": Experiment(partial(transversal_cnots, d, 4, p))
        for d, p in [(5, 0.012), (7, 0.028)]
    },
    **{
        f"rotated d={d}, p={p}": Experiment(_rotated(d, p)) for d, p in [(5, 0.002), (5, 0.006), (7, 0.004), (9, 0.007)]
    },
    "hypergraph product of random checks": Experiment(lambda: bit_flips(_product(8), 0.03)),
    "hypergraph product, near threshold": Experiment(lambda: bit_flips(_product(8), 0.07)),
    **{f"toric, p={p}": Experiment(_toric(size, p)) for size, p in [(6, 0.05), (12, 0.11)]},
    "bicycle circuit": Experiment(lambda: memory_circuit(css_codes.bivariate_bicycle(6), 3, 0.003)),
    "large bicycle circuit": Experiment(lambda: memory_circuit(css_codes.bivariate_bicycle(12), 6, 0.005)),
    "erased qubits d=5": Experiment(partial(qubit_erasures, 5, 0.015, 0.003, 0.003)),
    **{
        f"{kind}, {'circuit' if is_circuit else 'code capacity'}, noise x{noise}": Experiment(
            _dense(kind, is_circuit, noise)
        )
        for kind in dense_kinds.FITTED
        for is_circuit, noise in [(False, 0.85), (False, 1.25), (True, 0.7 if kind == "cubic" else 1.5)]
    },
    **{
        f"{name}, p={p}": Experiment(_capacity(code, p)) for name, (code, noises) in _VERY_DENSE.items() for p in noises
    },
    "rotated d=7, p=1e-5": Experiment(_rotated(7, 1e-5), faults=3),
    "colour d=9, p=1e-6": Experiment(partial(colour_code, 9, 4, 1e-6), faults=2),
    "hypergraph product circuit, p=1e-5": Experiment(_dense("hypergraph product", True, 0.01), faults=2),
    "generalised bicycle circuit, p=1e-5": Experiment(_dense("generalised bicycle", True, 0.01), faults=3),
    "Reed-Muller, p=1.5e-4": Experiment(_dense("Reed-Muller", False, 0.01), faults=3),
    "drifted rotated d=7": Experiment(_rotated(7, 0.002), 3),
    "drifted bicycle": Experiment(partial(bicycle_code, 3, 0.012), 3),
    **{f"blind rotated d={d}, p={p}": Experiment(_rotated(d, p), is_blind=True) for d, p in [(5, 0.002), (7, 0.006)]},
    **{
        f"classical {code}": Experiment(partial(_classical, *code), is_blind=True)
        for code in [
            (300, 3, 150, 0.05),
            (300, 3, 150, 0.07),
            (160, 3, 120, 0.11),
            (256, 4, 128, 0.05),
            (600, 3, 200, 0.03),
        ]
    },
    "blind toric": Experiment(_toric(6, 0.05), is_blind=True),
    "blind bicycle": Experiment(partial(bicycle_code, 3, 0.025), is_blind=True),
    "blind colour": Experiment(partial(colour_code, 7, 4, 0.002), is_blind=True),
    "blind lifted product": Experiment(_dense("lifted product", False, 1), is_blind=True),
}
