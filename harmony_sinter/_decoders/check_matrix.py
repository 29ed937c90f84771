"""A decoder of check matrices, with the calls of `ldpc.BpOsdDecoder`."""

from typing import TYPE_CHECKING, Any

import numpy as np
import stim
from numpy.typing import ArrayLike

from harmony_sinter._decoders import named, registry
from harmony_sinter._decoders.events import pack_syndromes
from harmony_sinter._decoders.given import Given

if TYPE_CHECKING:
    from harmony_sinter._model.check_matrix import CheckMatrix


class MatrixDecoder:
    """A decoder for one check matrix, from `from_check_matrix`.

    It can be pickled. Threads can share it, and then share its probabilities too.

    Examples:
        >>> import harmony_sinter
        >>> harmony_sinter.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1).decode([1, 1]).tolist()
        [0, 1, 0]
    """

    # Scripts for ldpc may assign to attributes such as error_channel, which must not pass in silence.
    __slots__ = ("_columns", "_decoder", "_discards", "_initial", "_matrix", "_runner", "_updated")

    def __init__(self, matrix: "CheckMatrix", probabilities: ArrayLike, decoder: named.NamedDecoder) -> None:
        from harmony_sinter._decoders.runner import Runner  # It loads SciPy, which importing the package should not.

        self._matrix, self._decoder = matrix, decoder
        self._discards = decoder.settings.discard_impossible
        self._columns = np.arange(matrix.num_columns, dtype=np.int32)
        self._initial = matrix.error_probabilities(probabilities)
        self._updated: np.ndarray | None = None
        self._runner = Runner(decoder.name, decoder.settings, *matrix.model(self._initial))

    def __getstate__(self) -> tuple[Any, ...]:
        """The arguments of `from_check_matrix`, and the probabilities of the last update."""
        updated = None if self._updated is None else self._updated[0]
        return self._matrix.checks, self._initial, self._matrix.observables, self._decoder, updated

    def decode(self, syndrome: ArrayLike) -> np.ndarray:
        """Finds a correction for one syndrome.

        Args:
            syndrome: Zeros and ones, (checks,), of bool or any numeric type.

        Returns:
            uint8, (columns,), such that `checks @ correction % 2` is the syndrome.

        Raises:
            ImpossibleSyndromeError: No columns that can happen add up to the syndrome. With the setting
                `discard_impossible`, its correction is all zeros instead.
            ValueError: The array has the wrong shape or values.

        Examples:
            >>> import harmony_sinter
            >>> harmony_sinter.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1).decode([1, 0])
            array([1, 0, 0], dtype=uint8)
        """
        events, updated = pack_syndromes(syndrome, self._runner.num_detectors, is_batch=False), self._updated
        correction = np.zeros(len(self._columns), dtype=np.uint8)
        given = None if updated is None else Given(self._columns, updated)
        correction[self._runner.corrections(events, given, discard=self._discards).values] = 1
        return correction

    def decode_batch(self, syndromes: ArrayLike) -> np.ndarray:
        """Finds the correction that `decode` finds, for each row.

        Args:
            syndromes: Zeros and ones, (shots, checks), of bool or any numeric type.

        Returns:
            uint8, (shots, columns).

        Raises:
            ImpossibleSyndromeError: No columns that can happen add up to one of the syndromes, and
                `discard_impossible` is not set.
            ValueError: The array has the wrong shape or values.

        Examples:
            >>> import harmony_sinter
            >>> harmony_sinter.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1).decode_batch([[1, 0], [0, 1]]).tolist()
            [[1, 0, 0], [0, 0, 1]]
        """
        events, updated = pack_syndromes(syndromes, self._runner.num_detectors, is_batch=True), self._updated
        shape = len(events), len(self._columns)
        given = None if updated is None else Given(self._columns, np.broadcast_to(updated, shape))
        corrections = np.zeros(shape, dtype=np.uint8)
        found = self._runner.corrections(events, given, discard=self._discards)
        corrections[found.rows, found.values] = 1
        return corrections

    def update_channel_probs(self, probabilities: ArrayLike) -> None:
        """Replaces the probabilities for all later calls. It is quick enough to call before every syndrome.

        Args:
            probabilities: From 0 to 1: one number for all columns, or one for each.

        Raises:
            ValueError: They have the wrong shape or values. The old ones then stay.

        Examples:
            >>> import harmony_sinter
            >>> matrix = harmony_sinter.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1)
            >>> matrix.update_channel_probs([0.001, 0.2, 0.2])
            >>> matrix.decode([1, 0]).tolist()
            [0, 1, 1]
        """
        self._updated = self._matrix.error_probabilities(probabilities)[None]


def from_check_matrix(
    checks: Any,
    probabilities: ArrayLike | None = None,
    observables: Any = None,
    decoder: str | named.NamedDecoder = "harmony_fast",
) -> MatrixDecoder:
    """Builds a decoder that turns syndromes into corrections, for a quantum or a classical code.

    Args:
        checks: Zeros and ones, (checks, columns). Each column is an independent error. It may be a list of lists, a
            NumPy or `galois` array, or a SciPy sparse matrix. A `stim.DetectorErrorModel` stands for the matrix of its
            errors, and its own probabilities and observables take the place of the next two arguments.
        probabilities: From 0 to 1: one number for all columns, or one for each.
        observables: Optional. A matrix of the same kinds, (observables, columns). With it the decoder aims at the
            likeliest flips of the observables, and without it at the likeliest correction.
        decoder: The name of any decoder but a tensor network, or the result of `harmony_sinter.decoder`.

    Returns:
        A `MatrixDecoder`, with `decode`, `decode_batch` and `update_channel_probs`.

    Raises:
        UnsupportedModelError: This decoder cannot take the matrix.
        ValueError: An array has the wrong shape or values, or the decoder is unknown or a tensor network.
        TypeError: `checks` or `observables` is no matrix, or a matrix comes without probabilities.

    Examples:
        >>> import harmony_sinter
        >>> hamming = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]
        >>> harmony_sinter.from_check_matrix(hamming, 0.05).decode([1, 0, 1]).tolist()
        [0, 0, 0, 0, 1, 0, 0]
    """
    from harmony_sinter._model.check_matrix import CheckMatrix, columns_of  # It loads SciPy.

    chosen = decoder if isinstance(decoder, named.NamedDecoder) else named.decoder(decoder)
    if not registry.look_up(chosen.name).family.is_conditioned:
        raise ValueError(f"{chosen.name} finds no corrections. Use another decoder, such as harmony_best.")
    if isinstance(checks, stim.DetectorErrorModel):
        return MatrixDecoder(*columns_of(checks), chosen)
    if probabilities is None:
        raise TypeError("A check matrix needs probabilities, as in from_check_matrix(checks, 0.01).")
    return MatrixDecoder(CheckMatrix(checks, observables), probabilities, chosen)
