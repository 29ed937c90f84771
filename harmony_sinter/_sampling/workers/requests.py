"""Orders that ask something else of a compiled job than a batch of shots."""

import dataclasses
from typing import Any, Protocol

from harmony_sinter._sampling.jobs import Batch, Limits, Order


class Question(Protocol):
    """It travels pickled, as does its answer."""

    def answer(self, job: Any, compiled: Any) -> Any:
        """Takes the job and what it compiled to. May raise RefusalError."""


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Request(Order):
    question: Question


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reply(Batch):
    answer: Any


def work_of(order: Order) -> Limits | Question | None:
    """What a worker needs besides the job."""
    return order.question if isinstance(order, Request) else order.limits
