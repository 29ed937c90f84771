import dataclasses
import functools
from unittest import mock

import error_rate_checks as checks
import pytest
import scipy.stats

from harmony_sinter._decoders import model_arrays
from harmony_sinter._decoders.matching import ensembles, members
from harmony_sinter._decoders.search import best
from harmony_sinter._decoders.settings import Settings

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


@pytest.mark.parametrize("name", checks.CASES)
def test_each_shot_counts_once_for_each_pair(name):
    for counts in (counts_of(name), checks.read_references()[name]):
        for a, b in checks.CASES[name].pairs:
            assert counts[a] - counts[checks.only(a, b)] == counts[b] - counts[checks.only(b, a)] >= 0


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
    counts = checks.measure(case, 3 * case.shots, SEED)
    assert checks.broken_orderings(case, counts) == []
    # With the names swapped, matching stands where maximum likelihood should.
    one, other = checks.only(checks.EXACT, checks.MWPM), checks.only(checks.MWPM, checks.EXACT)
    assert len(checks.broken_orderings(case, {**counts, one: counts[other], other: counts[one]})) == 1


def without(part):
    ablated = functools.partial(model_arrays.ModelArrays, ablated=(part,))
    return lambda monkeypatch: monkeypatch.setattr(model_arrays, "ModelArrays", ablated)


def no_perturbation(monkeypatch):
    monkeypatch.setattr(ensembles, "Matchers", lambda graph, _: members.Matchers(graph, Settings(alphas=(0, 0, 0))))


@pytest.mark.parametrize(
    ("sabotage", "victim"),
    [(without("second_pass"), checks.CORRELATED), (no_perturbation, checks.MLE), (without("lifting"), checks.MLE)],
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
