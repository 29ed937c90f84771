"""What the collector, the schedules and the workers say to each other."""

import contextlib
import copy
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import sinter
import stim

from harmony_sinter._files.models import model_of_text, read_circuit_text
from harmony_sinter._model.derivation import exact_text
from harmony_sinter._model.limits import check_model_size
from harmony_sinter._sampling.adapter import Adapter

_Identity = tuple[stim.Circuit, stim.DetectorErrorModel]
Totals = Mapping[str, sinter.AnonTaskStats]
"""Statistics of one circuit, by the decoder's label."""


class CollectionError(RuntimeError):
    """The workers cannot be reached, or cannot do the work."""


class RefusalError(Exception):
    """Some of a job's decoders cannot handle its circuit. `errors` has what each of them raised, by label."""

    def __init__(self, errors: dict[str, Exception]) -> None:
        super().__init__(errors)
        self.errors = errors


@dataclasses.dataclass(frozen=True)
class Experiment:
    """A sinter task without its decoder, in a form that can travel: pickling a circuit would round its probabilities.

    Attributes:
        name: What messages call it.
        circuit_text: The circuit, to every digit. None if there is only a model, from which shots are then sampled.
        task: Holds the masks, the metadata and any model, but no circuit.
        rounded_id: Its strong id is that of the circuit rounded to six digits, which is what sinter's workers get
            unless they read the file themselves.
    """

    name: str
    circuit_text: str | None
    task: sinter.Task
    rounded_id: bool = False

    @classmethod
    def of(cls, task: sinter.Task, name: str | None = None) -> "Experiment":
        if task.circuit is not None:
            text = exact_text(task.circuit)
        elif task.circuit_path is not None:
            text = read_circuit_text(task.circuit_path)
        else:
            check_model_size(task.detector_error_model)
            text = None
        bare = copy.copy(task)
        bare.circuit = None
        name = name or str(task.circuit_path or f"the circuit with metadata {task.json_metadata!r}")
        return cls(name, text, bare, rounded_id=task.circuit is not None)

    @classmethod
    def of_source(cls, source: stim.Circuit | stim.DetectorErrorModel, name: str, **fields: Any) -> "Experiment":
        """Takes a circuit or a bare model, and the other fields of its `sinter.Task`."""
        if isinstance(source, stim.Circuit):
            return cls.of(sinter.Task(circuit=source, **fields), name)
        return cls.of(sinter.Task(detector_error_model=source, skip_validation=True, **fields), name)

    @property
    def num_observables(self) -> int:
        source = self.task.detector_error_model if self.circuit_text is None else stim.Circuit(self.circuit_text)
        return source.num_observables

    def source_of_model(self, task: sinter.Task) -> stim.Circuit | None:
        """The circuit of one of its `tasks`, unless the model was given and so may be meant to differ."""
        return task.circuit if self.task.detector_error_model is None else None

    def tasks(self, labels: Iterable[str]) -> dict[str, sinter.Task]:
        """Returns a whole task for each decoder. This derives the model, so it is for workers.

        The tasks of a bare model have no circuit, and the strong ids of an empty one.
        """
        labels = list(labels)
        circuit = None if self.circuit_text is None else stim.Circuit(self.circuit_text)
        try:
            model = self._model(self.circuit_text)
        except (ValueError, IndexError) as error:
            raise RefusalError(dict.fromkeys(labels, error)) from error
        identity = self._identity(circuit, model)
        return {
            label: _IdentifiedTask(
                identity,
                circuit=circuit,
                detector_error_model=model,
                decoder=label,
                postselection_mask=self.task.postselection_mask,
                postselected_observables_mask=self.task.postselected_observables_mask,
                json_metadata=self.task.json_metadata,
                collection_options=self.task.collection_options,
                circuit_path=self.task.circuit_path,
            )
            for label in labels
        }

    def _model(self, circuit_text: str | None) -> stim.DetectorErrorModel:
        given = self.task.detector_error_model
        return model_of_text(circuit_text).copy() if given is None else given

    def _identity(self, circuit: stim.Circuit | None, model: stim.DetectorErrorModel) -> _Identity:
        if circuit is None:
            return stim.Circuit(), model
        if self.rounded_id:
            # Rounding can take a channel's probabilities past 1. Sinter cannot run that, so there is no id to match.
            with contextlib.suppress(ValueError):
                text = str(circuit)
                if (rounded := stim.Circuit(text)) != circuit:
                    return rounded, self._model(text)
        return circuit, model


