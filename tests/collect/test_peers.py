"""Other people's decoders by name, each against a direct call of its package."""

import pickle

import numpy as np
import pytest
import sinter
import stim

import harmony_sinter
from harmony_sinter._cli.main import main
from harmony_sinter._model.mechanisms import read_mechanisms
from harmony_sinter._sampling import peers
from harmony_sinter._sampling.peers.one_basis import on_one_basis, one_basis_model
from harmony_sinter._sampling.suiting import suited

CIRCUIT = harmony_sinter.paper_circuit("circuit", distance=3, p=0.005)
MODEL = CIRCUIT.detector_error_model(decompose_errors=True)
EVENTS, FLIPS = CIRCUIT.compile_detector_sampler(seed=1).sample(200, separate_observables=True, bit_packed=True)


def installed(label):
    if not peers.peer_names(label):
        pytest.skip(f"{label} is not installed")
    return peers.find_decoder(label)


def predictions(decoder, model, events):
    return decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed(bit_packed_detection_event_data=events)


@pytest.mark.parametrize(
    "label",
    [
        "tesseract-short-beam",
        "relay-bp",
        "relay-bp:stop_nconv=1:gamma_dist_interval=-0.2,0.6",
        "mem-bp:max_iter=50",
        "beliefmatching:max_bp_iters=5",
        "stabilizer-qec-correlated",
        "stabilizer-qec-belief",
        "bp-osd",
        "bp-lsd:lsd_order=2:schedule=serial",
    ],
)
def test_an_installed_peer_decodes_by_label_after_pickling(label):
    decoder = pickle.loads(pickle.dumps(installed(label)))
    assert np.sum(predictions(decoder, MODEL, EVENTS) != FLIPS) < 0.7 * FLIPS.sum()


def test_a_missing_peer_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(ValueError, match="pip install 'tesseract-decoder'"):
        peers.find_decoder("tesseract-short-beam")


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("bp-osd:lsd_order=1", "no setting 'lsd_order'. Its settings are .*osd_order"),
        ("bp-osd:osd_order=-1", "osd_order=-1: expected a whole number"),
        ("bp-osd:ms_scaling_factor=nan", "finite"),
        ("bp-lsd:schedule=fast", "one of parallel, serial"),
        ("bp-ods", "It has bp-osd, bp-lsd"),
        ("relay-bp:gamma_dist_interval=0.5", "two rising numbers"),
        ("relay-bp:one_basis=2", "true, false"),
    ],
)
def test_a_bad_setting_is_named(label, message):
    with pytest.raises(ValueError, match=message):
        installed(label)


