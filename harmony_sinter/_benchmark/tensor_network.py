"""The tensor-network decoders' targets: agreement on hardware data, convergence, speed and scaling."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import sinter
import stim

from harmony_sinter._benchmark.rows import Row
from harmony_sinter._decoding.compiled import CompiledDecoder
from harmony_sinter._decoding.events import pack
from harmony_sinter._experiments.circuits import Family, paper_circuit, paper_rounds
from harmony_sinter._names import decoder

_SEED = 2401
_SLICES = 5


def measure(data_dir: Path | None, scale: float = 1.0) -> Iterator[Row]:
    """Skips the hardware data if `data_dir` is None."""

    def shots(count: int) -> int:
        return max(2 * _SLICES, round(count * scale))

    yield _speed("repetition", 11, 0.05, "harmony_tnml_exact", "pymatching", 200, shots(2000))
    yield _speed("phenomenological", 9, 0.04, "harmony_tnml_8", "pymatching-correlated", 2000, shots(100))
    yield _scaling("repetition", 11, 0.05, "harmony_tnml_exact", shots(400))
    yield _scaling("phenomenological", 5, 0.04, "harmony_tnml_8", shots(100))
    yield from _convergence(shots(500))
    if data_dir is not None:
        folder = data_dir / "sycamore"
        yield from _sycamore(folder / "surface_code_bX_d3_r05_center_3_5", 3, "exact", shots(50_000), 0.001, None)
        yield from _sycamore(folder / "surface_code_bX_d5_r05_center_5_5", 5, "16", shots(10_000), 0.02, 1.01)


def _compiled(name: str, dem: stim.DetectorErrorModel) -> CompiledDecoder:
    compiled = decoder(name).compile_decoder_for_dem(dem=dem)
    assert isinstance(compiled, CompiledDecoder)
    return compiled


def _experiment(
    family: Family, distance: int, p: float, shots: int, rounds: int | None = None
) -> tuple[stim.DetectorErrorModel, np.ndarray]:
    circuit = paper_circuit(family, distance=distance, p=p, rounds=rounds)
    events = circuit.compile_detector_sampler(seed=_SEED).sample(shots)
    return circuit.detector_error_model(decompose_errors=True), events


def _seconds_per_shot(*jobs: tuple[sinter.CompiledDecoder, np.ndarray]) -> list[float]:
    """The jobs take turns, a slice at a time, so that a busy spell on the machine slows them alike."""
    totals = [0.0] * len(jobs)
    for compiled, events in jobs:
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=pack(events[:1]))
    for turn in range(_SLICES):
        for index, (compiled, events) in enumerate(jobs):
            packed = pack(np.array_split(events, _SLICES)[turn])
            start = time.process_time()
            compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
            totals[index] += (time.process_time() - start) / len(events)
    return totals


def _speed(family: Family, distance: int, p: float, name: str, peer: str, limit: float, shots: int) -> Row:
    # The peer gets more shots, so that its time is not all overhead.
    dem, events = _experiment(family, distance, p, 20 * shots)
    baseline = sinter.BUILT_IN_DECODERS[peer].compile_decoder_for_dem(dem=dem)
    ours, theirs = _seconds_per_shot((_compiled(name, dem), events[:shots]), (baseline, events))
    counts = f"{ours * 1e3:.3g} ms against {theirs * 1e3:.3g} ms a shot, {shots:,} shots"
    return Row(f"{family} d={distance} p={p}", name, f"time / {peer}", ours / theirs, limit, counts)


def _scaling(family: Family, distance: int, p: float, name: str, shots: int) -> Row:
    """Linear time gives about 1, and quadratic 10. The first and last rounds are cheap, which favours the short run."""
    rounds = paper_rounds(family, distance)
    models = [_experiment(family, distance, p, shots, count) for count in (rounds, 10 * rounds)]
    short, long = _seconds_per_shot(*((_compiled(name, dem), events) for dem, events in models))
    counts = f"{long * 1e3:.3g} ms at {10 * rounds} rounds, {short * 1e3:.3g} ms at {rounds}, {shots:,} shots"
    return Row(f"{family} d={distance} p={p}", name, "time per round, 10x rounds / 1x", long / short / 10, 1.5, counts)


def _convergence(shots: int) -> Iterator[Row]:
    """The hardest shots are those whose likelihood ratio at the small bond is nearest 1."""
    dem, events = _experiment("phenomenological", 9, 0.04, shots)

    def log_ratios(name: str, chosen: np.ndarray) -> np.ndarray:
        table = _compiled(name, dem).decode_batch_soft(chosen).class_probabilities
        assert table is not None
        return np.diff(np.log(np.maximum(table, 1e-300)))[:, 0]

    small = log_ratios("harmony_tnml_8", events)
    hardest = np.argsort(np.abs(small), kind="stable")[: shots // 5]
    errors = np.abs(small[hardest] - log_ratios("harmony_tnml_40", events[hardest]))
    counts = f"hardest {len(hardest)} of {shots} shots; nine in ten under {np.quantile(errors, 0.9):.2g}"
    quantity = "median error of log-likelihood ratio against CHI=40"
    yield Row("phenomenological d=9 p=0.04", "harmony_tnml_8", quantity, float(np.median(errors)), 0.1, counts)


def _sycamore(
    folder: Path, distance: int, bond: str, shots: int, max_differing: float, max_failure_ratio: float | None
) -> Iterator[Row]:
    """Each half of the shots is decoded with the model that was fitted to the other half."""
    name, case = f"harmony_tnml_{bond}", f"Sycamore d={distance}, 5 rounds"
    models = [stim.DetectorErrorModel.from_file(folder / f"pij_from_{x}.dem") for x in ("odd_for_even", "even_for_odd")]
    path, count = folder / "detection_events.b8", models[0].num_detectors
    events = stim.read_shot_data_file(path=path, format="b8", num_detectors=count)[:shots]
    shots = len(events)
    actual, shipped = (
        stim.read_shot_data_file(path=folder / f"obs_flips_{source}.01", format="01", num_observables=1)[:shots]
        for source in ("actual", "predicted_by_tensor_network_contraction")
    )
    predictions, flagged = np.empty_like(actual), 0
    for parity, dem in enumerate(models):
        soft = _compiled(name, dem).decode_batch_soft(events[parity::2])
        predictions[parity::2] = soft.predictions
        flagged += int(np.count_nonzero(soft.confidence == 0))
    differing = int((predictions != shipped).sum())
    ours, theirs = int((predictions != actual).sum()), int((shipped != actual).sum())
    counts = f"{differing:,} of {shots:,} shots; {flagged} flagged"
    yield Row(case, name, "share differing from shipped tensor network", differing / shots, max_differing, counts)
    counts = f"{ours:,} against {theirs:,} in {shots:,} shots"
    yield Row(case, name, "failures / shipped tensor network", ours / max(theirs, 1), max_failure_ratio, counts)
