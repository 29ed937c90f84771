"""Records what the installed release writes and predicts: `python record_release.py CHECKOUT FOLDER`.

CHECKOUT is a clone at that release, for its scripts and circuits. A recorded folder is never rewritten.
"""

import contextlib
import dataclasses
import itertools
import json
import lzma
import pathlib
import pickle
import runpy
import shutil
import subprocess
import sys

import numpy as np
import sinter
import stim
from release_files import IMPROVING, RELEASES
from release_interface import command_flags, public_names

import harmony_sinter
from harmony_sinter._cli.main import main

# Noisy enough that decoders often disagree. Each is a family, distance, p and number of shots.
PAPER_MODELS = {
    "repetition": ("repetition", 7, 0.05, 300),
    "phenomenological": ("phenomenological", 5, 0.04, 300),
    "circuit_d3": ("circuit", 3, 0.008, 500),
    "circuit_d5": ("circuit", 5, 0.008, 200),
}
# Matching decoders refuse some of these, and the large ensembles add nothing on them.
OTHER_DECODERS = {
    "colour": IMPROVING,
    "bicycle": IMPROVING,
    "heralded": (*IMPROVING, "harmony_mwpm", "harmony_correlated", "harmony_vote_3", "harmony_sum_3", "harmony_mle_3"),
}
# Each is a name and its settings, beside the presets.
VARIANTS = {
    "harmony_mle_7:alphas=0.5,0.4,0.3:seed=3": ("harmony_mle_7", {"seed": 3, "alphas": (0.5, 0.4, 0.3)}),
    "harmony_layered_2_9": ("harmony_layered_2_9", {}),
    "harmony_tnml_4:gauge=false": ("harmony_tnml_4", {"gauge": False}),
    "harmony_fast:seed=5": ("harmony_fast", {"seed": 5}),
    "harmony_hypergraph:seed=5": ("harmony_hypergraph", {"seed": 5}),
}
# The slow decoders take only the first shots, of only these models.
SLOW_SHOTS = 40
NETWORK_MODELS = {
    "harmony_tnml_exact": ("repetition", "circuit_d3"),
    "harmony_tnml_4": ("repetition", "phenomenological", "circuit_d3"),
    "harmony_tnml_8": ("phenomenological", "circuit_d3"),
    "harmony_tnml_16": ("phenomenological",),
    "harmony_tnml_32": ("repetition",),
}
EVERY_SETTING = {
    "seed": 3,
    "alphas": (0.5, 0.4, 0.3),
    "threads": 2,
    "min_confidence": 0.75,
    "discard_impossible": True,
    "gauge": False,
    "max_memory_bytes": 2**28,
}
COLLECT = [
    *("collect", "--circuits", "d=3,p=0.05.stim", "--metadata_func", "auto", "--max_shots", "200", "--quiet"),
    *("--count_observable_error_combos", "--count_detection_events", "--processes", "1"),
    *("--save_resume_filepath", "labels.csv", "--decoders", "harmony_fast", "harmony_best:seed=2"),
    *("harmony_mle_7:seed=3:alphas=0.5,0.4,0.3", "harmony_vote_10:min_confidence=0.9"),
    *("harmony_correlated:discard_impossible", "harmony_tnml_4:gauge=false", "harmony_hypergraph:seed=2"),
]
# PyMatching refuses the second circuit.
COMPARE = {
    "circuits": ["d=3,p=0.05.stim", "hyperedge.stim"],
    "decoders": ["harmony_fast", "pymatching-correlated", "harmony_hypergraph:seed=2", "harmony_best"],
    "screen": ["harmony_best"],
    "max_shots": 2000,
    "out": "compare",
}
# By splitting, by sampling and exactly. The second command is cut short.
ESTIMATE = [
    *("estimate", "--circuits", "d=21,p=0.02.dem", "d=3,p=0.05.stim", "hyperedge.stim", "one_of_three.stim"),
    *("--decoders", "harmony_fast", "--relative_error", "0.5", "--processes", "1", "--quiet", "--out", "estimate"),
]
CUT_SHORT = [*ESTIMATE, "--circuits", "d=21,p=0.02.dem", "--decoders", "pymatching", "--max_seconds", "0.01"]
ONE_OF_THREE = """E(0.01) X0
ELSE_CORRELATED_ERROR(0.01) X1
ELSE_CORRELATED_ERROR(0.01) X2
X_ERROR(1e-5) 0 1 2
M 0 1 2
DETECTOR rec[-1] rec[-2]
DETECTOR rec[-2] rec[-3]
OBSERVABLE_INCLUDE(0) rec[-1]
"""
HYPEREDGE = """E(0.1) X0 X1 X2
E(0.2) X0 X1 X3
E(0.1) X2 X3 X4
E(0.25) X0 X1 X2 X4 X5
E(0.02) X0 X1 X2 X5
M 0 1 2 3 4 5
DETECTOR rec[-6]
DETECTOR rec[-5]
DETECTOR rec[-4]
DETECTOR rec[-3]
DETECTOR rec[-2]
OBSERVABLE_INCLUDE(0) rec[-1]
"""
HERALDED = """HERALDED_ERASE(0.2) 0 1 2
X_ERROR(0.02) 0 1 2
M 0 1 2
DETECTOR rec[-6]
DETECTOR rec[-5]
DETECTOR rec[-4]
DETECTOR rec[-3] rec[-2]
DETECTOR rec[-2] rec[-1]
OBSERVABLE_INCLUDE(0) rec[-1]
"""


