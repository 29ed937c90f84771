"""From decoder names to sinter decoders."""

import dataclasses
import difflib
import pathlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import sinter
import stim

from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.settings import Settings

MAX_MEMBERS = 10_000
MAX_BOND_DIMENSION = 1024

_MEANINGS = {
    "harmony_fast": "Recommended. One correlated decode, and a synthesised ensemble for the risky shots only",
    "harmony_best": "The design of harmony_fast, set for accuracy",
    "harmony_mwpm": "One exact matching pass",
    "harmony_correlated": "Two-pass correlated matching",
    "harmony_vote_N": "N perturbed correlated matchers, pooled by vote",
    "harmony_sum_N": "N perturbed correlated matchers, pooled by summed likelihood",
    "harmony_mle_N": "N perturbed correlated matchers, pooled by most likely error",
    "harmony_layered_N1_N2": "N1 members; any dissent hands the shot to harmony_mle_N2",
    "harmony_tnml_CHI": "Tensor-network maximum likelihood at bond dimension CHI",
    "harmony_tnml_exact": "Exact maximum likelihood, for narrow models",
}
_PRESETS = [
    *(pattern for pattern in _MEANINGS if pattern.islower()),
    *(f"harmony_{pooling}_{size}" for pooling in ("vote", "sum", "mle") for size in (1, 3, 10, 30, 100)),
    "harmony_layered_4_100",
    *(f"harmony_tnml_{bond_dimension}" for bond_dimension in (4, 8, 16, 32)),
]
_PLACEHOLDER = re.compile(r"[A-Z]+\d?")


class _NamedDecoder(sinter.Decoder):
    """A name and its settings: small enough to send to every worker, which then compiles it."""

    def __init__(self, name: str, settings: Settings) -> None:
        _parse(name)
        self._name = name
        self._settings = settings

    def __repr__(self) -> str:
        keywords = "".join(f", {key}={value!r}" for key, value in self._changed_settings().items())
        return f"harmony_sinter.decoder({self._name!r}{keywords})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._name, self._changed_settings())

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        pattern, sizes = _parse(self._name)
        compiled = _compiler(pattern)(dem, self._settings, *sizes)
        compiled._recipe = _restore_compiled, (self, str(dem))
        return compiled

    def _changed_settings(self) -> dict[str, Any]:
        defaults = dataclasses.asdict(Settings())
        return {key: value for key, value in dataclasses.asdict(self._settings).items() if value != defaults[key]}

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
        step = 1 + 2**24 // (1 + width)
        with open(dets_b8_in_path, "rb") as source, open(obs_predictions_b8_out_path, "wb") as sink:
            for start in range(0, num_shots, step):
                shots = min(step, num_shots - start)
                data = source.read(shots * width)
                if len(data) < shots * width:
                    raise ValueError(f"{dets_b8_in_path} ends early: {num_shots} shots take {num_shots * width} bytes.")
                events = np.frombuffer(data, dtype=np.uint8).reshape(shots, width)
                predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
                sink.write(predictions[:, : (num_obs + 7) // 8].tobytes())


def decoder(name: str, **settings: Any) -> _NamedDecoder:
    """Returns the sinter decoder of any valid name, such as "harmony_fast" or "harmony_mle_37".

    Keyword Args:
        seed: Chooses the members' perturbations. Default 0.
        alphas: The paper's three perturbation widths. Default (1, 0.8, 0.5).
        threads: Threads per batch, for use outside sinter. Default 1.
        min_confidence: Discards shots with a lower confidence. Default 0.
        discard_impossible: Discards shots that the model cannot produce, instead of raising. Default False.
        gauge: Whether a truncated tensor network is gauged by belief propagation. Default True.
        max_memory_bytes: The memory that a tensor network may use. Default 1 GiB.

    Raises:
        ValueError: The name or the value of a setting is not valid.
        TypeError: There is no such setting.
    """
    known = [field.name for field in dataclasses.fields(Settings)]
    for key in settings:
        if key not in known:
            raise TypeError(f"There is no setting {key!r}. The settings are {', '.join(known)}.")
    return _NamedDecoder(name, Settings(**settings))


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """The presets, for `sinter collect --custom_decoders_module_function harmony_sinter:sinter_decoders`."""
    return {name: decoder(name) for name in _PRESETS}


def describe() -> list[tuple[str, str]]:
    """Each form of name, with its meaning."""
    return list(_MEANINGS.items())


# Users' pickles name these two functions, so they must keep their module, names and arguments.
def _restore(name: str, settings: dict[str, Any]) -> _NamedDecoder:
    return decoder(name, **settings)


def _restore_compiled(named: _NamedDecoder, dem: str) -> CompiledDecoder:
    return named.compile_decoder_for_dem(dem=stim.DetectorErrorModel(dem))


def _parse(name: str) -> tuple[str, list[int]]:
    if not isinstance(name, str):
        raise TypeError(f"A decoder's name is a string such as 'harmony_fast', got {name!r}.")
    for pattern in _MEANINGS:
        if match := re.fullmatch(_PLACEHOLDER.sub("(0|[1-9][0-9]{0,99})", pattern), name):
            what, limit = ("bond dimension", MAX_BOND_DIMENSION) if "CHI" in pattern else ("ensemble size", MAX_MEMBERS)
            sizes = [int(size) for size in match.groups()]
            if not all(1 <= size <= limit for size in sizes):
                raise ValueError(f"The {what} in {name!r} must be from 1 to the limit of {limit:,}.")
            return pattern, sizes
    raise ValueError(f"There is no decoder {name!r}.{_suggestion(name)} Names have the forms {', '.join(_MEANINGS)}.")


def _suggestion(name: str) -> str:
    """The nearest valid name, keeping the sizes that the user typed."""
    name = name[:100].lower()
    sizes = [str(int(size)) for size in re.findall("[0-9]+", name)]
    resized = [
        _PLACEHOLDER.sub("{}", pattern).format(*sizes)
        for pattern in _MEANINGS
        if len(_PLACEHOLDER.findall(pattern)) == len(sizes)
    ]
    close = difflib.get_close_matches(
        name if "_" in name[:8] or "harm" in name else f"harmony_{name}", resized + _PRESETS, 1
    )
    return f" Did you mean {close[0]!r}?" if close else ""


def _compiler(pattern: str) -> Callable[..., CompiledDecoder]:
    # Imported on demand: every sinter worker imports this module, and most need one family only.
    kind = pattern.split("_")[1]
    if kind == "tnml":
        from harmony_sinter._decoders.tensor_network.decoders import compile_exact, compile_mps

        return compile_mps if "CHI" in pattern else compile_exact
    if kind == "fast":
        from harmony_sinter._decoders.search.gated import FastDecoder

        return FastDecoder
    if kind == "best":
        from harmony_sinter._decoders.search.best import BestDecoder

        return BestDecoder
    from harmony_sinter._decoders.matching import ensembles, single

    compilers: dict[str, Callable[..., CompiledDecoder]] = {
        "mwpm": single.PlainDecoder,
        "correlated": single.CorrelatedDecoder,
        "layered": ensembles.LayeredDecoder,
    }
    return compilers.get(kind, lambda dem, settings, size: ensembles.EnsembleDecoder(dem, settings, size, kind))
