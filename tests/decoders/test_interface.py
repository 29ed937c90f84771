"""Names, settings, arrays and sinter's protocol."""

import _thread
import gc
import pickle
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import sinter
import stim
from compiling import compiled
from odd_models import ALL_DECODERS

import harmony_sinter

CIRCUIT = harmony_sinter.paper_circuit("phenomenological", distance=3, p=0.06, rounds=3)
CIRCUIT.append("DETECTOR")  # Leaves padding bits in packed shots.
DEM = CIRCUIT.detector_error_model(decompose_errors=True)
EVENTS, FLIPS = CIRCUIT.compile_detector_sampler(seed=1).sample(300, separate_observables=True)


def pack(bits):
    return np.packbits(bits, axis=1, bitorder="little")


@pytest.fixture(params=ALL_DECODERS)
def name(request):
    return request.param


def test_predictions_depend_only_on_the_shot(name):
    decoder = compiled(name, DEM)
    soft = decoder.decode_batch_soft(EVENTS)
    assert soft.predictions.dtype == bool and soft.predictions.any()
    order = np.random.default_rng(0).permutation(len(EVENTS))
    assert np.array_equal(decoder.decode_batch(EVENTS[order]), soft.predictions[order])
    assert np.array_equal([decoder.decode_batch(shot[None])[0] for shot in EVENTS], soft.predictions)
    for other in (compiled(name, DEM, threads=3), pickle.loads(pickle.dumps(decoder))):
        again = other.decode_batch_soft(EVENTS)
        assert np.array_equal(again.predictions, soft.predictions)
        assert again.confidence == pytest.approx(soft.confidence)


def test_arrays_of_any_layout_and_type(name):
    decoder = compiled(name, DEM)
    events = EVENTS[:40]
    expected = decoder.decode_batch(events)
    strided = np.repeat(events, 2, axis=1)[:, ::2]
    for variant in (
        np.asfortranarray(events),
        strided,
        events.tolist(),
        *(events.astype(t) for t in ("i1", ">u8", "f4")),
    ):
        assert np.array_equal(decoder.decode_batch(variant), expected)
    packed = pack(events)
    packed[:, -1] |= 0x80
    packed.flags.writeable = False
    for variant in (packed, np.asfortranarray(packed), packed.astype(int)):
        assert np.array_equal(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=variant), pack(expected))


def test_zero_shots(name):
    decoder = compiled(name, DEM)
    assert decoder.decode_batch(EVENTS[:0]).shape == (0, 1)
    assert decoder.decode_batch_soft(EVENTS[:0]).confidence.shape == (0,)
    assert decoder.decode_shots_bit_packed(bit_packed_detection_event_data=pack(EVENTS[:0])).shape == (0, 1)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (EVENTS[:, 1:], r"needs \(shots, 25\)"),
        (EVENTS[0], r"shape \(25,\)"),
        (np.full((1, 25), 256), "0 or 1, but shot 0 has 256"),
        (np.full((1, 25), -1), "0 or 1"),
        (np.full((1, 25), np.nan), "0 or 1"),
        (np.full((1, 25), "1"), "Convert them"),
    ],
)
def test_bad_arrays(events, message):
    with pytest.raises(ValueError, match=message):
        compiled("harmony_fast", DEM).decode_batch(events)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("harmony_mel_37", {}, "Did you mean 'harmony_mle_37'"),
        ("fast", {}, "Did you mean 'harmony_fast'"),
        ("harmony_mle_0", {}, "from 1 to"),
        ("harmony_layered_4_1000000", {}, "limit of 10,000"),
        ("harmony_tnml_99999", {}, "bond dimension"),
        ("harmony_fast", {"alphas": (1, 2, 0)}, "alphas"),
        ("harmony_fast", {"seed": -1}, "seed"),
        ("harmony_fast", {"threads": 0}, "threads"),
        ("harmony_fast", {"min_confidence": float("nan")}, "min_confidence"),
        ("harmony_fast", {"sed": 1}, "no setting 'sed'"),
    ],
)
def test_bad_names_and_settings(name, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        harmony_sinter.decoder(name, **settings)


def test_presets_pickle_and_decode():
    presets = pickle.loads(pickle.dumps(harmony_sinter.sinter_decoders()))
    assert {"harmony_vote_1", "harmony_sum_30", "harmony_layered_4_100", "harmony_tnml_32"} <= presets.keys()
    for preset in presets.values():
        predictions = preset.compile_decoder_for_dem(dem=DEM).decode_batch(EVENTS)
        assert np.count_nonzero(predictions != FLIPS) < np.count_nonzero(FLIPS)


def test_sinters_file_protocol():
    custom = harmony_sinter.sinter_decoders()
    predictions = sinter.predict_observables(dem=DEM, dets=EVENTS, decoder="harmony_mle_3", custom_decoders=custom)
    assert np.array_equal(predictions, compiled("harmony_mle_3", DEM).decode_batch(EVENTS))


@pytest.mark.parametrize("name", ["harmony_vote_30", "harmony_fast"])
def test_post_selection(name):
    decoder = compiled(name, DEM, min_confidence=0.9)
    soft = decoder.decode_batch_soft(EVENTS)
    assert np.array_equal(soft.discarded, soft.confidence < 0.9)
    rows = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=pack(EVENTS))
    assert np.array_equal(rows, np.column_stack([soft.predictions, soft.discarded]))
    wrong = (soft.predictions != FLIPS)[:, 0]
    assert wrong[~soft.discarded].mean() < wrong[soft.discarded].mean()


