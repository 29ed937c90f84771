"""Compiles decoders by name. A suffix makes harmony_fast use matching members, as on a small model it would not."""

import contextlib
from unittest import mock

import numpy as np
import stim

import harmony_sinter
from harmony_sinter._decoders.search import choice
from harmony_sinter._decoders.search.effort import Effort

BY_MATCHING = "-by-matching"
FAST_BY_MATCHING, BEST_BY_MATCHING = (f"harmony_{name}{BY_MATCHING}" for name in ("fast", "best"))


def always_matching():
    return mock.patch.multiple(choice, table_detectors=lambda _: None, suits_matching=lambda _: True)


def compiled(name, dem, **settings):
    dem = stim.DetectorErrorModel(dem) if isinstance(dem, str) else dem
    with always_matching() if name.endswith(BY_MATCHING) else contextlib.nullcontext():
        return harmony_sinter.decoder(name.removesuffix(BY_MATCHING), **settings).compile_decoder_for_dem(dem=dem)


def lightest_gaps(engine, events):
    """Of the logical cycles that a search's first member finds in each bit-packed shot."""
    survey, gaps = engine.native.survey(events, None, Effort(price=0, horizon=18)), np.full(len(events), 18.0)
    np.minimum.at(gaps, survey.shots[survey.places == 0], survey.gaps[survey.places == 0])
    return gaps
