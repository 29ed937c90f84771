"""Every decoder: the form of its name, its meaning, the settings that concern it, and how its engine is built."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from harmony_sinter._decoders.settings import Settings

if TYPE_CHECKING:
    from harmony_sinter._decoders.engine import Engine
    from harmony_sinter._model.error_model import ErrorModel

MAX_MEMBERS = 10_000
MAX_BOND_DIMENSION = 1024

_PLACEHOLDER = re.compile(r"[A-Z]+\d?")
_COMMON = frozenset({"threads", "min_confidence", "discard_impossible"})
_CONDITIONED = _COMMON | {"herald_misreading"}
_PERTURBED = _CONDITIONED | {"seed", "alphas"}
_EXACT_NETWORK = _COMMON | {"max_memory_bytes"}
_TRUNCATED_NETWORK = _EXACT_NETWORK | {"gauge"}


@dataclass(frozen=True)
class Family:
    """The decoders whose names share a form.

    Attributes:
        form: The name, with capitals in place of its sizes.
        settings: Those that concern it.
        build: Makes the engine from the model, the settings and the sizes in the name.
        presets: The sizes that `sinter_decoders` offers.
        is_conditioned: Whether its engine takes an overlay. If not, heralds are left as detectors like any other.
        votes: Its confidence is the share of its members that agree. A name without sizes has one member.
        searches: It is built on our search, and is given the model less its redundant detectors.
        streams: It decodes in windows. `build` then serves the models that are one window.
    """

    form: str
    meaning: str
    settings: frozenset[str]
    build: Callable[..., Engine]
    presets: tuple[tuple[int, ...], ...] = ((),)
    is_conditioned: bool = True
    votes: bool = False
    searches: bool = False
    streams: bool = False

    def name(self, sizes: Iterable[int]) -> str:
        return _PLACEHOLDER.sub("{}", self.form).format(*sizes)

    def own_settings(self, settings: Settings) -> Settings:
        """With those that do not concern it back at their defaults."""
        return Settings(**{key: value for key, value in settings.changed().items() if key in self.settings})


@dataclass(frozen=True)
class Entry:
    """What one name means."""

    family: Family
    sizes: tuple[int, ...]

    def build(self, model: ErrorModel, settings: Settings) -> Engine:
        return self.family.build(model, settings, *self.sizes)

    def has_confidence(self, settings: Settings) -> bool:
        """Whether its confidence can be anything but 1, which takes members that can disagree."""
        return not self.family.votes or (min(self.sizes, default=1) > 1 and any(settings.alphas))


# Builders import on demand: every sinter worker imports this module, and most need one engine only.
def _chosen(model: ErrorModel, settings: Settings, *, thorough: bool) -> Engine:
    from harmony_sinter._decoders.search.choice import choose_engine

    return choose_engine(model, settings, thorough=thorough)


def _hypergraph(model: ErrorModel, settings: Settings) -> Engine:
    from harmony_sinter._decoders.search.engine import SearchEngine
    from harmony_sinter._decoders.search.members import belief_members

    return SearchEngine(model, belief_members(model, settings))


def _single(model: ErrorModel, settings: Settings, *, correlated: bool) -> Engine:
    from harmony_sinter._decoders.matching.single import SingleEngine

    return SingleEngine(model.graph, settings, correlated=correlated)


def _pooled(model: ErrorModel, settings: Settings, size: int, *, pooling: str) -> Engine:
    from harmony_sinter._decoders.matching.ensembles import EnsembleEngine

    return EnsembleEngine(model.graph, settings, pooling, size)


def _layered(model: ErrorModel, settings: Settings, first_size: int, size: int) -> Engine:
    from harmony_sinter._decoders.matching.ensembles import EnsembleEngine

    return EnsembleEngine(model.graph, settings, "mle", size, first_size)


def _tensor_network(model: ErrorModel, settings: Settings, bond: int | None = None) -> Engine:
    from harmony_sinter._decoders.tensor_network.engine import TensorNetworkEngine

    return TensorNetworkEngine(model, settings, bond)


FAMILIES = [
    Family(
        "harmony_fast",
        "Recommended. Chooses its method from the model, and runs an ensemble only on ambiguous shots",
        _PERTURBED | {"max_work"},
        functools.partial(_chosen, thorough=False),
        searches=True,
    ),
    Family(
        "harmony_best",
        "The design of harmony_fast, set for accuracy",
        _PERTURBED | _TRUNCATED_NETWORK,
        functools.partial(_chosen, thorough=True),
        searches=True,
    ),
    Family(
        "harmony_streaming",
        "The search of harmony_fast on sliding windows, for experiments of any length",
        _PERTURBED | {"max_work", "commit", "buffer"},
        functools.partial(_chosen, thorough=False),
        searches=True,
        streams=True,
    ),
    Family(
        "harmony_hypergraph",
        "An ensemble of belief-propagation members, on any model",
        _PERTURBED,
        _hypergraph,
        searches=True,
    ),
    Family(
        "harmony_mwpm",
        "One exact matching pass",
        _CONDITIONED,
        functools.partial(_single, correlated=False),
        votes=True,
    ),
    Family(
        "harmony_correlated",
        "Two-pass correlated matching",
        _CONDITIONED,
        functools.partial(_single, correlated=True),
        votes=True,
    ),
    *(
        Family(
            f"harmony_{pooling}_N",
            f"N perturbed correlated matchers, pooled by {rule}",
            _PERTURBED,
            functools.partial(_pooled, pooling=pooling),
            presets=((1,), (3,), (10,), (30,), (100,)),
            votes=True,
        )
        for pooling, rule in [("vote", "vote"), ("sum", "summed likelihood"), ("mle", "most likely error")]
    ),
    Family(
        "harmony_layered_N1_N2",
        "N1 members; any dissent hands the shot to harmony_mle_N2",
        _PERTURBED,
        _layered,
        presets=((4, 100),),
        votes=True,
    ),
    Family(
        "harmony_tnml_CHI",
        "Tensor-network maximum likelihood at bond dimension CHI",
        _TRUNCATED_NETWORK,
        _tensor_network,
        presets=((4,), (8,), (16,), (32,)),
        is_conditioned=False,
    ),
    Family(
        "harmony_tnml_exact",
        "Exact maximum likelihood, for narrow models",
        _EXACT_NETWORK,
        _tensor_network,
        is_conditioned=False,
    ),
]
# Names without a size come first.
PRESETS = [
    family.name(sizes)
    for family in sorted(FAMILIES, key=lambda each: not each.form.islower())
    for sizes in family.presets
]


def look_up(name: str) -> Entry:
    """Raises ValueError, with the nearest valid name, if there is no such decoder."""
    for family in FAMILIES:
        if match := re.fullmatch(_PLACEHOLDER.sub("(0|[1-9][0-9]{0,99})", family.form), name):
            is_bond = "CHI" in family.form
            what, limit = ("bond dimension", MAX_BOND_DIMENSION) if is_bond else ("ensemble size", MAX_MEMBERS)
            sizes = tuple(int(size) for size in match.groups())
            if not all(1 <= size <= limit for size in sizes):
                raise ValueError(f"The {what} in {name!r} must be from 1 to the limit of {limit:,}.")
            return Entry(family, sizes)
    forms = ", ".join(family.form for family in FAMILIES)
    raise ValueError(f"There is no decoder {name!r}.{_suggestion(name)} Names have the forms {forms}.")


def require_concern(name: str, settings: Iterable[str]) -> None:
    """Refuses settings that were written after the name of a decoder that would ignore them."""
    own = look_up(name).family.settings
    for setting in settings:
        if setting not in own:
            raise ValueError(
                f"{name} has no setting {setting}. Its settings are {', '.join(sorted(own))}. {remedy(setting)}"
            )


def remedy(setting: str) -> str:
    """Names a decoder on which the setting works."""
    # A tensor network heeds its settings on every model, which harmony_best does not.
    family = min((each for each in FAMILIES if setting in each.settings), key=lambda each: each.form == "harmony_best")
    return f"Use a decoder such as {family.name(family.presets[-1])} for that."


def _suggestion(name: str) -> str:
    """The nearest valid name, keeping the sizes that the user typed."""
    name = name[:100].lower()
    sizes = [int(size) for size in re.findall("[0-9]+", name)]
    resized = [family.name(sizes) for family in FAMILIES if len(_PLACEHOLDER.findall(family.form)) == len(sizes)]
    prefixed = name if "_" in name[: len("harmony_")] or "harm" in name else f"harmony_{name}"
    close = difflib.get_close_matches(prefixed, resized + PRESETS, 1)
    return f" Did you mean {close[0]!r}?" if close else ""
