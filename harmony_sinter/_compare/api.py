"""`harmony_sinter.compare`."""

import contextlib
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import sinter

from harmony_sinter._compare.rows import ComparisonRow
from harmony_sinter._compare.run import Entrants, run_comparison
from harmony_sinter._decoders.named import NamedDecoder
from harmony_sinter._files.text import Path
from harmony_sinter._sampling.experiments import Circuit, experiments_of
from harmony_sinter._sampling.peers import find_decoder
from harmony_sinter._sampling.status import StatusPrinter
from harmony_sinter._sampling.workers import Workers
from harmony_sinter._sampling.workers.cluster import ClusterWorkers
from harmony_sinter._sampling.workers.local import MAX_PROCESSES, LocalWorkers, ThisProcess

if TYPE_CHECKING:
    import distributed


def compare(
    circuits: Circuit | Iterable[Circuit] | Mapping[str, Circuit],
    decoders: Iterable[str],
    *,
    max_shots: int,
    max_errors: int | None = None,
    screen: Iterable[str] = (),
    custom_decoders: Mapping[str, sinter.Decoder] | None = None,
    out: Path | None = None,
    num_workers: int | None = None,
    client: "distributed.Client | None" = None,
    print_progress: bool = False,
) -> list[ComparisonRow]:
    """Runs decoders on identical shots of each circuit, as `harmony-sinter compare` does.

    Args:
        circuits: Stim circuits or detector error models, paths of their files, or `sinter.Task`s, whose model,
            metadata and post-selection are used. A dictionary of them gives each a name.
        decoders: Names of sinter's decoders, ours, installed peers such as "chromobius", or custom ones. The first
            is the baseline.
        max_shots: Stops a circuit at this many shots.
        max_errors: Stops a circuit sooner, once every decoder has been seen to fail this often.
        screen: Those of `decoders` that are too slow for every shot. Their results are estimates.
        custom_decoders: Further `sinter.Decoder`s, by name.
        out: A folder for stats.csv, comparison.txt and comparison.png, and for post_selection.txt and
            post_selection.png if a decoder has a confidence. What it holds counts, so a run resumes.
        num_workers: Worker processes. By default the work is done in this one.
        client: A `distributed.Client`, to use a Dask cluster's workers instead.
        print_progress: Whether to report progress on standard error.

    Returns:
        A `ComparisonRow` for each circuit and decoder, in the order given. `print` shows the list as a table.
        A decoder that refuses a circuit gets a row that says why, and a warning. A table or plot that cannot
        be written into `out` gets a warning too.

    Raises:
        ValueError: An argument is not valid, or `out` is in use or holds shots that these decoders did not share.
        RuntimeError: A worker failed, a circuit keeps killing workers, or the scheduler was lost.

    Examples:
        >>> import harmony_sinter
        >>> circuits = {"d=3": harmony_sinter.paper_circuit("circuit", distance=3, p=0.01)}
        >>> table = harmony_sinter.compare(circuits, ["pymatching", "harmony_fast"], max_shots=1000)
        >>> [(row.circuit, row.decoder, row.shots) for row in table]
        [('d=3', 'pymatching', 1000), ('d=3', 'harmony_fast', 1000)]
    """
    options = sinter.CollectionOptions(
        max_shots=_count("max_shots", max_shots),
        max_errors=None if max_errors is None else _count("max_errors", max_errors),
    )
    custom = custom_decoders or {}
    entrants = Entrants(_by_label(decoders, custom), frozenset(_by_label(screen, custom)))
    experiments = experiments_of(circuits)
    if not experiments:
        raise ValueError("There are no circuits to compare the decoders on.")
    workers = contextlib.closing(_workers(num_workers, client))
    status = StatusPrinter(enabled=print_progress)
    return run_comparison(experiments, entrants, options, workers=workers, out=out, status=status)


def _count(name: str, value: object) -> int:
    """Also takes a whole float, such as 1e6."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value).is_integer() or value < 0:
        raise ValueError(f"{name} must be a whole number that is not negative, got {value!r}.")
    return int(float(value))


def _by_label(names: Iterable[str], custom: Mapping[str, sinter.Decoder]) -> dict[str, sinter.Decoder]:
    found = {}
    for name in [names] if isinstance(names, str) else names:
        if not isinstance(name, str):
            raise ValueError(f"A decoder is given by its name, not as {name!r}. Name it in custom_decoders.")
        if name in custom:
            found[name] = custom[name]
        else:
            decoder = find_decoder(name)
            found[decoder.label if isinstance(decoder, NamedDecoder) else name] = decoder
    return found


def _workers(num_workers: int | None, client: "distributed.Client | None") -> Workers:
    if num_workers is None:
        return ThisProcess() if client is None else ClusterWorkers(client)
    if client is not None:
        raise ValueError("num_workers does not apply with a client. Choose cores when starting the cluster's workers.")
    if not 1 <= _count("num_workers", num_workers) <= MAX_PROCESSES:
        raise ValueError(f"num_workers must be from 1 to the limit of {MAX_PROCESSES:,}, got {num_workers}.")
    return LocalWorkers(int(num_workers))
