"""Records what the installed release writes and predicts: `python record_release.py CHECKOUT FOLDER`.

CHECKOUT is a clone at that release, for its scripts. A recorded folder is never rewritten.
"""

import contextlib
import json
import pathlib
import pickle
import shutil
import subprocess
import sys

import numpy as np
import sinter
import stim
from release_interface import command_flags, public_names

import harmony_sinter
from harmony_sinter._cli.main import main

# Noisy enough that decoders often disagree. Each is a family, distance, p and number of shots.
MODELS = {
    "repetition": ("repetition", 7, 0.05, 300),
    "phenomenological": ("phenomenological", 5, 0.04, 300),
    "circuit_d3": ("circuit", 3, 0.008, 500),
    "circuit_d5": ("circuit", 5, 0.008, 200),
}
# Each is a name and its settings, beside the presets.
VARIANTS = {
    "harmony_mle_7:alphas=0.5,0.4,0.3:seed=3": ("harmony_mle_7", {"seed": 3, "alphas": (0.5, 0.4, 0.3)}),
    "harmony_layered_2_9": ("harmony_layered_2_9", {}),
    "harmony_tnml_4:gauge=false": ("harmony_tnml_4", {"gauge": False}),
    "harmony_fast:seed=5": ("harmony_fast", {"seed": 5}),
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
    *("harmony_correlated:discard_impossible", "harmony_tnml_4:gauge=false"),
]


def record_predictions(folder):
    decoders = {name: (name, {}) for name in harmony_sinter.sinter_decoders()} | VARIANTS
    for model, (family, distance, p, shots) in MODELS.items():
        circuit = harmony_sinter.paper_circuit(family, distance=distance, p=p)
        text = str(circuit.detector_error_model(decompose_errors=True))
        events, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
        arrays = {"dem": np.frombuffer(text.encode(), np.uint8), "events": events, "flips": flips}
        for label, (name, settings) in decoders.items():
            if model not in NETWORK_MODELS.get(name, MODELS):
                continue
            compiled = harmony_sinter.decoder(name, **settings).compile_decoder_for_dem(
                dem=stim.DetectorErrorModel(text)
            )
            slow = name in NETWORK_MODELS or name.endswith(("_30", "_100"))
            soft = compiled.decode_batch_soft(events[: SLOW_SHOTS if slow else shots])
            arrays[f"predictions {label}"] = soft.predictions
            arrays[f"confidence {label}"] = soft.confidence.astype(np.float32)
        np.savez_compressed(folder / f"{model}.npz", **arrays)
    return decoders


def record_pickles(folder, circuit):
    named = harmony_sinter.decoder("harmony_vote_7", **EVERY_SETTING)
    compiled = named.compile_decoder_for_dem(dem=circuit.detector_error_model(decompose_errors=True))
    (folder / "named.pickle").write_bytes(pickle.dumps(named))
    (folder / "compiled.pickle").write_bytes(pickle.dumps(compiled))
    (folder / "presets.pickle").write_bytes(pickle.dumps(harmony_sinter.sinter_decoders()))
    events = circuit.compile_detector_sampler(seed=1).sample(500, bit_packed=True)
    output = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    np.savez_compressed(folder / "pickled_shots.npz", events=events, output=output)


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
    record_results_folder(folder / "results", checkout)
    release = {
        "names": public_names(),
        "commands": command_flags(checkout),
        "presets": list(harmony_sinter.sinter_decoders()),
        "decoders": record_predictions(folder),
        "models": list(MODELS),
        "pickled_settings": EVERY_SETTING,
        "collect": COLLECT,
    }
    sections = ",\n".join(f"{json.dumps(key)}: {_one_entry_a_line(value)}" for key, value in release.items())
    (folder / "release.json").write_text(f"{{\n{sections}\n}}\n")


def _one_entry_a_line(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(each)}" for key, each in value.items()) + "\n}"


if __name__ == "__main__":
    record(*(pathlib.Path(word).resolve() for word in sys.argv[1:]))