class _IdentifiedTask(sinter.Task):
    """A task whose strong id is that of another circuit and model."""

    def __init__(self, identity: _Identity, **fields: Any) -> None:
        super().__init__(skip_validation=True, **fields)
        self._identity = identity

    def strong_id_value(self) -> dict[str, Any]:
        twin = copy.copy(self)
        twin.circuit, twin.detector_error_model = self._identity
        return sinter.Task.strong_id_value(twin)


class Sampler(Protocol):
    """A compiled job. Its random stream is seeded by the operating system, and runs on from call to call."""

    most_shots_per_call: int | None
    """None if it takes only as many of the shots as it has time for."""
    adapters: Mapping[str, Adapter]
    """Its decoders by label, as far as they can be called one by one."""

    def sample(self, shots: int) -> Totals: ...


class Job(Protocol):
    """All that a worker needs to sample one circuit. Jobs travel pickled, and compare by identity."""

    @property
    def experiment(self) -> Experiment: ...

    @property
    def labels(self) -> tuple[str, ...]:
        """Its decoders. The first one's statistics count every shot."""

    def compile(self, tasks: Mapping[str, sinter.Task]) -> Sampler:
        """Takes the task of each label. Raises RefusalError if a decoder cannot handle the circuit."""

    def count_errors(self, totals: Totals) -> dict[str, int]:
        """Returns the counts that must all reach a limit on errors."""


def describe(job: Job) -> str:
    first, *others = job.labels
    more = f" and {len(others)} more" if len(others) > 3 else "".join(f", {label}" for label in others)
    return f"{first}{more} on {job.experiment.name}"


@dataclasses.dataclass(frozen=True)
class Limits:
    """A batch ends at the first of these. `errors` is reached when each count that it names is, and never if empty.

    Attributes:
        first_of: The decoders, by label, of which it is the first in this run, and whether to mark each.
    """

    shots: int
    errors: Mapping[str, int]
    seconds: float
    first_of: Mapping[str, bool] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True, eq=False)
class Order:
    """A request for one batch. Without limits, it asks only for the job's strong ids."""

    job: Job
    limits: Limits | None = None


@dataclasses.dataclass(frozen=True)
class Batch:
    """A finished order.

    Attributes:
        seconds: The time spent sampling and decoding, by the wall clock.
        compile_seconds: What compiling took this worker, for this batch or an earlier one, by the same clock.
        processor_seconds: All that the order cost, with any compiling.
        warnings: For the user.
    """

    strong_ids: dict[str, str]
    totals: Totals = dataclasses.field(default_factory=dict)
    seconds: float = 0
    compile_seconds: float = 0
    processor_seconds: float = 0
    warnings: Sequence[str] = ()

    def rows(self, metadata: Any) -> list[sinter.TaskStats]:
        return [
            sinter.TaskStats(strong_id=self.strong_ids[label], decoder=label, json_metadata=metadata, **vars(stats))
            for label, stats in self.totals.items()
        ]


@dataclasses.dataclass(frozen=True)
class Refused:
    """The order met a RefusalError."""

    errors: dict[str, Exception]


@dataclasses.dataclass(frozen=True)
class Failed:
    """The order met any other error."""

    message: str
    traceback: str = ""


@dataclasses.dataclass(frozen=True)
class Died:
    """The worker died while it ran the order."""

    how: str


@dataclasses.dataclass(frozen=True)
class Withdrawn:
    """The order was taken back from a worker that could not start it."""


Outcome = Batch | Refused | Failed | Died | Withdrawn