def test_sinter_counts_discards():
    custom = {"picky": harmony_sinter.decoder("harmony_vote_10", min_confidence=1)}
    tasks = [sinter.Task(circuit=CIRCUIT)]
    (stats,) = sinter.collect(num_workers=1, tasks=tasks, decoders=["picky"], custom_decoders=custom, max_shots=1000)
    assert stats.shots == 1000 and 50 < stats.discards < 800


def test_stock_sinter_collect_with_two_processes(tmp_path):
    harmony_sinter.paper_circuit("circuit", distance=3, p=0.008).to_file(tmp_path / "surface.stim")
    names = ["harmony_correlated", "harmony_mle_100", "harmony_layered_4_100", "harmony_fast"]
    flags = "--custom_decoders_module_function harmony_sinter:sinter_decoders --max_shots 2000 --processes 2 --quiet"
    program = "import sys; from sinter._command._main import main; main(command_line_args=sys.argv[1:])"
    arguments = ["collect", "--circuits", "surface.stim", "--decoders", *names, *flags.split()]
    subprocess.run(
        [sys.executable, "-c", program, *arguments, "--save_resume_filepath", "stats.csv"], cwd=tmp_path, check=True
    )
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert sorted(row.decoder for row in stats) == sorted(names)
    assert all(row.shots == 2000 and 50 < row.errors < 200 for row in stats)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_batch_that_would_take_minutes(threads):
    circuit = harmony_sinter.paper_circuit("circuit", distance=7, p=0.008)
    decoder = compiled("harmony_mle_10000", circuit.detector_error_model(decompose_errors=True), threads=threads)
    events = circuit.compile_detector_sampler().sample(100)
    gc.collect()  # Python drops an interrupt that lands in a finalizer, and earlier tests leave many.
    start = time.process_time()
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        decoder.decode_batch(events)
    # This tells stopping from finishing, and is no test of speed.
    assert time.process_time() - start < 40
    assert not decoder.decode_batch(np.zeros_like(events[:1])).any()


def test_a_circuit_is_not_a_model():
    with pytest.raises(TypeError, match="detector_error_model"):
        compiled("harmony_fast", stim.Circuit("M 0"))


def test_a_pickle_of_the_first_release_opens():
    stored = (
        b"charmony_sinter._names\n_restore_compiled\np0\n(charmony_sinter._names\n_restore\np1\n(Vharmony_"
        b"mle_3\np2\n(dp3\nVseed\np4\nI4\nsVmin_confidence\np5\nF0.5\nstp6\nRp7\nVerror(0.125) D0 L0\np8\ntp9\nRp1"
        b"0\n."
    )
    rows = pickle.loads(stored).decode_shots_bit_packed(bit_packed_detection_event_data=np.array([[0], [1]]))
    assert rows.tolist() == [[0, 0], [1, 0]]
