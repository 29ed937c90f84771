"""How hard the search looks, and how that is chosen for a model."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from harmony_sinter._decoders import _native
from harmony_sinter._decoders.engine import Batch
from harmony_sinter._model.error_model import ErrorModel
from harmony_sinter._model.sampling import typical_shots

# A survey takes at most this many shots, and about this many nanoseconds.
_SURVEY_SHOTS, _SURVEY_WORK = 4000, 10**8
# In typical weights. A first member misjudges a gap by about one of those.
_WIDEST_HORIZON = 1.5
# The horizon is wide enough for this share of the survey's cycles to be listed at any gap that is worth a search.
_SHARE_IN_HORIZON = 0.7
# What harmony_best pays for a step, as a share of what harmony_fast does, and its gap for a close call.
_THOROUGH_PRICE, _THOROUGH_CLOSE_CALL = 1 / 30, 5
# Up to this many detectors in a mean piece, belief members get no more patience.
_SPARSE_PIECE, _PATIENCE_POWER, _MOST_PATIENCE = 3.5, 12, 150
# Where shots fail with a chance r, this times sqrt(r) of them are in any doubt.
_DOUBTED = 1.2
_TINY = 1e-12


@dataclass(frozen=True)
class Effort:
    """`Effort` in src/harmony/search/effort.h describes the fields."""

    price: float
    horizon: float
    least_share: float = 0
    close_call: float = 2
    max_work: int = 2**63 - 1
    members: int = -1


@dataclass(frozen=True)
class Rates:
    """What time is worth, for one kind of member.

    Attributes:
        exchange: The share of a model's failures that solving every shot once more must remove.
        least_share: As in `Effort`.
        prices: The least and the most that a step may cost. Near threshold, users want accuracy whatever it gains.
        patience: Divides the price.
    """

    exchange: float
    least_share: float
    prices: tuple[float, float]
    patience: float = 1


MATCHING = Rates(exchange=0.06, least_share=1e-4, prices=(_TINY, 1.6e-4))
BELIEFS = Rates(exchange=0.007, least_share=1.5e-3, prices=(1e-7, 1.8e-5))
# For a model of so few errors, work is cheap, and members meet every rival.
_FEW_ERRORS, _EXHAUSTIVE = 64, Effort(price=0, horizon=46, close_call=5, members=16)


def for_beliefs(piece_size: float) -> Rates:
    """The more detectors a piece has, the longer members keep finding lighter solutions, beyond what the fit sees."""
    patience = np.clip((piece_size / _SPARSE_PIECE) ** _PATIENCE_POWER, 1, _MOST_PATIENCE)
    return dataclasses.replace(BELIEFS, patience=float(patience))


def chosen_effort(model: ErrorModel, native: _native.Decoder, shot_work: int, rates: Rates) -> Effort:
    """From the first member's risks on a fixed sample of shots, so that it does not depend on the machine."""
    if len(model.mechanisms) <= _FEW_ERRORS:
        return _EXHAUSTIVE
    shots = min(_SURVEY_SHOTS, 1 + _SURVEY_WORK // shot_work)
    sample = model.heralded_shots(shots) if model.heralded_shots else Batch(typical_shots(model.mechanisms, shots))
    widest = _WIDEST_HORIZON * native.typical_weight
    survey = native.survey(sample.events, sample.overlay, Effort(0, widest))
    shares, worth, is_cycle = survey.shares, np.maximum(survey.worth, _TINY), survey.places == 0
    risk = shares @ survey.risks
    # On a large code the fit suspects more stretches than are in doubt, so the price must keep the others out.
    doubted = min(_DOUBTED * np.sqrt(risk / shares[~is_cycle].sum()), 1)
    least = np.quantile(worth[~is_cycle], 1 - doubted, weights=shares[~is_cycle], method="inverted_cdf")
    price = np.clip(max(rates.exchange * risk / (survey.pieces + shots), least), *rates.prices) / rates.patience
    passing_gaps = (survey.gaps + np.log(worth / price))[is_cycle]
    horizon = np.clip(np.quantile(passing_gaps, _SHARE_IN_HORIZON), 1, widest) if is_cycle.any() else widest
    return Effort(float(price), float(horizon), rates.least_share / rates.patience**0.5)


def thorough(effort: Effort, native: _native.Decoder) -> Effort:
    """For harmony_best. It does all that the given effort does."""
    return dataclasses.replace(
        effort,
        price=_THOROUGH_PRICE * effort.price,
        least_share=_THOROUGH_PRICE * effort.least_share,
        horizon=max(_WIDEST_HORIZON * native.typical_weight, effort.horizon),
        close_call=_THOROUGH_CLOSE_CALL,
    )
