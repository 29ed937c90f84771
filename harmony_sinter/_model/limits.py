"""The largest models we accept. A distance-25 surface code with 250 rounds is 25 times inside them or more."""

import stim

from harmony_sinter._errors import UnsupportedModelError
from harmony_sinter._model.memory import require_memory

MAX_DETECTORS = 10_000_000
MAX_OBSERVABLES = 100_000
MAX_ERRORS = 100_000_000
MAX_INSTRUCTIONS = 200_000_000
MAX_TARGETS = 1_000_000_000
MAX_NESTING = 64
# Matching decoders relate every two pieces of an error.
MAX_PIECES = 2_000
MAX_PIECE_PAIRS = 200_000_000
# A loop that shifts no detectors only copies its errors. From this many copies on they are merged, not unrolled.
COPIES_MERGED = 1_000_000

# About what the hungriest decoder needs at its peak. A token is a target of an error, a ^, or the error's end.
BYTES_PER_TOKEN = 120
BYTES_PER_DETECTOR = 70
BYTES_PER_FLIPPED_DETECTOR = 550
BYTES_PER_PIECE_PAIR = 140
_SHORTEN = "Check its repeat counts and indices, or decode a shorter experiment."


def require_memory_to_compile(detectors: int, tokens: int, subject: str = "The model") -> None:
    flipped = min(detectors, tokens)
    needed = BYTES_PER_TOKEN * tokens + BYTES_PER_DETECTOR * detectors + BYTES_PER_FLIPPED_DETECTOR * flipped
    require_memory(needed, f"{subject}, with its {detectors:,} detectors,", _SHORTEN)


def require_room_for_piece_pairs(pairs: int) -> None:
    require_at_most(pairs, MAX_PIECE_PAIRS, "pairs of pieces within errors")
    require_memory(BYTES_PER_PIECE_PAIR * pairs, f"Relating the {pairs:,} pairs of pieces in this model", _SHORTEN)


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UnsupportedModelError(f"The model has {count:,} {what}, and the limit is {limit:,}. {_SHORTEN}")


def check_model_size(dem: stim.DetectorErrorModel) -> None:
    """Refuses a model past the limits, without flattening it."""
    if not isinstance(dem, stim.DetectorErrorModel):
        raise TypeError(
            f"Expected a stim.DetectorErrorModel, got {type(dem).__name__}. "
            "For a circuit, pass circuit.detector_error_model(). Its errors need not be decomposed."
        )
    require_at_most(dem.num_errors, MAX_ERRORS, "errors")
    require_at_most(dem.num_detectors, MAX_DETECTORS, "detectors")
    require_at_most(dem.num_observables, MAX_OBSERVABLES, "observables")
    # Stim's counts wrap around at 2^64, so count again with Python's integers.
    require_at_most(count_instructions(dem), MAX_INSTRUCTIONS, "instructions once its loops are unrolled")


def count_instructions(dem: stim.DetectorErrorModel, depth: int = 0) -> int:
    """With loops unrolled."""
    if depth > MAX_NESTING:
        raise UnsupportedModelError(
            f"The model nests repeat blocks deeper than the limit of {MAX_NESTING}. Unroll the inner ones."
        )
    count = len(dem)
    for item in dem:
        if isinstance(item, stim.DemRepeatBlock):
            count += item.repeat_count * max(1, count_instructions(item.body_copy(), depth + 1))
    return count
