"""The effort of harmony_fast follows a model's structure and noise, by the rules that scripts/tune.py fits."""

import dataclasses
import json

import pytest
from compiling import compiled

import harmony_sinter
import tune
from benchmarks.family_circuits import colour_code
from harmony_sinter._decoders.compiled import members_run
from harmony_sinter._decoders.search import effort
from harmony_sinter._files.models import model_of

CODES = {
    "surface": lambda rounds, p: harmony_sinter.paper_circuit("circuit", distance=5, p=p, rounds=rounds),
    "colour": lambda rounds, p: colour_code(5, rounds, p),
}


def members_per_round(code, rounds, p):
    dem = model_of(CODES[code](rounds, p))
    events = dem.compile_sampler(seed=1).sample(8000 // rounds, bit_packed=True)[0]
    return members_run(compiled("harmony_fast", dem), events).mean() / rounds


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
    short, long, quiet = (members_per_round(code, *each) for each in ((10, 0.003), (200, 0.003), (10, 0.0005)))
    assert long / 2 < short < 2 * long and quiet < short / 4
