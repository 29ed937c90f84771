"""Keeps each decoder's mark among its custom counts, so that one row never adds up the shots of two decoders."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from harmony_sinter._files.statistics import MARK
from harmony_sinter._sampling.jobs import Job, Sampler, Totals

if TYPE_CHECKING:
    from harmony_sinter._sampling.marks import Probes

_KEY = re.compile(MARK + r"(.*):((?: ?\d{1,9}/\d{1,4}/(?:\d+,?)*+)*(?: ?random)?)", re.DOTALL)


def marks_in(totals: Totals, labels: Iterable[str]) -> dict[str, list[str]]:
    """Of those decoders that have any."""
    found = [match for stats in totals.values() for key in stats.custom_counts if (match := _KEY.fullmatch(key))]
    return {label: marks for label in labels if (marks := [match[2] for match in found if match[1] == label])}


def add_marks(totals: Totals, job: Job, sampler: Sampler, labels: Iterable[str]) -> None:
    """A decoder without a row of its own has its mark in the first."""
    for label in labels:
        if label in sampler.adapters:
            mark = probes_of(label, job, sampler).mark()
            totals.get(label, totals[job.labels[0]]).custom_counts[f"{MARK}{label}:{mark}"] = 1


def probes_of(label: str, job: Job, sampler: Sampler) -> "Probes":
    from harmony_sinter._sampling.marks import Probes  # It loads SciPy.

    return Probes(sampler.adapters[label], job.experiment.task.postselection_mask, sampler.most_shots_per_call)


@dataclasses.dataclass(frozen=True)
class CheckMarks:
    """Asks which decoders behave otherwise than those that left the marks."""

    marks: Mapping[str, list[str]]

    def answer(self, job: Job, sampler: Sampler) -> list[str]:
        labels = sorted(self.marks.keys() & sampler.adapters.keys())
        return [label for label in labels if any(map(probes_of(label, job, sampler).contradict, self.marks[label]))]


def refusal(labels: list[str], job: Job) -> ValueError:
    return ValueError(
        f"{' and '.join(labels)} no longer decode{'s' * (len(labels) == 1)} {job.experiment.name} as when the stored "
        "results were taken, perhaps after an edit or an upgrade. Nothing was added to them. Use another file or "
        "folder, give the decoder another name, or go back to the earlier decoder."
    )