@pytest.mark.parametrize("name", ["relay-bp", "mem-bp", "msl-bp"])
@pytest.mark.parametrize("detectors", [7, 8, 9])
def test_relay_gets_as_many_bits_as_its_matrix_has_rows_and_so_converges(name, detectors, monkeypatch):
    decoder = installed(name)
    model = stim.DetectorErrorModel(
        f"error(0.1) D0 L0\nrepeat {detectors - 1} {{\nerror(0.1) D0 D1\nshift_detectors 1\n}}"
    )
    from relay_bp.stim.sinter.decoders import SinterCompiledDecoder_BP

    runners = []
    monkeypatch.setattr(SinterCompiledDecoder_BP, "__init__", lambda _, runner, **__: runners.append(runner))
    decoder.compile_decoder_for_dem(dem=model)
    (runner,) = runners
    # Its sinter decoder unpacks a shot like this, but does not say whether it converged.
    shot = np.zeros(-(-detectors // 8) * 8, np.uint8)
    shot[0] = 1
    assert runner.decode_detailed(shot).success


@pytest.mark.parametrize(("stage", "order"), [("osd", 0), ("osd", 4), ("lsd", 0), ("lsd", 4)])
def test_ldpc_predicts_what_a_direct_call_does(stage, order):
    decoder = installed(f"bp-{stage}:{stage}_order={order}:max_iter=1:bp_method=ps")
    import ldpc

    rng = np.random.default_rng(0)
    checks, flips, priors = rng.random((20, 45)) < 0.25, rng.random((9, 45)) < 0.5, rng.uniform(0.03, 0.09, 45)
    lines = [
        " ".join([f"error({p})", *(f"D{k}" for k in np.flatnonzero(seen)), *(f"L{k}" for k in np.flatnonzero(flipped))])
        for p, seen, flipped in zip(priors, checks.T, flips.T, strict=True)
    ]
    events = (rng.random((300, 45)) < priors).astype(np.uint8) @ checks.T % 2
    build = ldpc.BpOsdDecoder if stage == "osd" else ldpc.BpLsdDecoder
    method = {f"{stage}_order": order, f"{stage}_method": f"{stage}_cs" if order else f"{stage}_0"}
    direct = build(checks.astype(np.uint8), error_channel=priors.tolist(), max_iter=1, bp_method="ps", **method)
    expected = np.array([direct.decode(shot) for shot in events]) @ flips.T % 2
    found = predictions(decoder, stim.DetectorErrorModel("\n".join(lines)), np.packbits(events, 1, bitorder="little"))
    np.testing.assert_array_equal(found, np.packbits(expected, axis=1, bitorder="little"))


@pytest.mark.parametrize("label", ["bp-osd", "bp-osd:osd_order=7", "bp-lsd", "bp-lsd:lsd_order=7", "bp-osd:one_basis"])
def test_ldpc_takes_any_small_model(label, small_model):
    model = stim.DetectorErrorModel(small_model["dem"])
    events, flips, _ = model.compile_sampler(seed=1).sample(2000, bit_packed=True)
    failed = np.any(predictions(installed(label), model, events) != flips, axis=1).mean()
    assert failed < 1.5 * small_model["maximum_likelihood_failure"] + 0.02


@pytest.mark.filterwarnings("ignore:bp-lsd runs with")
@pytest.mark.parametrize("label", ["bp-osd:osd_order=60", "bp-lsd:lsd_order=60", "bp-osd:osd_order=1000"])
@pytest.mark.parametrize(("family", "distance"), [("repetition", 3), ("phenomenological", 5)])
def test_an_order_past_what_ldpc_can_take_never_reaches_it(label, family, distance):
    """In another process, since ldpc would abort this one."""
    installed(label)
    circuit = harmony_sinter.paper_circuit(family, distance=distance, p=0.03, rounds=2)
    rows = harmony_sinter.compare(circuit, ["vacuous", label], max_shots=300, num_workers=1)
    assert rows[1].failures < 0.7 * rows[0].failures


def test_relay_decodes_whole_errors_whether_or_not_they_are_decomposed():
    """The pair is far likelier than its pieces are together, and they flip the observable only apart."""
    model = stim.DetectorErrorModel(
        "error(0.1) D0 ^ D1\nerror(0.001) D0\nerror(0.001) D1\nerror(0.05) D0 D2 L0\nerror(0.4) D1 D2"
    )
    assert predictions(installed("relay-bp"), model, np.uint8([[0b011]])).tolist() == [[0]]


def memory(basis):
    noise = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.01}
    return stim.Circuit.generated(f"surface_code:rotated_memory_{basis}", distance=5, rounds=3, **noise).flattened()


@pytest.mark.parametrize("basis", "xz")
def test_one_basis_is_the_model_of_the_circuit_without_the_other_detectors(basis):
    circuit = memory(basis)
    places = circuit.get_detector_coordinates()
    own = {(x, y) for x, y, time in places.values() if time == 0}
    expected = stim.Circuit()
    for item in circuit:
        if item.name != "DETECTOR" or tuple(item.gate_args_copy()[:2]) in own:
            expected.append(item)
    model = circuit.detector_error_model(decompose_errors=True)
    kept, smaller = one_basis_model(model, read_mechanisms(model))
    assert kept.tolist() == [detector for detector, place in places.items() if tuple(place[:2]) in own]
    assert smaller.get_detector_coordinates() == expected.get_detector_coordinates()
    ours, stims = read_mechanisms(smaller), read_mechanisms(expected.detector_error_model())
    assert (ours.detectors.to_lists(), ours.observables.to_lists()) == (
        stims.detectors.to_lists(),
        stims.observables.to_lists(),
    )
    assert ours.probabilities == pytest.approx(stims.probabilities)

    events = circuit.compile_detector_sampler(seed=1).sample(200)
    matching, packed = sinter.BUILT_IN_DECODERS["pymatching"], lambda bits: np.packbits(bits, axis=1, bitorder="little")
    np.testing.assert_array_equal(
        predictions(on_one_basis(matching), model, packed(events)),
        predictions(matching, smaller, packed(events[:, kept])),
    )


def test_one_basis_passes_shots_on_row_by_row():
    circuit, orders = memory("z"), []

    def decode(events):
        orders.append(events.flags.c_contiguous)
        return np.zeros((len(events), 1), np.uint8)

    events = circuit.compile_detector_sampler(seed=1).sample(20, bit_packed=True)
    predictions(on_one_basis(peers.FunctionDecoder(lambda _: decode)), circuit.detector_error_model(), events)
    assert orders == [True]


def test_one_basis_refuses_observables_of_both():
    lines = [
        f"error(0.01) {' '.join(parts)}"
        for k in range(40)
        for x, z in [(f"D{k} D{k + 1}" + " L0" * (k == 0), f"D{50 + k} D{51 + k}" + " L1" * (k == 0))]
        for parts in ([x], [z], [x, z])
    ]
    with pytest.raises(harmony_sinter.UnsupportedModelError, match="Leave out one_basis"):
        on_one_basis(sinter.BUILT_IN_DECODERS["pymatching"]).compile_decoder_for_dem(
            dem=stim.DetectorErrorModel("\n".join(lines))
        )


def test_compare_takes_a_peer_with_settings(tmp_path, capsys):
    installed("bp-osd")
    CIRCUIT.to_file(tmp_path / "c.stim")
    flags = ["compare", "--circuits", str(tmp_path / "c.stim"), "--max_shots", "50", "--processes", "1", "--quiet"]
    assert main([*flags, "--decoders", "bp-osd", "bp-osd:osd_order=2"]) == 0
    table = capsys.readouterr().out
    assert "bp-osd:osd_order=2" in table and "refused" not in table


@pytest.mark.parametrize(
    "label", ["pymatching", "pymatching-correlated", "beliefmatching", "stabilizer-qec-correlated"]
)
def test_a_matcher_gets_its_errors_as_edges(label):
    if label not in sinter.BUILT_IN_DECODERS:
        installed(label)
    circuit = harmony_sinter.paper_circuit("circuit", distance=3, p=0.002, rounds=3)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True, bit_packed=True)
    (decoder,) = suited({label: peers.find_decoder(label)}, None).values()
    whole, split = (circuit.detector_error_model(decompose_errors=each) for each in (False, True))
    ours, stims = (np.sum(predictions(decoder, model, events) != flips) for model in (whole, split))
    assert 30 < ours <= 1.1 * stims


def test_a_matcher_that_cannot_have_edges_gets_the_reason_and_collect_says_what_it_drops(tmp_path, capsys):
    model = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\nerror(0.3) D3")
    with pytest.warns(match="is refused by pymatching"):
        rows = harmony_sinter.compare(model, ["pymatching", "harmony_fast"], max_shots=100)
    assert 'Cannot match "error(0.1) D0 D1 D2 L0"' in rows[0].refusal and rows[1].failures == 0
    (model + stim.DetectorErrorModel("error(0.2) D0\nerror(0.2) D1\nerror(0.2) D2")).to_file(tmp_path / "m.dem")
    flags = ["--circuits", str(tmp_path / "m.dem"), "--max_shots", "500", "--processes", "1", "--quiet"]
    assert main(["collect", *flags, "--decoders", "pymatching"]) == 0
    assert capsys.readouterr().err.count("It drops 1 errors, 10% of the noise") == 1
