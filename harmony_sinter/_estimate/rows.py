"""Finished estimates, as a folder keeps them."""

import csv
import dataclasses
import io
import json
import math
from collections.abc import Iterable
from typing import Any

import stim

from harmony_sinter._estimate.schedule import Task
from harmony_sinter._estimate.single import result_of
from harmony_sinter._files.statistics import escape_semicolons
from harmony_sinter._statistics.intervals import Estimate

# None of them is `shots` or `errors`, so sinter cannot take the file for counts.
_COLUMNS = "rate low high converged method fewest_faults decoded_shots decoder json_metadata budget failing_set notes"


@dataclasses.dataclass(frozen=True)
class Row:
    """Most fields are those of `RateEstimate`.

    Attributes:
        circuit: Its name.
        source: Tells apart the tasks and seeds that the estimate may have come from.
        qubits: How many the circuit acts on, or None for a model.
        failing_set: The smallest.
        text: The whole estimate, as it prints.
    """

    circuit: str
    decoder: str
    json_metadata: Any
    source: str
    qubits: int | None
    rate: float
    low: float
    high: float
    converged: bool
    method: str
    fewest_faults: int | None
    decoded_shots: int
    budget: dict[str, float]
    failing_set: list[int] | None
    notes: list[str]
    text: str

    @classmethod
    def of(cls, task: Task) -> "Row":
        found, experiment = result_of(task), task.job.experiment
        shared = {field.name for field in dataclasses.fields(cls)} & {field.name for field in dataclasses.fields(found)}
        return cls(
            circuit=experiment.name,
            decoder=task.job.label,
            json_metadata=experiment.task.json_metadata,
            source=task.seed,
            qubits=None if experiment.circuit_text is None else len(_qubits(stim.Circuit(experiment.circuit_text))),
            failing_set=found.failing_sets[0].tolist() if found.failing_sets else None,
            text=str(found),
            **{name: getattr(found, name) for name in shared},
        )

    @property
    def estimate(self) -> Estimate:
        """Without convergence there are only bounds, and its value is 0."""
        return Estimate(self.rate if self.converged else 0, self.low, self.high, weighted=True)

    def replaces(self, other: "Row") -> bool:
        """Whether both are about the same file, or the same circuit and metadata, with one decoder."""
        same_circuit = self.source.split()[-1] == other.source.split()[-1] and self.json_metadata == other.json_metadata
        return self.decoder == other.decoder and (self.circuit == other.circuit or same_circuit)


def as_csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS.split())
    for row in rows:
        cells = dataclasses.asdict(row) | {
            "notes": " ".join(row.notes),
            "rate": "" if math.isnan(row.rate) else row.rate,
        }
        cells["budget"] = {kind: round(slope, 3) for kind, slope in row.budget.items()}
        for column in ("json_metadata", "budget", "failing_set"):
            cells[column] = escape_semicolons(json.dumps(cells[column], separators=(",", ":")))
        writer.writerow(cells[column] for column in _COLUMNS.split())
    return text.getvalue()


def _qubits(circuit: stim.Circuit) -> set[int]:
    qubits: set[int] = set()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            qubits |= _qubits(item.body_copy())
        elif item.name not in ("QUBIT_COORDS", "MPAD"):
            qubits.update(target.qubit_value for target in item.targets_copy() if target.qubit_value is not None)
    return qubits
