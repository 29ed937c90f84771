"""The public face of every compiled decoder: it checks users' arrays, and shapes the results."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
import sinter
from numpy.typing import ArrayLike

from harmony_sinter._decoders.events import clean_packed_events, pack_events, unpack
from harmony_sinter._decoders.given import check_given
from harmony_sinter._decoders.results import Decoded, Members, SoftResult
from harmony_sinter._decoders.settings import Settings

if TYPE_CHECKING:
    from harmony_sinter._decoders.runner import Runner


class CompiledDecoder(sinter.CompiledDecoder):
    """A decoder for one error model, from `decoder(name).compile_decoder_for_dem(dem=dem)`.

    It can be pickled, and shared between threads.

    Examples:
        >>> import harmony_sinter, stim
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
        >>> compiled = harmony_sinter.decoder("harmony_mwpm").compile_decoder_for_dem(dem=dem)
        >>> compiled.num_detectors, compiled.num_observables, compiled.method
        (2, 1, 'one matching pass')
    """

    def __init__(self, runner: "Runner") -> None:
        self._runner = runner

    def __getstate__(self) -> tuple[str, Settings, str]:
        """All that compiling it again takes: the decoder's name and settings, and the model's text."""
        return self._runner.name, self._runner.settings, str(self._runner.dem)

    @property
    def num_detectors(self) -> int:
        """The width of a shot."""
        return self._runner.num_detectors

    @property
    def num_observables(self) -> int:
        """The width of a prediction."""
        return self._runner.num_observables

    @property
    def method(self) -> str:
        """What this decoder chose for this model, in words. The wording is for people, and may change."""
        return self._runner.method

    def decode_batch(
        self, events: ArrayLike, *, errors: ArrayLike | None = None, probabilities: ArrayLike | None = None
    ) -> np.ndarray:
        """Predicts which observables flipped.

        Args:
            events: Zeros and ones, (shots, detectors), of bool or any numeric type.
            errors: Optional. k distinct indices among the `error` instructions of `dem.flattened()`.
            probabilities: With `errors`: (shots, k), from 0 to 1. Each row replaces their probabilities for one shot.

        Returns:
            bool, (shots, observables). Every shot gets a row; `decode_batch_soft` tells which the settings discard.

        Raises:
            ImpossibleSyndromeError: The model cannot produce a shot, and `discard_impossible` is not set.
            ValueError: An array has the wrong shape or values, or a tensor network was given probabilities.

        Examples:
            >>> import harmony_sinter, stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
            >>> compiled = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=dem)
            >>> compiled.decode_batch([[1, 0], [0, 1]]).tolist()
            [[True], [False]]
            >>> compiled.decode_batch([[1, 0], [1, 0]], errors=[0], probabilities=[[0.2], [0.001]]).tolist()
            [[True], [False]]
        """
        decoded, _ = self._decode(events, errors, probabilities, soft=False)
        return unpack(decoded.predictions, self.num_observables)

    def decode_batch_soft(
        self, events: ArrayLike, *, errors: ArrayLike | None = None, probabilities: ArrayLike | None = None
    ) -> SoftResult:
        """The predictions of `decode_batch`, with a confidence for each.

        Args:
            events: Zeros and ones, (shots, detectors), of bool or any numeric type.
            errors: Optional. k distinct indices among the `error` instructions of `dem.flattened()`.
            probabilities: With `errors`: (shots, k), from 0 to 1. Each row replaces their probabilities for one shot.

        Returns:
            A `SoftResult`, whose arrays have one row per shot.

        Raises:
            ImpossibleSyndromeError: The model cannot produce a shot, and `discard_impossible` is not set.
            ValueError: An array has the wrong shape or values, or a tensor network was given probabilities.

        Examples:
            >>> import harmony_sinter, stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
            >>> compiled = harmony_sinter.decoder("harmony_tnml_exact").compile_decoder_for_dem(dem=dem)
            >>> soft = compiled.decode_batch_soft([[1, 0]])
            >>> soft.predictions.tolist(), soft.confidence.round(2).tolist()
            ([[True]], [0.9])
        """
        decoded, discarded = self._decode(events, errors, probabilities, soft=True)
        return decoded.soft_result(unpack(decoded.predictions, self.num_observables), discarded)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        """Sinter's protocol: `decode_batch` on little-endian packed bits.

        Args:
            bit_packed_detection_event_data: Bytes, (shots, ceil(detectors / 8)). Padding bits are ignored.

        Returns:
            uint8, (shots, ceil(observables / 8)). If the settings can discard shots, each row ends in an extra byte
            that is 1 for those.

        Raises:
            ImpossibleSyndromeError: The model cannot produce a shot, and `discard_impossible` is not set.
            ValueError: The array has the wrong shape or values.

        Examples:
            >>> import harmony_sinter, numpy, stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
            >>> compiled = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=dem)
            >>> compiled.decode_shots_bit_packed(bit_packed_detection_event_data=numpy.uint8([[0b01], [0b10]])).tolist()
            [[1], [0]]
        """
        events = clean_packed_events(bit_packed_detection_event_data, self.num_detectors)
        post_selects = self._runner.settings.min_confidence > 0
        decoded, discarded = self._runner.decode(events, soft=post_selects)
        if post_selects or self._runner.settings.discard_impossible:
            return np.column_stack([decoded.predictions, discarded.astype(np.uint8)])
        return decoded.predictions

    def decode_to_errors(
        self, shot: ArrayLike, errors: ArrayLike | None = None, probabilities: ArrayLike | None = None
    ) -> np.ndarray:
        """The errors chosen for one shot. They reproduce it, and its prediction too if any errors of the model can.

        Args:
            shot: Zeros and ones, (detectors,).
            errors: Optional. k distinct indices among the `error` instructions of `dem.flattened()`.
            probabilities: With `errors`: (k,), from 0 to 1. They replace their probabilities for this shot.

        Returns:
            Sorted indices among the `error` instructions of `dem.flattened()`.

        Raises:
            ImpossibleSyndromeError: The model cannot produce the shot.
            ValueError: An array has the wrong shape or values, or the decoder is a tensor network.

        Examples:
            >>> import harmony_sinter, stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
            >>> compiled = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=dem)
            >>> compiled.decode_to_errors([1, 1]).tolist()
            [1]
        """
        shot = np.asarray(shot)
        if shot.ndim != 1:
            raise ValueError(
                f"Expected one shot, of shape ({self.num_detectors},), got shape {shot.shape}. "
                "For several, use decode_batch_to_errors."
            )
        if probabilities is not None and np.ndim(probabilities) == 1:
            probabilities = np.asarray(probabilities)[None]
        return self._corrections(shot[None], errors, probabilities)[1]

    def decode_batch_to_errors(
        self, events: ArrayLike, errors: ArrayLike | None = None, probabilities: ArrayLike | None = None
    ) -> list[np.ndarray]:
        """What `decode_to_errors` returns, for each shot.

        Args:
            events: Zeros and ones, (shots, detectors), of bool or any numeric type.
            errors: Optional. k distinct indices among the `error` instructions of `dem.flattened()`.
            probabilities: With `errors`: (shots, k), from 0 to 1. Each row replaces their probabilities for one shot.

        Returns:
            For each shot, sorted indices among the `error` instructions of `dem.flattened()`.

        Raises:
            ImpossibleSyndromeError: The model cannot produce a shot, even if `discard_impossible` is set.
            ValueError: An array has the wrong shape or values, or the decoder is a tensor network.

        Examples:
            >>> import harmony_sinter, stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
            >>> compiled = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=dem)
            >>> [errors.tolist() for errors in compiled.decode_batch_to_errors([[1, 1], [0, 0], [1, 0]])]
            [[1], [], [0]]
        """
        offsets, values = self._corrections(events, errors, probabilities)
        return [values[start:end] for start, end in itertools.pairwise(offsets.tolist())]

    def decode_members(self, events: ArrayLike) -> Members:
        """What every member of a vote, sum, mle or layered ensemble finds on every shot.

        Args:
            events: Zeros and ones, (shots, detectors), of bool or any numeric type.

        Returns:
            `Members`. A discarded impossible shot has no flips and infinite weights.

        Raises:
            ImpossibleSyndromeError: The model cannot produce a shot, and `discard_impossible` is not set.
            ValueError: An array has the wrong shape or values, or the decoder is not such an ensemble.

        Examples:
            >>> import harmony_sinter, stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
            >>> compiled = harmony_sinter.decoder("harmony_mle_10").compile_decoder_for_dem(dem=dem)
            >>> members = compiled.decode_members([[1, 0], [0, 1]])
            >>> members.predictions.shape, members.weights.shape
            ((2, 10, 1), (2, 10))
        """
        return self._runner.members(pack_events(events, self.num_detectors))

    def _corrections(
        self, events: ArrayLike, errors: ArrayLike | None, probabilities: ArrayLike | None
    ) -> tuple[np.ndarray, np.ndarray]:
        packed = pack_events(events, self.num_detectors)
        found = self._runner.corrections(
            packed, check_given(errors, probabilities, len(packed), self._runner.num_errors)
        )
        return found.offsets, found.values.astype(np.int64, copy=False)

    def _decode(
        self, events: ArrayLike, errors: ArrayLike | None, probabilities: ArrayLike | None, *, soft: bool
    ) -> tuple[Decoded, np.ndarray]:
        packed = pack_events(events, self.num_detectors)
        given = check_given(errors, probabilities, len(packed), self._runner.num_errors)
        return self._runner.decode(packed, soft=soft, given=given)


def members_run(compiled: sinter.CompiledDecoder, events: np.ndarray) -> np.ndarray:
    """How many members a search runs on each bit-packed shot. They are zeros for a decoder that does not say."""
    counts = None
    if isinstance(compiled, CompiledDecoder):
        counts = compiled._runner.decode(events, soft=False)[0].members_run
    return np.zeros(len(events), np.int32) if counts is None else counts
