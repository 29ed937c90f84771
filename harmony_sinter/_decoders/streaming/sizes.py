"""Chooses the windows of a model, and the effort of the search in them, from a stretch in its middle."""

import math
from dataclasses import dataclass

import numpy as np
import stim

from harmony_sinter._decoders.conditioning.conditioner import Conditioner
from harmony_sinter._decoders.search.choice import suits_matching
from harmony_sinter._decoders.search.effort import LENGTHS, Survey, survey
from harmony_sinter._decoders.search.members import belief_members, matching_members
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.heralds import find_inner_heralds
from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.folding import FoldedModel
from harmony_sinter._model.mechanisms import merge_errors
from harmony_sinter._model.parsing import WrittenErrors

# A span is the most detectors from an error's first to its last. A round is taken to be this quantile of the errors'.
_ROUND_QUANTILE = 0.9
# The group "streaming" of the benchmark measures what these sizes cost in failures and in time.
_LEAST_BUFFER_SPANS, _BUFFER_ROUNDS_PER_LENGTH, _COMMIT_BUFFERS = 2, 0.8, 3
# In a smaller window, the time goes on sliding it.
_LEAST_COMMIT = 256
_SAMPLE_SPANS = 8


@dataclass(frozen=True, eq=False)
class Sizes:
    """`commit` and `buffer` are in detectors. `sample` is the stretch that was surveyed, less its heralds."""

    commit: int
    buffer: int
    sample: ErrorModel
    by_matching: bool
    survey: Survey


def choose_sizes(folded: FoldedModel, settings: Settings) -> Sizes | None:
    """None if the model is one window."""
    span, total = folded.span, folded.num_detectors
    least_buffer = _LEAST_BUFFER_SPANS * span if settings.buffer is None else settings.buffer
    if total <= (settings.commit or max(_COMMIT_BUFFERS * least_buffer, _LEAST_COMMIT)) + least_buffer:
        return None
    if least_buffer < span:
        row = int(np.argmax(folded.spans))
        raise UnsupportedModelError(
            f'A buffer of {least_buffer:,} detectors is too small for this model: the error on "'
            f'{folded.effects.describe(row)}" reaches {span:,} past its first detector. Set buffer to several times '
            "that, or leave it out."
        )

    sample = _sample(folded, settings)
    by_matching = suits_matching(sample)
    members = (matching_members if by_matching else belief_members)(sample, settings)
    found = survey(sample, members.native, members.shot_work)
    buffer = least_buffer
    if settings.buffer is None:
        per_round = _detectors_per_round(folded)
        # A survey cannot see the longest cycles. A planar code with so many detectors in a round has this distance.
        length = found.length if found.length < LENGTHS[1] else max(found.length, math.sqrt(per_round))
        buffer = max(buffer, math.ceil(_BUFFER_ROUNDS_PER_LENGTH * length * per_round))
    commit = settings.commit or _in_step(folded, max(_COMMIT_BUFFERS * buffer, _LEAST_COMMIT))
    return Sizes(commit, buffer, sample, by_matching, found) if commit + buffer < total else None


def model_of(written: WrittenErrors, num_detectors: int, num_observables: int) -> ErrorModel:
    """A stretch has no text of its own."""
    return ErrorModel(stim.DetectorErrorModel(), *merge_errors(written, num_detectors, num_observables))


def _middle(folded: FoldedModel, size: int) -> tuple[int, int]:
    size = min(size, folded.num_detectors)
    start = (folded.num_detectors - size) // 2
    return start, start + size


def _sample(folded: FoldedModel, settings: Settings) -> ErrorModel:
    start, stop = _middle(folded, _SAMPLE_SPANS * (folded.span + 1))
    written = folded.errors(folded.between(start, stop), start)
    _, heralds = find_inner_heralds(written, stop - start, folded.span, settings.herald_misreading)
    model = model_of(written, stop - start, folded.num_observables)
    return Conditioner(model, written, with_heralds=heralds is not None, misreading=settings.herald_misreading).model


def _detectors_per_round(folded: FoldedModel) -> int:
    rows = np.flatnonzero((folded.spans >= 0) & (folded.written.probabilities > 0))
    if not len(rows):
        return 0
    weights = folded.written.probabilities[rows] * folded.counts[rows]
    return int(np.quantile(folded.spans[rows], _ROUND_QUANTILE, weights=weights, method="inverted_cdf"))


def _in_step(folded: FoldedModel, least: int) -> int:
    """A commit from `least` to twice that, which is in step with the model's period, so that windows are alike."""
    start, stop = _middle(folded, 2 * least + folded.span)
    words = folded.signatures(folded.between(start, stop), start, stop)[: stop - start - folded.span]
    for period in np.flatnonzero(words[1 : len(words) // 2 + 1] == words[0]) + 1:
        if np.array_equal(words[period:], words[:-period]):
            return int(-(-least // period) * period)
    return least + int(np.argmax(np.gcd(np.arange(least, 2 * least), folded.loop_period)))
