"""One run's curve of failures against discards, beside decoders that really discard."""

import collections

import numpy as np
import pytest
import sinter

import harmony_sinter
from harmony_sinter._compare import groups, post_selection, screening
from harmony_sinter._compare.post_selection import ConfidenceSampler, Curve
from harmony_sinter._sampling.adapter import Answer, processor_seconds
from harmony_sinter._sampling.shots import Shots

CIRCUIT = harmony_sinter.paper_circuit("repetition", distance=3, p=0.03, rounds=3)


def stored(folder):
    return {row.decoder: row for row in sinter.read_stats_from_csv_files(folder / "stats.csv")}


def at(curve, threshold):
    return [point for point in curve.points if point.min_confidence <= threshold][-1]


def test_each_point_is_what_that_min_confidence_gives_on_the_same_shots(tmp_path, monkeypatch):
    monkeypatch.setattr(post_selection, "_FREE_SECONDS", 1e3)
    cases = [("harmony_fast", 0.9), ("harmony_fast", 0.95), ("harmony_vote_10", 0.7), ("harmony_vote_10", 1)]
    picky = [f"{name}:min_confidence={threshold}" for name, threshold in cases]
    task = sinter.Task(circuit=CIRCUIT, postselection_mask=np.uint8([1]))
    decoders = ["pymatching", "harmony_correlated", "harmony_fast", "harmony_vote_10", *picky]
    harmony_sinter.compare(task, decoders, max_shots=3000, out=tmp_path)
    rows = stored(tmp_path)
    for (name, threshold), label in zip(cases, picky, strict=True):
        point, real = at(Curve.read(rows[name].custom_counts), threshold), rows[label]
        assert real.discards > rows[name].discards > 0
        assert (point.failures, point.kept) == (real.errors, 3000 - real.discards)
        assert point.discarded == pytest.approx(real.discards / 3000)
    table = (tmp_path / "post_selection.txt").read_text()
    assert "harmony_fast on 3,000 shots" in table and "~" not in table
    assert "pymatching" not in table and "harmony_correlated" not in table
    assert (tmp_path / "post_selection.png").read_bytes().startswith(b"\x89PNG")

    harmony_sinter.compare(task, decoders[:2], max_shots=0, out=tmp_path)
    assert not list(tmp_path.glob("post_selection*"))


def test_a_costly_confidence_is_sampled_within_its_share_of_the_time(monkeypatch):
    clock = [0.0]

    def confidence(events):
        clock[0] += 5e-3 * len(events)
        return np.where(events[:, 0], 0.6, 1)

    monkeypatch.setattr(post_selection, "processor_seconds", lambda: clock[0])
    rng, sampler, counts = np.random.default_rng(1), ConfidenceSampler(confidence), collections.Counter()
    events = (np.arange(10_000) < 2000).astype(np.uint8)[:, None]
    failures = 0
    for _ in range(20):
        flips = events & (rng.random(events.shape) < 0.01)
        failures += int(flips.sum())
        counts.update(sampler.count(Shots(events, events, flips), Answer(0 * events, np.zeros(10_000, bool), 10.0)))
    assert clock[0] - 5e-3 * failures == pytest.approx(1 + 0.1 * 200, rel=0.01)
    everything, confident = Curve.read(counts).points
    assert (everything.discarded, everything.failures, confident.failures) == (0, failures, 0)
    assert confident.discarded == pytest.approx(0.2, abs=0.035)


def test_confidences_are_not_in_the_time_per_shot(tmp_path, monkeypatch):
    def slow(_adapter, _detectors, events):
        end = processor_seconds() + 3e-4 * len(events)
        while processor_seconds() < end:
            pass
        return np.ones(len(events))

    monkeypatch.setattr(groups, "_confidence", slow)
    (row,) = harmony_sinter.compare(CIRCUIT, ["harmony_fast"], max_shots=2000, out=tmp_path)
    stats = stored(tmp_path)["harmony_fast"]
    assert stats.custom_counts["confidence 1:right"] > 1000
    assert row.seconds_per_shot < 1e-4 and stats.seconds < 0.2


def test_a_folder_without_confidences_resumes_and_its_curve_covers_the_new_shots(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(ConfidenceSampler, "count", lambda *_: {})
        (before,) = harmony_sinter.compare(CIRCUIT, ["harmony_fast"], max_shots=1000, out=tmp_path)
    (after,) = harmony_sinter.compare(CIRCUIT, ["harmony_fast"], max_shots=1500, out=tmp_path)
    curve = Curve.read(stored(tmp_path)["harmony_fast"].custom_counts)
    assert (after.shots, curve.shots, curve.points[0].failures) == (1500, 500, after.failures - before.failures)


def test_a_screened_decoders_curve_is_a_fair_estimate(tmp_path):
    twin = {"twin": harmony_sinter.decoder("harmony_fast")}
    quiet = harmony_sinter.paper_circuit("repetition", distance=5, p=0.02, rounds=2)
    options = {"screen": ["twin"], "custom_decoders": twin, "max_shots": 100_000, "out": tmp_path}
    _, row = harmony_sinter.compare(quiet, ["harmony_fast", "twin"], **options)
    counts = stored(tmp_path)["harmony_fast"].custom_counts
    counted, estimated = (at(Curve.read(each), 0.99) for each in (counts, screening.read_counts(counts, "twin")))
    assert row.decoded_shots < 50_000
    assert Curve.read(screening.read_counts(counts, "twin")).points[0].discarded == 0
    assert estimated.failures == counted.failures
    assert estimated.discarded == pytest.approx(counted.discarded, rel=0.3)
    assert f"~{row.estimated_failures}" in (tmp_path / "post_selection.txt").read_text()
