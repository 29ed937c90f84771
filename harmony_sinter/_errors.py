"""The exceptions that callers may want to tell apart."""


class UnsupportedModelError(ValueError):
    """The decoder cannot handle this error model. The message says why, and what to use instead."""


class ImpossibleSyndromeError(ValueError):
    """No set of the model's errors produces the detection events of a shot.

    Attributes:
        shot: The shot's row in the batch.
        detector: A detector that is part of the contradiction.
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
