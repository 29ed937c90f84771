"""The effort of harmony_fast follows a model's structure and noise, by the rules that scripts/tune.py fits."""

import dataclasses
import json

import pytest
from compiling import compiled

import harmony_sinter
import tune
from benchmarks.family_circuits import colour_code
from harmony_sinter._decoders.search import effort
from harmony_sinter._files.models import model_of

CODES = {
    "surface": lambda rounds, p: harmony_sinter.paper_circuit("circuit", distance=5, p=p, rounds=rounds),
    "colour": lambda rounds, p: colour_code(5, rounds, p),
}


def effort_for(code, rounds, p):
    return compiled("harmony_fast", model_of(CODES[code](rounds, p)))._runner.engine.effort


@pytest.mark.parametrize("name", tune.KINDS)
def test_the_rules_are_those_that_the_stored_measurements_give(name):
    kind, stored, rule = tune.KINDS[name], json.loads(tune.STORE.read_text()), getattr(effort, name)
    measured = [stored[f"{name}: {circuit}"] for circuit in kind.circuits]
    fitted, loss = tune.fit(kind, measured), tune.total_loss(kind, measured)
    assert (rule.close_call, rule.steps_per_length) == (fitted.close_call, fitted.steps_per_length)
    # The minimum is flat, so optimisers stop at slightly different numbers.
    assert loss(rule) < loss(fitted) + 0.002
    assert loss(dataclasses.replace(rule, gate=(rule.gate[0] + 0.5, *rule.gate[1:]))) > loss(fitted) + 0.002


@pytest.mark.many_shots
@pytest.mark.parametrize("code", CODES)
def test_effort_follows_the_noise_and_not_the_rounds(code):
    short, long, quiet = effort_for(code, 10, 0.003), effort_for(code, 200, 0.003), effort_for(code, 10, 0.0005)
    assert (long.gate, long.members) == pytest.approx((short.gate, short.members), rel=0.15)
    by_noise = max(abs(quiet.gate / short.gate - 1), abs(quiet.members / short.members - 1))
    by_rounds = max(abs(long.gate / short.gate - 1), abs(long.members / short.members - 1))
    assert by_noise > by_rounds
