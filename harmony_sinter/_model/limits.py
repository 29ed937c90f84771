"""The largest models we accept. A distance-25 surface code with 250 rounds is 25 times inside them or more."""

import stim

from harmony_sinter._errors import UnsupportedModelError

MAX_DETECTORS = 10_000_000
MAX_OBSERVABLES = 100_000
MAX_ERRORS = 100_000_000
MAX_INSTRUCTIONS = 200_000_000
MAX_TARGETS = 1_000_000_000
MAX_NESTING = 64
# Matching decoders relate every two pieces of an error.
MAX_PIECES = 2_000
MAX_PIECE_PAIRS = 200_000_000


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UnsupportedModelError(
            f"The model has {count:,} {what}, and the limit is {limit:,}. "
            "Check its repeat counts and indices, or decode a shorter experiment."
        )


def check_model_size(dem: stim.DetectorErrorModel) -> None:
    """Refuses a model past the limits, without flattening it."""
    if not isinstance(dem, stim.DetectorErrorModel):
        raise TypeError(
            f"Expected a stim.DetectorErrorModel, got {type(dem).__name__}. "
            "For a circuit, pass circuit.detector_error_model(decompose_errors=True)."
        )
    require_at_most(dem.num_errors, MAX_ERRORS, "errors")
    require_at_most(dem.num_detectors, MAX_DETECTORS, "detectors")
    require_at_most(dem.num_observables, MAX_OBSERVABLES, "observables")
    # Stim's counts wrap around at 2^64, so count again with Python's integers.
    require_at_most(_count_instructions(dem, 0), MAX_INSTRUCTIONS, "instructions once its loops are unrolled")


def _count_instructions(dem: stim.DetectorErrorModel, depth: int) -> int:
    if depth > MAX_NESTING:
        raise UnsupportedModelError(
            f"The model nests repeat blocks deeper than the limit of {MAX_NESTING}. Unroll the inner ones."
        )
    count = len(dem)
    for item in dem:
        if isinstance(item, stim.DemRepeatBlock):
            count += item.repeat_count * max(1, _count_instructions(item.body_copy(), depth + 1))
    return count
