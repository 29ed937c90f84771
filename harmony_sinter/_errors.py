"""The exceptions that callers may want to tell apart."""


class UnsupportedModelError(ValueError):
    """The decoder cannot handle this error model. The message says why, and what to use instead.

    Examples:
        >>> import harmony_sinter, stim
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0")
        >>> try:
        ...     harmony_sinter.decoder("harmony_mwpm").compile_decoder_for_dem(dem=dem)
        ... except harmony_sinter.UnsupportedModelError as error:
        ...     print(str(error).split(":")[0])
        Cannot match "error(0.1) D0 D1 D2 L0"
    """


class UnsupportedCallError(ValueError, AttributeError):
    """The decoder has no answer to this call. Callers may probe for such a call by catching AttributeError."""


class ImpossibleSyndromeError(ValueError):
    """No set of the model's errors produces the detection events of a shot.

    Attributes:
        shot: The shot's row in the batch.
        detector: A detector that is part of the contradiction.

    Examples:
        >>> import harmony_sinter, stim
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1 L0")
        >>> compiled = harmony_sinter.decoder("harmony_fast").compile_decoder_for_dem(dem=dem)
        >>> try:
        ...     compiled.decode_batch([[1, 1], [0, 1]])
        ... except harmony_sinter.ImpossibleSyndromeError as error:
        ...     print(error.shot, error.detector)
        1 1
    """

    def __init__(self, shot: int, detector: int) -> None:
        super().__init__(shot, detector)
        self.shot = shot
        self.detector = detector

    def __str__(self) -> str:
        return (
            f"No set of errors in the model explains shot {self.shot} at detector D{self.detector}. "
            "Check that the model belongs to these shots, or set discard_impossible to discard such shots."
        )


def reason(error: BaseException) -> str:
    """Returns an error's message, or its type if it has none."""
    return str(error).strip() or type(error).__name__


def brief_reason(error: BaseException) -> str:
    """Its first paragraph, on one line."""
    return " ".join(reason(error).partition("\n\n")[0].split())
