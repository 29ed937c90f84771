"""Warnings about settings that cannot do what they were given for."""

import warnings

from harmony_sinter._decoders import registry
from harmony_sinter._decoders.settings import Settings

NO_CONFIDENCE = "it has no members that could disagree, so its confidence is always 1"


def warn_for_decoder(name: str, settings: Settings) -> None:
    """About those that have no effect on any model."""
    entry = registry.look_up(name)
    for setting in settings.changed():
        if setting not in entry.family.settings:
            _warn(setting, name, "it has no such setting", registry.remedy(setting))
        elif setting == "min_confidence" and not entry.has_confidence(settings):
            _warn(setting, name, f"{NO_CONFIDENCE} and it discards nothing", registry.remedy(setting))
        elif setting == "seed" and entry.family.votes and not any(settings.alphas):
            _warn(setting, name, "its alphas are 0, so nothing is perturbed", f"Use {name} with other alphas.")


def warn_for_model(name: str, settings: Settings, ignored: set[str]) -> None:
    """About those that the method chosen for one model has no use for."""
    for setting, value in registry.look_up(name).family.own_settings(settings).changed().items():
        if setting not in ignored:
            continue
        if setting in ("seed", "alphas"):
            _warn(setting, name, "it decodes this model exactly", "harmony_hypergraph always has perturbed members.")
        elif setting != "herald_misreading":
            _warn(setting, name, "it uses no tensor network on this model", registry.remedy(setting))
        elif isinstance(value, float):  # Our commands give what the circuit says, whether or not it has heralds.
            _warn(setting, name, "it finds no heralds in this model", "Give each herald a DETECTOR of its own.")


def _warn(setting: str, name: str, why: str, remedy: str) -> None:
    warnings.warn(f"{setting} has no effect on {name}: {why}. {remedy}", stacklevel=4)
