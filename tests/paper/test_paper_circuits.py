import decimal
import subprocess
import sys

import numpy as np
import pytest
import stim

from harmony_sinter._paper_circuit import paper_circuit

CIRCUIT_NOISE = (
    "--before_round_data_depolarization {p} --before_measure_flip_probability {p}"
    " --after_reset_flip_probability {p} --after_clifford_depolarization {p}"
)
PAPER_COMMANDS = {
    "repetition": "gen --code repetition_code --task memory --distance {d} --rounds {r} " + CIRCUIT_NOISE,
    "phenomenological": "gen --code surface_code --task rotated_memory_z --distance {d} --rounds {r}"
    " --before_round_data_depolarization {p} --before_measure_flip_probability {two_thirds_p:.20f}",
    "circuit": "gen --code surface_code --task rotated_memory_z --distance {d} --rounds {r} " + CIRCUIT_NOISE,
}


def stim_gen(family, d, p, r):
    words = PAPER_COMMANDS[family].format(d=d, p=p, r=r, two_thirds_p=2 * decimal.Decimal(p) / 3).split()
    stim_command = [sys.executable, "-c", "import stim, sys; sys.exit(stim.main(command_line_args=sys.argv[1:]))"]
    return stim.Circuit(subprocess.run(stim_command + words, check=True, capture_output=True, text=True).stdout)


@pytest.mark.parametrize(
    ("family", "d", "p", "r"),
    [("repetition", 7, "0.05", 14), ("phenomenological", 5, "0.04", 5), ("circuit", 5, "0.004", 10)],
)
def test_default_rounds_give_the_papers_command(family, d, p, r):
    assert paper_circuit(family, distance=d, p=float(p)) == stim_gen(family, d, p, r)


@pytest.mark.parametrize("family", PAPER_COMMANDS)
def test_chosen_rounds_and_numpy_numbers(family):
    circuit = paper_circuit(family, distance=np.int64(4), p=np.float64(0.0125), rounds=16)
    assert circuit == stim_gen(family, 4, "0.0125", 16)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("family", "toric"),
        *[("distance", value) for value in (1, 3.0, 10**6, "3")],
        *[("p", value) for value in (-0.1, 0.9, float("nan"), "0.1")],
        *[("rounds", value) for value in (0, True, 10**30)],
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        paper_circuit(**{"family": "circuit", "distance": 3, "p": 0.001, name: value})
