import io
import pathlib
import re
import subprocess
import sys
import sysconfig

import pytest
import sinter

import harmony_sinter
from harmony_sinter._cli import selection
from harmony_sinter._cli.main import build_parser

SINTER = str(pathlib.Path(sysconfig.get_path("scripts"), "sinter"))
BASE = "collect --quiet --processes 1"
# Every error flips three detectors, so no matcher can take it.
UNMATCHABLE = """
    X_ERROR(0.2) 0
    M 0
    DETECTOR rec[-1]
    DETECTOR rec[-1]
    DETECTOR rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-1]
"""


def by_decoder(source):
    return {stats.decoder: stats for stats in sinter.read_stats_from_csv_files(source)}


def labels(words):
    args = build_parser().parse_args(f"collect --circuits c --max_shots 1 --decoders {words}".split())
    return [choice.label for choice in selection.choose(args.decoders, args)]


@pytest.mark.smoke
def test_any_valid_name_collects_correct_statistics(cli, circuit):
    names = ["vacuous", "pymatching", "harmony_mle_7", "harmony_fast", "harmony_vote_5:min_confidence=1"]
    result = cli("collect --circuits c.stim --max_shots 5e3 --processes 2 --decoders", *names)
    stats = by_decoder(io.StringIO(result.out))
    assert {name: row.shots for name, row in stats.items()} == dict.fromkeys(names, 5000)
    # Of 5,000 shots, about 630 flip the observable and matching gets about 150 wrong.
    assert stats["vacuous"].errors > 480
    assert all(30 < stats[name].errors < 280 for name in names[1:])
    assert [name for name in names if stats[name].discards] == [names[-1]]
    assert "Finished 5 of 5 tasks" in result.err


@pytest.mark.smoke
def test_we_resume_what_stock_sinter_began(cli):
    # A probability that Stim rounds when it prints the circuit, which the strong id depends on.
    pathlib.Path("d=1.stim").write_text(
        "X_ERROR(0.123456789) 0 1\nM 0 1\nDETECTOR(0) rec[-1]\nDETECTOR(1) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]"
    )
    flags = [
        *("collect", "--circuits", "d=1.stim", "--decoders", "harmony_correlated", "--processes", "1", "--quiet"),
        *("--custom_decoders_module_function", "harmony_sinter:sinter_decoders", "--metadata_func", "auto"),
        *("--postselected_detectors_predicate", "coords[0] == metadata['d']", "--count_detection_events"),
        *("--postselected_observables_predicate", "index == 1", "--save_resume_filepath", "stats.csv"),
    ]
    subprocess.run([SINTER, *flags, "--max_shots", "300"], check=True)
    with open("stats.csv", "a") as file:
        file.write("       100,       3,")
    result = cli("", *flags, "--max_shots", 1000, "--also_print_results_to_stdout")
    assert "half-written" in result.err
    assert by_decoder(io.StringIO(result.out))["harmony_correlated"].shots == 700
    (total,) = sinter.read_stats_from_csv_files("stats.csv")
    assert (total.shots, total.errors, total.custom_counts["detectors_checked"]) == (1000, 0, 2000)
    assert 60 < total.discards < 200


@pytest.mark.parametrize("command", ["collect", "predict"])
def test_every_flag_of_sinter_is_taken(cli, capfd, command):
    theirs = subprocess.run([SINTER, command, "--help"], capture_output=True, text=True, check=True).stdout
    with pytest.raises(SystemExit):
        cli(f"{command} --help")
    flags = [set(re.findall(r"^  (--\w+)", text, re.MULTILINE)) for text in (theirs, capfd.readouterr().out)]
    assert len(flags[0]) > 8
    assert flags[0] <= flags[1]


def test_a_pattern_skips_pairs_that_cannot_run(cli):
    pathlib.Path("hyper.stim").write_text(UNMATCHABLE)
    result = cli("collect --processes 2 --circuits hyper.stim --max_shots 200 --decoders harmony_mw* harmony_tnml_e*")
    assert result.status == 0
    assert "warning: Skipping harmony_mwpm on hyper.stim" in result.err
    stats = by_decoder(io.StringIO(result.out))
    assert {name: (row.shots, row.errors) for name, row in stats.items()} == {"harmony_tnml_exact": (200, 0)}


def test_patterns_expand_over_the_presets_without_repeats():
    assert labels("harmony_fast harmony_*") == list(harmony_sinter.sinter_decoders())
    assert labels("pymatching harmony_mle_1?") == ["pymatching", "harmony_mle_10"]


