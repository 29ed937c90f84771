"""Warns of a file of shots that can be read, but does not look like the model's detection events."""

import math
import warnings

import numpy as np
import stim
from scipy.special import kl_div

from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._files.shot_formats import PTB64_GROUP, Layout
from harmony_sinter._files.shots import ShotFile
from harmony_sinter._model.parsing import parse_errors
from harmony_sinter._model.probability import odd_probability, sum_by_group

# A device's rates are often twice its model's, so that is not worth a warning.
_FAR_RATIO = 4
# A raw measurement of a random stabilizer is 1 half of the time. No useful detector is.
_COIN_LIKE_RATES = 0.4, 0.6
_QUIET_RATE = 0.25
_COIN_LIKE_SHARE = 0.15
_FEWEST_SHOTS_FOR_A_RATE = 200
# Deviances are twice a log-likelihood ratio. Chance gives about 1 for each count that is compared.
_SURE_DEVIANCE = 60
_DEVIANCE_PER_COUNT = 3
_WIDTHS_TRIED_EACH_WAY = 16
_UNEVEN_RATIO = 1.15
_UNEVEN_RATIO_BETWEEN_SHOTS = 2


def warn_if_implausible(
    file: ShotFile,
    first: np.ndarray,
    dem: stim.DetectorErrorModel,
    *,
    turns: int = 1,
    replaced: tuple[np.ndarray, np.ndarray] | None = None,
) -> None:
    """Judges a file by its first batch.

    Args:
        turns: The number of models that take turns over the shots.
        replaced: Errors of the model, and the mean probabilities that the shots give them.
    """
    if problem := _other_width(file, first, dem, turns) or _other_rates(file, first, dem, replaced):
        warnings.warn(f"{file.name} {problem}", stacklevel=1)


def _other_width(file: ShotFile, shots: np.ndarray, dem: stim.DetectorErrorModel, turns: int) -> str | None:
    """Binary formats do not mark where a shot ends, but the rates of their bits repeat with its true width."""
    if file.format == "b8":
        unit, noun = 8, "bytes"
        cells = np.pad(shots, [(0, 0), (0, -shots.shape[1] % unit)]).reshape(-1, unit)
    elif file.format == "ptb64":
        unit, noun = 1, "bits"
        groups = shots[: len(shots) - len(shots) % PTB64_GROUP].reshape(-1, PTB64_GROUP, shots.shape[1])
        cells = groups.sum(axis=1).reshape(-1, unit)
    else:
        return None
    width, bare, appended = (
        math.ceil(bits / unit)
        for bits in (file.layout.bits, dem.num_detectors, dem.num_detectors + dem.num_observables)
    )
    nearby = range(max(1, width - _WIDTHS_TRIED_EACH_WAY), width + _WIDTHS_TRIED_EACH_WAY + 1)
    evidence = {other: _periodicity(cells, other, width * turns) for other in {*nearby, bare, appended} - {0}}
    found = max(evidence, key=evidence.__getitem__)
    if evidence[found] < _SURE_DEVIANCE:
        return None
    causes = {
        bare: "It likely has no observables appended: leave out --dets_include_observables.",
        appended: "It likely has observables appended: give --dets_include_observables.",
    }
    return (
        f"is read as {width:,} {noun} a shot, for {file.layout}, but its rates repeat every {found:,} {noun}, so the "
        f"shots are likely misread. {causes.get(found, Layout(dem.num_detectors).other_causes)}"
    )


def _periodicity(cells: np.ndarray, period: int, known_period: int) -> float:
    """The evidence, beyond chance, that the rows of `cells` have a period which the known one does not explain."""
    whole = len(cells) - len(cells) % math.lcm(period, known_period)
    counts = cells[:whole].reshape(-1, period * cells.shape[1]).sum(axis=0)
    counts = counts.reshape(-1, math.gcd(period, known_period) * cells.shape[1])
    expected = counts.mean(axis=0)
    # With many shots a slight difference is significant too, and a device's even and odd shots can truly differ.
    ratio = _UNEVEN_RATIO if period % known_period else _UNEVEN_RATIO_BETWEEN_SHOTS
    is_far = (counts > ratio * expected) | (counts < expected / ratio)
    return float(2 * kl_div(counts, expected)[is_far].sum() - _DEVIANCE_PER_COUNT * counts.size)


def _other_rates(
    file: ShotFile, shots: np.ndarray, dem: stim.DetectorErrorModel, replaced: tuple[np.ndarray, np.ndarray] | None
) -> str | None:
    try:
        expected = _detection_rates(dem, replaced)
    except UnsupportedModelError:
        return None  # Other people's decoders may still take the model.
    if not expected.any():
        return None
    seen = shots[:, : dem.num_detectors].mean(axis=0)
    rates = f"fires {seen.mean():.2%} of its detectors, where the model expects {expected.mean():.2%}."
    coin_like = (seen > _COIN_LIKE_RATES[0]) & (seen < _COIN_LIKE_RATES[1]) & (expected < _QUIET_RATE)
    if len(shots) >= _FEWEST_SHOTS_FOR_A_RATE and coin_like.mean() > _COIN_LIKE_SHARE:
        return (
            f"{rates} {coin_like.sum():,} of them fire about half of the time, so it likely holds raw measurements. "
            "Convert them with `stim m2d`."
        )
    count, mean = len(shots) * seen.sum(), len(shots) * expected.sum()
    if not mean / _FAR_RATIO <= count <= mean * _FAR_RATIO and 2 * kl_div(count, mean) > _SURE_DEVIANCE:
        return f"{rates} The model's noise may be far off. {file.layout.other_causes}"
    return None


def _detection_rates(dem: stim.DetectorErrorModel, replaced: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
    written = parse_errors(dem)
    probabilities = written.probabilities.copy()
    if replaced is not None:
        probabilities[replaced[0]] = replaced[1]
    flipped = written.effects().detectors
    each = probabilities[flipped.rows]
    rates = odd_probability(np.minimum(each, 1 - each), flipped.values, dem.num_detectors)
    return np.where(sum_by_group(each > 0.5, flipped.values, dem.num_detectors) % 2, 1 - rates, rates)
