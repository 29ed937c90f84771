"""Where orders run: in this process, in others on this machine, or on a Dask cluster."""

from typing import Protocol

from harmony_sinter._sampling.jobs import Order, Outcome

POLL_SECONDS = 0.5


class Workers(Protocol):
    """Every method raises CollectionError if the work cannot go on."""

    threads: dict[str, int]
    """By the name of each worker that can take orders now, how many it runs at once. `wait` updates it."""
    why_none: str
    """What to tell the user while `threads` is empty."""
    orders_per_thread: int
    replaces_dead: bool

    def submit(self, order: Order, worker: str) -> None: ...

    def wait(self) -> list[tuple[Order, Outcome]]:
        """Returns the orders that have ended, each exactly once. Waits about POLL_SECONDS at most."""

    def close(self) -> None:
        """Abandons any orders, and frees what the workers hold."""
