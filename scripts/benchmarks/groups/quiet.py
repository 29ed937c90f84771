"""Whether the time of harmony_fast follows a shot's events, and not the size of its model."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
import stim

from benchmarks import sources
from benchmarks.cases import Cases
from benchmarks.contest import contest
from benchmarks.family_circuits import colour_code
from benchmarks.known_errors import KnownErrors
from benchmarks.rescaling import with_noise_times
from benchmarks.rows import Kind, Row, time_row, two_figures
from benchmarks.timing import timed
from harmony_sinter import decoder, paper_circuit
from harmony_sinter._decoders.events import pack

_FAST = "harmony_fast"
_PASSES = 15


def low_noise(cases: Cases) -> Iterator[Row]:
    circuit = with_noise_times(stim.Circuit.from_file(cases.path(sources.superdense(7, 0.001))), 0.1)
    case = cases.sampled("superdense colour code d=7, p=0.0001", circuit, 300_000)
    yield time_row(case, contest(case, [_FAST, "chromobius"]), _FAST, 2, "chromobius")


def one_fault(name: str, circuit_of: Callable[[int], stim.Circuit], cases: Cases) -> Iterator[Row]:
    """Reading a shot is taken to cost what a blank one does. Every pass has new faults."""
    micros = []
    for rounds in (500, 5):
        known, rng = KnownErrors(dem := circuit_of(rounds).detector_error_model()), np.random.default_rng(0)
        compiled, seconds = decoder(_FAST).compile_decoder_for_dem(dem=dem), np.zeros((_PASSES, 2))
        for repeat in range(_PASSES):
            events = pack(known.shots(known.singles().take(rng.choice(dem.num_errors, cases.scaled(2000))))[0])
            for column, shots in enumerate((events, 0 * events)):
                _, spent = timed(compiled.decode_shots_bit_packed, bit_packed_detection_event_data=shots)
                seconds[repeat, column] = spent / len(shots)
        micros.append(1e6 * float(np.median(seconds[:, 0] - seconds[:, 1])))
    quantity = "time of one fault past a blank shot, at 500 rounds / at 5"
    yield Row(name, _FAST, quantity, micros[0] / micros[1], 3, two_figures(micros[0], micros[1], "us"), kind=Kind.TIME)


GROUPS = {
    "quiet/low_noise": low_noise,
    "quiet/colour": functools.partial(
        one_fault, "Stim's colour code d=5, p=0.001", lambda rounds: colour_code(5, rounds, 0.001)
    ),
    "quiet/surface": functools.partial(
        one_fault, "circuit d=5, p=0.001", lambda rounds: paper_circuit("circuit", distance=5, p=0.001, rounds=rounds)
    ),
}
