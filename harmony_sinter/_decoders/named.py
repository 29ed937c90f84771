"""From names and labels to sinter decoders."""

import pathlib
from typing import TYPE_CHECKING, Any

import numpy as np
import sinter
import stim

from harmony_sinter._decoders import ineffective, labels, registry
from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.compiled import StreamingDecoder

if TYPE_CHECKING:
    from harmony_sinter._decoders.check_matrix import MatrixDecoder

_FILE_BYTES_AT_ONCE = 1 << 24


class NamedDecoder(sinter.Decoder):
    """A name and its settings: small enough to send to every worker, which then compiles it."""

    def __init__(self, name: str, settings: Settings) -> None:
        self._family = registry.look_up(name).family
        self.name = name
        self.settings = settings

    def __repr__(self) -> str:
        keywords = "".join(f", {key}={value!r}" for key, value in self.settings.changed().items())
        return f"harmony_sinter.decoder({self.name!r}{keywords})"

    @property
    def label(self) -> str:
        """The name, and the settings that can change its results, as in the `decoder` column of our statistics."""
        return labels.spell(self.name, self._family.own_settings(self.settings))

    @property
    def streams(self) -> bool:
        """Whether it decodes in windows, and so takes models of any length."""
        return self._family.streams

    @property
    def has_confidence(self) -> bool:
        """False if its confidence is always 1."""
        return registry.look_up(self.name).has_confidence(self.settings)

    @property
    def guesses_misreading(self) -> bool:
        """Whether it reads heralds, and has not been told how often they are misread."""
        return self._family.is_conditioned and self.settings.herald_misreading is None

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        """Reads the model and builds the decoder for it.

        Raises:
            UnsupportedModelError: This decoder cannot take the model.
            TypeError: `dem` is not a stim.DetectorErrorModel.
        """
        from harmony_sinter._decoders.runner import Runner  # It loads SciPy, which importing the package should not.

        runner = Runner(self.name, self.settings, dem)
        ineffective.warn_for_model(self.name, self.settings, runner.ignored)
        return (StreamingDecoder if self._family.streams else CompiledDecoder)(runner)

    def __call__(self, dem: stim.DetectorErrorModel) -> "MatrixDecoder":
        """The protocol of qldpc's windows, which commit errors: builds a decoder that returns those."""
        from harmony_sinter._decoders.check_matrix import from_check_matrix  # It imports this module.

        return from_check_matrix(dem, decoder=self)

    def decode_via_files(
        self,
        *,
        num_shots: int,
        num_dets: int,
        num_obs: int,
        dem_path: pathlib.Path,
        dets_b8_in_path: pathlib.Path,
        obs_predictions_b8_out_path: pathlib.Path,
        tmp_dir: pathlib.Path,
    ) -> None:
        """Sinter's older protocol, behind `sinter.predict_observables`. Its files have no room for discards."""
        compiled = self.compile_decoder_for_dem(dem=stim.DetectorErrorModel.from_file(dem_path))
        width = (num_dets + 7) // 8
        step = 1 + _FILE_BYTES_AT_ONCE // (1 + width)
        with open(dets_b8_in_path, "rb") as source, open(obs_predictions_b8_out_path, "wb") as sink:
            for start in range(0, num_shots, step):
                shots = min(step, num_shots - start)
                data = source.read(shots * width)
                if len(data) < shots * width:
                    raise ValueError(f"{dets_b8_in_path} ends early: {num_shots} shots take {num_shots * width} bytes.")
                events = np.frombuffer(data, dtype=np.uint8).reshape(shots, width)
                predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
                if len(discarded := np.flatnonzero(predictions[:, (num_obs + 7) // 8 :])):
                    raise ValueError(
                        f"{self.label} discards shot {start + discarded[0]}, as impossible or too uncertain, but "
                        "sinter's prediction files cannot mark a discard, and it would pass for a prediction. Use "
                        "decode_batch_soft or `harmony-sinter predict --discards_out`, or leave out those settings."
                    )
                sink.write(predictions[:, : (num_obs + 7) // 8].tobytes())


def decoder(name: str, **settings: Any) -> NamedDecoder:
    """Returns a `sinter.Decoder`, whose `compile_decoder_for_dem(dem=...)` gives a `CompiledDecoder`.

    Args:
        name: A name such as "harmony_fast" or "harmony_mle_37", or a label such as "harmony_mle_10:seed=3", as
            `harmony-sinter collect` writes them. `harmony-sinter decoders` lists the forms of names.

    Keyword Args:
        seed (int): Chooses the members' perturbations. Default 0.
        alphas (tuple): The paper's three perturbation widths. Default (1, 0.8, 0.5).
        threads (int): Threads per batch, for use outside sinter. Default 1.
        min_confidence (float): Discards shots with a lower confidence. Default 0.
        discard_impossible (bool): Discards shots that the model cannot produce, instead of raising. Default False.
        gauge (bool): Whether a truncated tensor network is gauged by belief propagation. Default True.
        max_memory_bytes (int): The memory that a tensor network may use. Default 1 GiB.
        herald_misreading (float): The probability that a herald is misread, which is 0 for Stim's heralded channels
            alone. By default it is judged from the model, and `CompiledDecoder.method` says how.
        max_work (int): Caps the steps that `harmony_fast` searches a shot for, and `harmony_streaming` a window.
            No default.
        commit (int): The detectors that each window of `harmony_streaming` settles. By default chosen from the model.
        buffer (int): The detectors that each window sees past those. By default chosen from the model.

    These settings override those of the label.

    Raises:
        ValueError: The name, the label or the value of a setting is not valid.
        TypeError: There is no such keyword.

    Warns:
        UserWarning: A setting has no effect on this decoder or, once it is compiled, on that model.

    Examples:
        >>> import harmony_sinter
        >>> harmony_sinter.decoder("harmony_mle_10:seed=3", threads=2)
        harmony_sinter.decoder('harmony_mle_10', seed=3, threads=2)
    """
    if not isinstance(name, str):
        raise TypeError(f"A decoder's name is a string such as 'harmony_fast', got {name!r}.")
    for key in settings:
        if key not in labels.SETTINGS:
            raise TypeError(labels.no_such_setting(key))
    name, labelled = labels.parse(name)
    registry.require_concern(name, labelled)
    named = NamedDecoder(name, Settings(**labelled | settings))
    ineffective.warn_for_decoder(name, named.settings)
    return named


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """Returns the presets by name, with default settings, for the `custom_decoders` of `sinter.collect`.

    On the command line: `sinter collect --custom_decoders_module_function harmony_sinter:sinter_decoders ...`.

    Examples:
        >>> import harmony_sinter
        >>> harmony_sinter.sinter_decoders()["harmony_fast"]
        harmony_sinter.decoder('harmony_fast')
    """
    return {name: decoder(name) for name in registry.PRESETS}
