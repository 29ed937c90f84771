"""The public face of `_model/fitting`: it checks the user's arrays, and passes on warnings."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike

from harmony_sinter._decoders.events import clean_packed_events, pack_events

_SHOTS_AT_ONCE = 8192


def fit_model(
    dem: stim.DetectorErrorModel, events: ArrayLike | Iterable[ArrayLike], *, bit_packed: bool = False
) -> stim.DetectorErrorModel:
    """Fits the probabilities of a model's errors to recorded detection events.

    The fit is pulled toward `dem` as firmly as the shots call for, so a few shots change little. It needs no logical
    outcomes, no decomposition and no coordinates. To judge a decoder, fit on other shots than those it decodes.

    Args:
        dem: The model to start from. Errors that flip the same detectors keep their ratios, and so do the errors of
            one heralded channel. An error stays on its side of one half. It is left as it is if its probability is
            0, 1/2 or 1, or if it flips no detector.
        events: Zeros and ones of shape (shots, dem.num_detectors), or an iterable of such batches, which is read once
            and need not fit in memory. The result does not depend on the batches' sizes or the order of the shots.
        bit_packed: The shape is (shots, ceil(dem.num_detectors / 8)), with bits packed as Stim packs them.

    Returns:
        A model with the same errors in the same order, and the same decompositions, tags, observables and
        coordinates. Its loops are unrolled, because each round gets its own probabilities.

    Raises:
        TypeError: `dem` is not a `stim.DetectorErrorModel`.
        UnsupportedModelError: The model is past the limits, or the fit would not fit in memory.
        ValueError: `events` has the wrong shape or holds other values.

    Warns:
        UserWarning: Names the detectors that never fire, always fire or fire without a cause. The fit ignores them.

    Examples:
        >>> import harmony_sinter, stim
        >>> device = stim.DetectorErrorModel("error(0.02) D0 L0\\nerror(0.2) D0 D1\\nerror(0.05) D1")
        >>> events, _, _ = device.compile_sampler().sample(400_000)
        >>> guess = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1")
        >>> [round(error.args_copy()[0], 2) for error in harmony_sinter.fit_model(guess, events)]
        [0.02, 0.2, 0.05]
    """
    from harmony_sinter._model.fitting.fit import fit  # It loads SciPy, which takes a while.

    result = fit(dem, _packed_batches(events, dem, bit_packed))
    for message in result.warnings:
        warnings.warn(message, stacklevel=2)
    return result.model


def _packed_batches(events: Any, dem: stim.DetectorErrorModel, bit_packed: bool) -> Iterator[np.ndarray]:
    if isinstance(events, str | bytes) or not isinstance(events, Iterable):
        raise ValueError(f"Expected an array of detection events, or an iterable of arrays, got {events!r:.60}.")
    is_rows = isinstance(events, list | tuple) and len(events) > 0 and np.ndim(events[0]) < 2
    convert = clean_packed_events if bit_packed else pack_events
    remedy = f"For {'unpacked' if bit_packed else 'bit-packed'} shots pass bit_packed={not bit_packed}"
    done = 0
    for batch in map(np.asarray, [events] if is_rows or hasattr(events, "__array__") else events):
        if batch.ndim != 2 or not len(batch):
            convert(batch, dem.num_detectors, remedy)
        for start in range(0, len(batch), _SHOTS_AT_ONCE):
            try:
                packed = convert(batch[start : start + _SHOTS_AT_ONCE], dem.num_detectors, remedy)
            except ValueError as error:
                raise ValueError(f"Counting from shot {done:,}: {error}" if done else str(error)) from None
            done += len(packed)
            yield packed
