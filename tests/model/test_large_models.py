"""Tiny files that stand for huge models. The commands run in processes of their own, with little memory."""

import subprocess
import sys

import numpy as np
import pytest
import stim

import harmony_sinter
from harmony_sinter._model import limits, memory
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._model.parsing import parse_errors

COPIES = "repeat 99999999 {\nerror(0.1) D0 L0\n}"
FAR_DETECTOR = "error(0.1) D0 L0\ndetector D2999999"
CHAIN = "error(0.1) D0 L0\nrepeat 9999998 {\nerror(0.1) D0 D1\nshift_detectors 1\n}"
NEVER_RESET = "REPEAT 60000 {\nX_ERROR(0.01) 0\nM 0\nDETECTOR rec[-1]\n}\nOBSERVABLE_INCLUDE(0) rec[-1]"
MANY_MEASUREMENTS = "REPEAT 99999999 {\nM(0.1) 0\n}\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"

PREDICT, FIT = "predict --dets e.dets --obs_out out.01", "fit --dets e.dets --out out.dem"
COLLECT = "collect --decoders harmony_fast --max_shots 10 --processes 1 --quiet --circuits"
WITH_LITTLE_MEMORY = """
import resource, sys, psutil
from harmony_sinter._cli.main import main
import harmony_sinter._model.fitting.fit
limit = psutil.Process().memory_info().vms + 800_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on memory")
@pytest.mark.parametrize(
    ("text", "command", "message"),
    [
        (COPIES, f"{PREDICT} --dem", None),
        (FAR_DETECTOR, f"{PREDICT} --dem", None),
        (CHAIN, f"{PREDICT} --dem", "needs about 9.8 GB of memory, and 0."),
        (CHAIN, f"{FIT} --dem", "needs about 9.8 GB of memory, and 0."),
        (NEVER_RESET, f"{PREDICT} --circuit", "Stim ran out of memory"),
        (NEVER_RESET, COLLECT, "Stim ran out of memory"),
        (MANY_MEASUREMENTS, COLLECT, "Sampling the circuit needs about 6.4 GB"),
    ],
    ids=["copies", "far detector", "chain", "chain, fit", "never reset", "never reset, collect", "measurements"],
)
def test_a_command_finishes_or_gives_one_message(tmp_path, monkeypatch, text, command, message):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves address space.
    (tmp_path / "input").write_text(text)
    (tmp_path / "e.dets").write_text("shot D0\nshot\n")
    arguments = [sys.executable, "-c", WITH_LITTLE_MEMORY, *command.split(), "input"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    if message is None:
        assert (done.returncode, done.stderr, (tmp_path / "out.01").read_text()) == (0, "", "1\n0\n")
    else:
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
        assert message in done.stderr


@pytest.mark.parametrize("name", ["harmony_correlated", "harmony_fast", "harmony_hypergraph", "harmony_tnml_8"])
def test_every_decoder_refuses_what_cannot_fit(name, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    with pytest.raises(harmony_sinter.UnsupportedModelError, match=r"needs about 9\.8 GB of memory, and 1\.0 GB"):
        harmony_sinter.decoder(name).compile_decoder_for_dem(dem=stim.DetectorErrorModel(CHAIN))


def test_pairs_of_pieces_count_too(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    pieces = " ^ ".join(f"D{index}" for index in range(1000))
    dem = stim.DetectorErrorModel(f"repeat 100 {{\nerror(0.1) {pieces}\nshift_detectors 1\n}}")
    with pytest.raises(
        harmony_sinter.UnsupportedModelError, match=r"pairs of pieces in this model needs about 7\.0 GB"
    ):
        harmony_sinter.decoder("harmony_correlated").compile_decoder_for_dem(dem=dem)


NESTED = stim.DetectorErrorModel("""
    error(0.1) D0
    repeat 3 {
        repeat 5 {
            error(0.9) D0 D1
            repeat 4 {
                error(0.8) D1 L0
                error(1e-9) D1 D2
            }
            error(1) D2
        }
        error(0.2) D2 D3
        shift_detectors 3
    }
    error(0.3) D0
""")


def test_merged_copies_mean_the_same_and_errors_keep_their_indices(monkeypatch):
    unrolled = read_mechanisms(NESTED)
    monkeypatch.setattr(limits, "COPIES_MERGED", 2)
    assert parse_errors(NESTED).flat_indices[:8].tolist() == [0, 1, 2, 3, 10, 51, 52, 53]
    merged = read_mechanisms(NESTED)
    assert merged.probabilities == pytest.approx(unrolled.probabilities, rel=1e-12)
    assert np.array_equal(merged.symptoms.fingerprints, unrolled.symptoms.fingerprints)
    assert np.array_equal(merged.detector_offset, unrolled.detector_offset)

    compiled = harmony_sinter.decoder("harmony_correlated").compile_decoder_for_dem(dem=NESTED)
    sampler = NESTED.compile_sampler(seed=1)
    for shot in sampler.sample(20)[0]:
        errors = np.zeros((1, NESTED.num_errors), dtype=bool)
        errors[0, compiled.decode_to_errors(shot)] = True
        assert np.array_equal(sampler.sample(1, recorded_errors_to_replay=errors)[0][0], shot)


def test_what_needs_each_copy_says_so():
    dem = stim.DetectorErrorModel(COPIES)
    with pytest.raises(harmony_sinter.UnsupportedModelError, match="limit for fitting"):
        harmony_sinter.fit_model(dem, [[1]])
    compiled = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=dem)
    with pytest.raises(harmony_sinter.UnsupportedModelError, match="limit for per-shot probabilities"):
        compiled.decode_batch([[1]], errors=[5], probabilities=[[0.2]])
