"""The compiled form of harmony_streaming."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import stim

from harmony_sinter._decoders.compiled import CompiledDecoder, other_readings
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.stream import Stream

if TYPE_CHECKING:
    from harmony_sinter._decoders.runner import Runner
    from harmony_sinter._decoders.streaming.runner import WindowRunner


class StreamingDecoder(CompiledDecoder):
    """A compiled decoder that also takes shots a few detectors at a time.

    Attributes:
        has_windows: False if the model is one window, which is decoded just as harmony_fast decodes it.
    """

    def __init__(self, name: str, settings: Settings, dem: stim.DetectorErrorModel) -> None:
        # These load SciPy, which importing the package should not.
        from harmony_sinter._decoders.runner import Runner
        from harmony_sinter._decoders.streaming.runner import WindowRunner
        from harmony_sinter._decoders.streaming.schedule import lay_out
        from harmony_sinter._model.folding import FoldedModel

        folded = FoldedModel(dem)
        layout = lay_out(folded, settings)
        self.has_windows = layout is not None
        self._source: Runner | WindowRunner
        self._source = WindowRunner(name, settings, folded, layout) if layout else Runner(name, settings, dem)
        self._dem = dem.copy()
        super().__init__(cast("Runner", self._source))

    def __getstate__(self) -> tuple[str, Settings, str]:
        return self._source.name, self._source.settings, str(self._dem)

    @property
    def method(self) -> str:
        """What this decoder chose for this model, in words. The wording is for people, and may change."""
        return self._source.method if self.has_windows else f"{self._source.method}, in one window"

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
        is_soft = bool(confidence) or self._source.settings.min_confidence > 0
        others = [Stream(other, shots, [], soft=True) for other in other_readings(self)] if is_soft else []
        return Stream(self._source, shots, others, soft=is_soft)
