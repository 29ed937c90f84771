"""Decoders that are compiled for one model and handed the same shots, and the custom counts that time them."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import sinter
import stim

from harmony_sinter._compare.post_selection import ConfidenceSampler
from harmony_sinter._decoders.events import unpack
from harmony_sinter._decoders.named import NamedDecoder
from harmony_sinter._sampling.adapter import Adapter, Answer, imported
from harmony_sinter._sampling.jobs import RefusalError

_NANOSECONDS = 10**9


class Group(Protocol):
    def decode(self, events: np.ndarray) -> dict[str, Answer]:
        """Returns each decoder's answer to any number of bit-packed shots, by label."""


class SeparateDecoders:
    """Any sinter decoders. Each answer carries the counts that `Timing` reads.

    Attributes:
        confidence_samplers: For those that have a confidence, by label.
    """

    def __init__(self, model: stim.DetectorErrorModel, decoders: Mapping[str, sinter.Decoder]) -> None:
        self.adapters: dict[str, Adapter] = {}
        self._used = False
        errors = {}
        for label, decoder in decoders.items():
            try:
                self.adapters[label] = Adapter(imported(decoder), model)
            except Exception as error:  # Other people's decoders refuse in every way.
                errors[label] = error
        if errors:
            raise RefusalError(errors)
        self.confidence_samplers = {
            label: ConfidenceSampler(functools.partial(_confidence, self.adapters[label], model.num_detectors))
            for label, decoder in decoders.items()
            if isinstance(decoder, NamedDecoder) and decoder.has_confidence
        }

    def decode(self, events: np.ndarray) -> dict[str, Answer]:
        answers = {}
        for label, adapter in self.adapters.items():
            try:
                answer = adapter.decode(events)
            except MemoryError:
                raise  # This says more about the machine than about the decoder.
            except Exception as error:  # Some refuse a model only when a shot shows what it can do.
                raise RefusalError({label: error}) from error
            if self._used or not len(events):
                counts = {"decode_ns": round(answer.seconds * _NANOSECONDS), "decode_shots": len(events)}
            else:
                # Some decoders leave part of their compiling for the first shot.
                nanoseconds = round((adapter.compile_seconds + answer.seconds) * _NANOSECONDS)
                counts = {"compilations": 1, "compile_ns": nanoseconds, "compile_shots": len(events)}
            answers[label] = dataclasses.replace(answer, counts=counts)
        self._used |= len(events) > 0
        return answers


def _confidence(adapter: Adapter, num_detectors: int, events: np.ndarray) -> np.ndarray:
    return adapter.compiled.decode_batch_soft(unpack(events, num_detectors)).confidence


def without_timing(answers: Mapping[str, Answer]) -> dict[str, Answer]:
    """For shots that are not typical, whose time would mislead."""
    return {label: dataclasses.replace(answer, counts={}) for label, answer in answers.items()}


@dataclasses.dataclass(frozen=True)
class Timing:
    """A decoder's mean processor times, or None where nothing was timed."""

    seconds_per_shot: float | None
    compile_seconds: float | None

    @classmethod
    def read(cls, counts: Mapping[str, int]) -> "Timing":
        shots, compilations = counts.get("decode_shots", 0), counts.get("compilations", 0)
        per_shot = counts.get("decode_ns", 0) / _NANOSECONDS / shots if shots else None
        if not compilations:
            return cls(per_shot, None)
        compiling = counts.get("compile_ns", 0) / _NANOSECONDS - counts.get("compile_shots", 0) * (per_shot or 0)
        return cls(per_shot, max(0.0, compiling) / compilations)
