"""Compiles decoders by name. A suffix makes harmony_fast use matching members, as on a small model it would not."""

import contextlib
from unittest import mock

import stim

import harmony_sinter
from harmony_sinter._decoders.search import choice

BY_MATCHING = "-by-matching"
FAST_BY_MATCHING, BEST_BY_MATCHING = (f"harmony_{name}{BY_MATCHING}" for name in ("fast", "best"))


def always_matching():
    return mock.patch.multiple(choice, table_detectors=lambda _: None, suits_matching=lambda _: True)


def compiled(name, dem, **settings):
    dem = stim.DetectorErrorModel(dem) if isinstance(dem, str) else dem
    with always_matching() if name.endswith(BY_MATCHING) else contextlib.nullcontext():
        return harmony_sinter.decoder(name.removesuffix(BY_MATCHING), **settings).compile_decoder_for_dem(dem=dem)
