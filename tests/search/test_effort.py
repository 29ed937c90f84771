"""The effort of harmony_fast follows a model's noise, and harmony_best's is never less."""

import pytest
from compiling import compiled

import harmony_sinter
from benchmarks.family_circuits import colour_code
from harmony_sinter._decoders.compiled import members_run
from harmony_sinter._files.models import model_of

CODES = {
    "surface": lambda rounds, p: harmony_sinter.paper_circuit("circuit", distance=5, p=p, rounds=rounds),
    "colour": lambda rounds, p: colour_code(5, rounds, p),
}


def members_per_round(code, rounds, p):
    dem = model_of(CODES[code](rounds, p))
    events = dem.compile_sampler(seed=1).sample(8000 // rounds, bit_packed=True)[0]
    return members_run(compiled("harmony_fast", dem), events).mean() / rounds


@pytest.mark.many_shots
@pytest.mark.parametrize("code, distance, p", [("surface", 13, 0.006), ("surface", 13, 0.001), ("colour", 5, 0.003)])
def test_harmony_best_never_searches_less(code, distance, p):
    circuit = (
        harmony_sinter.paper_circuit("circuit", distance=distance, p=p, rounds=4)
        if code == "surface"
        else CODES[code](4, p)
    )
    dem = model_of(circuit)
    events = dem.compile_sampler(seed=1).sample(200, bit_packed=True)[0]
    fast, best = (compiled(name, dem) for name in ("harmony_fast", "harmony_best"))
    usual, thorough = (getattr(each._runner.engine, "search", each._runner.engine).effort for each in (fast, best))
    assert thorough.price < usual.price and thorough.least_share < usual.least_share
    assert thorough.horizon >= usual.horizon and thorough.close_call > usual.close_call
    assert members_run(best, events).sum() >= 2 * members_run(fast, events).sum()


@pytest.mark.many_shots
@pytest.mark.parametrize("code", CODES)
def test_effort_follows_the_noise_and_not_the_rounds(code):
    short, long, quiet = (members_per_round(code, *each) for each in ((10, 0.003), (200, 0.003), (10, 0.0005)))
    assert long / 2 < short < 2 * long and quiet < short / 4