def circuits_of(checkout):
    """Each with its number of shots."""
    families = runpy.run_path(next(checkout.glob("[st]*/**/family_circuits.py")))
    erasures = runpy.run_path(checkout / "scripts" / "benchmarks" / "erasure_circuits.py")
    return {
        **{
            model: (harmony_sinter.paper_circuit(family, distance=distance, p=p), shots)
            for model, (family, distance, p, shots) in PAPER_MODELS.items()
        },
        "colour": (families["colour_code"](5, 3, 0.012), 400),
        "bicycle": (families["bicycle_code"](1, 0.07), 400),
        "heralded": (erasures["qubit_erasures"](3, 0.01, 0.01, 0.01), 500),
    }


def is_wanted(model, label, name):
    if model in OTHER_DECODERS:
        return name in OTHER_DECODERS[model]
    if name in IMPROVING:
        return model.startswith("circuit")
    # The others never change, so one release's record of them is enough.
    is_recorded = any(label in release["decoders"] for release in RELEASES)
    return not is_recorded and model in NETWORK_MODELS.get(name, PAPER_MODELS)


def record_predictions(folder, circuits):
    """Returns the decoders, and the models that any of them decoded."""
    decoders = {name: (name, {}) for name in harmony_sinter.sinter_decoders()} | VARIANTS
    models = []
    for model, (circuit, shots) in circuits.items():
        wanted = {label: decoder for label, decoder in decoders.items() if is_wanted(model, label, decoder[0])}
        if not wanted:
            continue
        models.append(model)
        is_graphlike = model not in ("colour", "bicycle")
        text = str(circuit.detector_error_model(decompose_errors=is_graphlike, approximate_disjoint_errors=True))
        events, flips = circuit.compile_detector_sampler(seed=2).sample(shots, separate_observables=True)
        arrays = {"dem": np.frombuffer(text.encode(), np.uint8), "events": events, "flips": flips}
        for label, (name, settings) in wanted.items():
            compiled = harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(
                dem=stim.DetectorErrorModel(text)
            )
            slow = name in NETWORK_MODELS or name.endswith(("_30", "_100"))
            soft = compiled.decode_batch_soft(events[: SLOW_SHOTS if slow else shots])
            arrays[f"predictions {label}"] = soft.predictions
            arrays[f"confidence {label}"] = soft.confidence.astype(np.float32)
        np.savez_compressed(folder / f"{model}.npz", **arrays)
    return decoders, models


def record_pickles(folder, circuit):
    named = harmony_sinter.decoder("harmony_vote_7", **EVERY_SETTING)
    compiled = named.compile_decoder_for_dem(dem=circuit.detector_error_model(decompose_errors=True))
    (folder / "named.pickle").write_bytes(pickle.dumps(named))
    (folder / "compiled.pickle").write_bytes(pickle.dumps(compiled))
    (folder / "presets.pickle").write_bytes(pickle.dumps(harmony_sinter.sinter_decoders()))
    events = circuit.compile_detector_sampler(seed=1).sample(500, bit_packed=True)
    output = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    np.savez_compressed(folder / "pickled_shots.npz", events=events, output=output)


