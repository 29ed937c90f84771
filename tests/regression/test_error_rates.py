import dataclasses
import functools
import math
from unittest import mock

import error_rate_checks as checks
import numpy as np
import pytest
import scipy.stats
from compiling import compiled

from harmony_sinter._decoders.hypergraph.effort import CAREFUL, QUICK
from harmony_sinter._decoders.matching import members, priors
from harmony_sinter._decoders.search import best, effort, gated
from harmony_sinter._model.ragged import Ragged

SEED = 2024


@functools.cache
def counts_of(name):
    case = checks.CASES[name]
    return checks.measure(case, case.shots, SEED)


@pytest.mark.parametrize("name", checks.CASES)
def test_failures_stay_inside_their_bands(name):
    assert checks.outside_bands(counts_of(name), checks.read_references()[name]) == []


@pytest.mark.parametrize("name", checks.CASES)
def test_the_papers_orderings_hold(name):
    assert checks.broken_orderings(checks.CASES[name], counts_of(name)) == []


@pytest.mark.parametrize(
    ("name", "level"),
    [("circuit-exact", "least"), ("circuit-usual-effort", "between"), ("circuit-most-effort", "most")],
)
def test_the_cases_reach_each_effort_of_harmony_fast(name, level):
    with mock.patch.object(gated, "choose_effort", wraps=effort.choose_effort) as choose:
        chosen = compiled(checks.FAST, checks.model_of(checks.CASES[name].circuit()))._runner.engine.effort
    walk_length = choose.call_args.args[0]
    extremes = {
        effort.choose_effort(walk_length, lambda _, work=work: work): extreme
        for extreme, work in (("least", math.inf), ("most", 1e-9))
    }
    assert extremes.get(chosen, "between") == level


@pytest.mark.parametrize(("name", "expected"), [("colour", QUICK), ("colour-careful", CAREFUL)])
def test_the_cases_reach_each_effort_on_hypergraphs(name, expected):
    assert compiled(checks.FAST, checks.model_of(checks.CASES[name].circuit()))._runner.engine.effort == expected


@pytest.mark.parametrize("name", ["phenomenological-slow", "circuit-slow"])
def test_the_cases_reach_the_tensor_network_of_harmony_best(name):
    case = dataclasses.replace(checks.CASES[name], decoders=(checks.BEST,), anchor=checks.BEST)
    with mock.patch.object(best, "_overrule", wraps=best._overrule) as overrule:
        checks.measure(case, 300, SEED)
    assert sum(len(call.args[1]) for call in overrule.call_args_list) > 10


def test_false_alarms_are_negligible():
    chance = 0
    for name, reference in checks.read_references().items():
        case = checks.CASES[name]
        chance += checks.FALSE_ALARM * (2 * len(reference) + len(case.decoders))
        for better, worse in case.wins:
            scale = case.shots / reference["shots"]
            wins, losses = (scale * reference[checks.only(*pair)] for pair in ((worse, better), (better, worse)))
            chance += scipy.stats.skellam.cdf(0, wins, losses)
    assert chance < 1e-5


@pytest.mark.parametrize("reference", [0, 40, 12_000])
def test_band_is_fishers_exact_test(reference):
    def one_sided(count):
        table = [[count, 20_000 - count], [reference, 200_000 - reference]]
        return min(scipy.stats.fisher_exact(table, side).pvalue for side in ("less", "greater"))

    low, high = checks.band(reference, 200_000, 20_000)
    assert min(one_sided(low), one_sided(high)) >= checks.FALSE_ALARM > one_sided(high + 1)
    assert low == 0 or one_sided(low - 1) < checks.FALSE_ALARM


def test_a_decoder_that_beats_maximum_likelihood_is_noticed():
    case = dataclasses.replace(checks.CASES["repetition"], decoders=(checks.MWPM, checks.EXACT), wins=())
    counts = {checks.only(checks.EXACT, checks.MWPM): 300, checks.only(checks.MWPM, checks.EXACT): 150}
    assert len(checks.broken_orderings(case, counts)) == 1


def alter_arrays(monkeypatch, changes):
    lay_out = members.lay_out
    monkeypatch.setattr(members, "lay_out", lambda graph: dataclasses.replace(lay_out(graph), **changes(graph)))


def no_reweighting(monkeypatch):
    def nothing_implied(graph):
        empty = Ragged.from_lengths(np.zeros(len(graph.edges), dtype=int), graph.implied.values[:0])
        return {"implied": empty, "implied_weights": np.zeros(0)}

    alter_arrays(monkeypatch, nothing_implied)


def no_perturbation(monkeypatch):
    uniform_shifts = priors.uniform_shifts
    monkeypatch.setattr(priors, "uniform_shifts", lambda alpha: uniform_shifts(0))


def no_lifting(monkeypatch):
    def each_edge_is_its_own_error(graph):
        single = np.flatnonzero(graph.decompositions.lengths == 1)
        return {
            "decompositions": graph.decompositions.take(single),
            "decomposition_errors": graph.decomposition_mechanisms[single],
            "decomposition_probabilities": graph.decomposition_probabilities[single],
        }

    alter_arrays(monkeypatch, each_edge_is_its_own_error)


@pytest.mark.parametrize(
    ("sabotage", "victim"),
    [(no_reweighting, checks.CORRELATED), (no_perturbation, checks.MLE), (no_lifting, checks.MLE)],
)
def test_the_check_has_teeth(monkeypatch, sabotage, victim):
    sabotage(monkeypatch)
    case = checks.CASES["phenomenological"]
    case = dataclasses.replace(case, decoders=(checks.MWPM, checks.CORRELATED, victim), wins=())
    complaints = checks.outside_bands(
        checks.measure(case, case.shots, SEED), checks.read_references()["phenomenological"]
    )
    assert any(victim in complaint for complaint in complaints)
    # Plain matching uses none of the three, so the complaints are about the sabotage.
    assert not any(complaint.startswith(f"{checks.MWPM}:") for complaint in complaints)
