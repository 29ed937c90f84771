"""Gives each decoder what it needs to do its best, where the model that sinter would give it falls short."""

import dataclasses
from collections.abc import Mapping

import sinter
import stim

from harmony_sinter._decoders.named import NamedDecoder
from harmony_sinter._sampling.adapter import Adapter
from harmony_sinter._sampling.peers import FunctionDecoder, Peer
from harmony_sinter._sampling.peers.function import Decode

_MATCHERS = tuple(
    type(sinter.BUILT_IN_DECODERS[name]) for name in ("pymatching", "pymatching-correlated", "fusion_blossom")
)


def needs_edges(decoder: sinter.Decoder) -> bool:
    """Whether it drops or refuses an error of over two detectors, unless the model says how that splits."""
    return decoder.needs_edges if isinstance(decoder, Peer) else isinstance(decoder, _MATCHERS)


def suited(
    decoders: Mapping[str, sinter.Decoder], circuit: stim.Circuit | None, *, splits: bool = True
) -> dict[str, sinter.Decoder]:
    """Ours learn how often heralds are misread, and with `splits` matchers get the errors as edges.

    Args:
        circuit: The one from which the model was derived, if it was.
    """
    found = {label: _on_edges(each) if splits and needs_edges(each) else each for label, each in decoders.items()}
    guessing = {
        label: each for label, each in decoders.items() if isinstance(each, NamedDecoder) and each.guesses_misreading
    }
    if circuit is not None and guessing:
        from harmony_sinter._model.channels import misreadings_of  # It loads SciPy.

        if known := misreadings_of(circuit):
            for label, each in guessing.items():
                found[label] = NamedDecoder(each.name, dataclasses.replace(each.settings, herald_misreading=known))
    return found


def what_is_dropped(decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> str | None:
    """A sentence, if the decoder goes without some of the model's errors."""
    if not needs_edges(decoder):
        return None
    from harmony_sinter._model.edge_model import unsplit_errors  # It loads SciPy.

    count, share = unsplit_errors(model)
    if not count:
        return None
    return (
        f"It drops {count:,} errors, {share:.0%} of the noise, which flip over two detectors and are not decomposed. "
        "So it fails more often than it need. Decompose the model, or use compare, which splits them."
    )


def _on_edges(decoder: sinter.Decoder) -> sinter.Decoder:
    def compile_function(model: stim.DetectorErrorModel) -> Decode:
        from harmony_sinter._model.edge_model import split_into_edges  # It loads SciPy.

        compiled = Adapter(decoder, split_into_edges(model)).compiled
        return lambda events: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)

    return FunctionDecoder(compile_function)