def record_improving_pickles(folder):
    """Each is named and compiled, for a model with hyperedges and one with a herald."""
    dems = [
        stim.Circuit(HYPEREDGE).detector_error_model(),
        stim.Circuit(HERALDED).detector_error_model(approximate_disjoint_errors=True),
    ]
    pickled = []
    for name, dem in itertools.product(IMPROVING, dems):
        named = harmony_sinter.decoder(name, **EVERY_SETTING)
        compiled = named.compile_decoder_for_dem(dem=dem)
        events = np.unique(dem.compile_sampler(seed=1).sample(2000, bit_packed=True)[0], axis=0)
        output = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        shots = {"dem": str(dem), "events": events.tolist(), "output": output.tolist()}
        pickled.append({"name": name, "named": named, "compiled": compiled, **shots})
    (folder / "improving.pickle").write_bytes(pickle.dumps(pickled))


def record_comparison(folder):
    (folder / "hyperedge.stim").write_text(HYPEREDGE)
    with contextlib.chdir(folder):
        rows = harmony_sinter.compare(**COMPARE)
    assert any(row.refusal for row in rows) and any(row.screened for row in rows)
    for picture in (folder / "compare").glob("*.png"):
        picture.unlink()
    return [dataclasses.asdict(row) for row in rows]


def record_estimates(folder, checkout):
    (folder / "one_of_three.stim").write_text(ONE_OF_THREE)
    chain = runpy.run_path(checkout / "scripts" / "benchmarks" / "exact_rates.py")["chain"]
    chain(21, 0.02).to_file(folder / "d=21,p=0.02.dem")
    with contextlib.chdir(folder):
        assert main(ESTIMATE) == main(CUT_SHORT) == 0
    (folder / "estimate" / "estimates.png").unlink()
    # Git ignores a database, and this takes a tenth of the room.
    work = folder / "estimate" / "work.sqlite"
    work.with_suffix(".sqlite.xz").write_bytes(lzma.compress(work.read_bytes()))
    work.unlink()
    return ESTIMATE


def record_matrix_and_stream(folder):
    matrix = harmony_sinter.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1, observables=[[1, 0, 0]])
    matrix.update_channel_probs([0.001, 0.2, 0.2])
    dem = stim.DetectorErrorModel("repeat 99 {\nerror(0.1) D0 D1 L0\nshift_detectors 1\n}")
    streaming = harmony_sinter.decoder("harmony_streaming", commit=7, buffer=3).compile_decoder_for_dem(dem=dem)
    (folder / "matrix.pickle").write_bytes(pickle.dumps(matrix))
    (folder / "streaming.pickle").write_bytes(pickle.dumps(streaming))


def record_results_folder(folder, checkout):
    flags = ["--figures", "4", "--core_hours", "0.002", "--processes", "1", "--out", folder]
    subprocess.run([sys.executable, checkout / "scripts" / "reproduce_figures.py", *flags], check=True)
    shutil.rmtree(folder / "figures")
    assert sinter.read_stats_from_csv_files(folder / "stats.csv")


def record(checkout, folder):
    folder.mkdir()
    circuit = harmony_sinter.paper_circuit("repetition", distance=3, p=0.05)
    circuit.to_file(folder / "d=3,p=0.05.stim")
    with contextlib.chdir(folder):
        assert main(COLLECT) == 0
    record_pickles(folder, circuit)
    record_improving_pickles(folder)
    record_matrix_and_stream(folder)
    record_results_folder(folder / "results", checkout)
    decoders, models = record_predictions(folder, circuits_of(checkout))
    release = {
        "names": public_names(),
        "commands": command_flags(),
        "presets": list(harmony_sinter.sinter_decoders()),
        "decoders": decoders,
        "models": models,
        "pickled_settings": EVERY_SETTING,
        "collect": COLLECT,
        "compare": COMPARE,
        "compared": {f"{row['circuit']} {row['decoder']}": row for row in record_comparison(folder)},
        "estimate": record_estimates(folder, checkout),
    }
    for lock in folder.rglob(".*.lock"):
        lock.unlink()
    sections = ",\n".join(f"{json.dumps(key)}: {_one_entry_a_line(value)}" for key, value in release.items())
    (folder / "release.json").write_text(f"{{\n{sections}\n}}\n")


def _one_entry_a_line(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(each)}" for key, each in value.items()) + "\n}"


if __name__ == "__main__":
    record(*(pathlib.Path(word).resolve() for word in sys.argv[1:]))
