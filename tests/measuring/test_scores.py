import time

import numpy as np
import pymatching
import stim

from benchmarks.cases import Case
from benchmarks.contest import contest
from harmony_sinter._sampling import peers

CIRCUIT = stim.Circuit.generated(
    "surface_code:rotated_memory_x", distance=3, rounds=2, after_clifford_depolarization=0.02
)
MODEL = CIRCUIT.detector_error_model(decompose_errors=True)
EVENTS, FLIPS = CIRCUIT.compile_detector_sampler(seed=1).sample(2500, bit_packed=True, separate_observables=True)
CASE = Case("", MODEL, EVENTS, FLIPS)


def work(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def test_failures_are_those_of_decoding_directly():
    scores = contest(CASE, ["vacuous", "pymatching"], fewer_shots={"vacuous": 1100})
    direct = pymatching.Matching(MODEL).decode_batch(EVENTS, bit_packed_shots=True) != FLIPS
    assert scores["pymatching"].failures == direct.sum() > 0
    assert (scores["vacuous"].shots, scores["vacuous"].failures) == (1100, FLIPS[:1100].sum())


def test_a_decoder_that_overwrites_its_shots_harms_no_other():
    def vandal(events):
        events[:] = 0
        return np.ones((len(events), 2), np.uint8)

    decoders = {"vandal": peers.FunctionDecoder(lambda _: vandal), "next": peers.find_decoder("pymatching")}
    scores = contest(CASE, decoders)
    assert scores["next"].failures == contest(CASE, ["pymatching"])["pymatching"].failures
    assert scores["vandal"].failures == 0, "it discards every shot"


def test_work_left_for_the_first_shot_counts_as_compiling():
    def compile_lazily(_):
        pending = [0.05]

        def decode(events):
            work(pending.pop() if pending else 0)
            return np.zeros((len(events), 1), np.uint8)

        return decode

    score = contest(CASE, {"lazy": peers.FunctionDecoder(compile_lazily)})["lazy"]
    assert score.compile_seconds > 0.04 > score.seconds_per_shot * score.shots