def test_labels_hold_exactly_the_settings_that_change_results():
    assert labels("pymatching harmony_mwpm harmony_mle_3 harmony_tnml_4 --seed 2 --gauge false") == [
        "pymatching",
        "harmony_mwpm",
        "harmony_mle_3:seed=2",
        "harmony_tnml_4:gauge=false",
    ]
    assert labels("harmony_tnml_4 harmony_fast harmony_best:gauge=false --seed 0 --max_memory_bytes 1e9") == [
        "harmony_tnml_4:max_memory_bytes=1000000000",
        "harmony_fast",
        "harmony_best:gauge=false:max_memory_bytes=1000000000",
    ]
    # Stored files depend on this spelling.
    label = "harmony_mle_3:alphas=1,0.5,0:discard_impossible=true:min_confidence=0.9:seed=5"
    assert labels("harmony_mle_3:seed=5 --seed 1 --min_confidence .90 --alphas 1.0,.5,0 --discard_impossible") == [
        label
    ]
    assert labels(label) == [label]


def test_a_failure_in_a_custom_decoder_is_one_message(cli, circuit, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    pathlib.Path("broken_decoders.py").write_text(
        "import sinter\n"
        "class Broken(sinter.Decoder):\n"
        "    def compile_decoder_for_dem(self, *, dem):\n"
        "        raise KeyError('no licence')\n"
        "def make():\n"
        "    return {'broken': Broken()}\n"
    )
    flags = "--decoders broken --custom_decoders_module_function broken_decoders:make"
    assert "no licence" in cli(f"{BASE} --circuits c.stim --max_shots 9 {flags}").error()


def test_predicates_may_use_math(cli, circuit):
    flags = "--decoders vacuous --postselected_detectors_predicate math.isfinite(coords[0])"
    stats = by_decoder(io.StringIO(cli(f"{BASE} --circuits c.stim --max_shots 500 {flags}").out))["vacuous"]
    assert stats.discards > 200


def test_observable_zero_can_be_postselected(cli, circuit):
    flags = "--decoders vacuous --postselected_observables_predicate index==0"
    stats = by_decoder(io.StringIO(cli(f"{BASE} --circuits *.stim --max_shots 500 {flags}").out))["vacuous"]
    assert stats.errors == 0
    assert stats.discards > 20


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--decoders harmony_corelated", "Did you mean 'harmony_correlated'"),
        ("--decoders pymaching", "Did you mean 'pymatching'"),
        ("--decoders harmony_mle_0", "ensemble size"),
        ("--decoders harmony_x*", "matches no decoder"),
        ("--decoders c.stim", "Quote patterns"),
        ("--decoders harmony_fast:sed=1", "Did you mean 'seed'"),
        ("--decoders harmony_mwpm:seed=1", "harmony_mwpm has no setting seed"),
        ("--decoders pymatching:seed=1", "takes no settings"),
        ("--alphas 1,2", "three numbers"),
        ("--max_shots 1.5", "whole number"),
        ("--processes 0", "--processes"),
        ("--circuits missing.stim", "missing.stim: No such file"),
        ("--circuits hyper.stim", "Cannot run harmony_mwpm on hyper.stim"),
        ("--circuits hyper.stim --decoders harmony_mw*", "None of the decoders"),
        ("--circuits random.stim", "non-deterministic"),
        ("--circuits c.stim ./c.stim --metadata_func 0", "same circuit and metadata"),
        ("--metadata_func auto", "c.stim: --metadata_func"),
        ("--metadata_func {", "not a Python expression"),
        ("--metadata_func {1}", "not JSON"),
        ("--postselected_detectors_predicate coords[9]", "IndexError"),
        ("--custom_decoders_module_function nowhere:make", "Cannot load decoders"),
        ("--allowed_cpu_affinity_ids 0.5", "takes integers"),
        ("--decoders perfectionist --count_detection_events", "sampler"),
        ("--save_resume_filepath c.stim", "not sinter's CSV"),
        ("--custom_error_count_key detection_event --count_detection_events", "count detection_events"),
        ("--custom_error_count_key detection_events", "With count_detection_events"),
        ("--custom_error_count_key obs_mistake_mask=E_ --count_observable_error_combos", "for each observable"),
        ("--dask_scheduler unused", "--processes does not apply"),
    ],
)
def test_a_mistake_gets_one_clear_message(cli, circuit, flags, message):
    pathlib.Path("hyper.stim").write_text(UNMATCHABLE)
    pathlib.Path("random.stim").write_text("H 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert message in cli(f"{BASE} --circuits c.stim --max_shots 9 --decoders harmony_mwpm {flags}").error()


def test_dask_is_needed_only_for_a_cluster(cli, circuit, monkeypatch):
    code = "import sys, harmony_sinter._cli.main; assert not {'dask', 'distributed', 'cloudpickle'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = cli("collect --circuits c.stim --max_shots 9 --decoders vacuous --dask_scheduler unused")
    assert "needs Dask" in result.error()


@pytest.mark.smoke
def test_decoders_are_listed_with_meanings(cli):
    assert re.search(r"harmony_mle_N +N perturbed", cli("decoders").out)
    assert cli("decoders --presets").out.split() == list(harmony_sinter.sinter_decoders())
