"""The compiled form of harmony_streaming."""

from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.streaming.stream import Stream


class StreamingDecoder(CompiledDecoder):
    """A compiled decoder that also takes shots a few detectors at a time."""

    @property
    def has_windows(self) -> bool:
        """False if the model is one window, which is decoded just as harmony_fast decodes it."""
        return self._runner.schedule is not None

    @property
    def method(self) -> str:
        """What this decoder chose for this model, in words. The wording is for people, and may change."""
        return self._runner.method if self.has_windows else f"{self._runner.method}, in one window"

    def stream(self, shots: int = 1, *, confidence: bool = True) -> Stream:
        """Starts shots whose detectors are pushed as they arrive.

        Args:
            shots: How many are decoded side by side.
            confidence: If False, each window is searched once instead of twice, and the confidence is NaN, unless
                `min_confidence` needs it.

        Examples:
            >>> import harmony_sinter, stim
            >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
            >>> stream = harmony_sinter.decoder("harmony_streaming").compile_decoder_for_dem(dem=dem).stream()
            >>> stream.push([[1]])
            >>> stream.push([[0]])
            >>> stream.finish().predictions.tolist()
            [[True]]
        """
        return Stream(self._runner, shots, soft=bool(confidence) or self._runner.settings.min_confidence > 0)
