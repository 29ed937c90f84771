"""Several decoders on identical shots, with counts of the shots on which they fail together."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import sinter
import stim

from harmony_sinter._compare import screening
from harmony_sinter._compare.groups import Group, SeparateDecoders, without_timing
from harmony_sinter._compare.post_selection import ConfidenceSampler
from harmony_sinter._sampling.adapter import Adapter, Answer, processor_seconds
from harmony_sinter._sampling.jobs import Experiment, Sampler, Totals
from harmony_sinter._sampling.shots import Shots, ShotSource
from harmony_sinter._sampling.suiting import suited
from harmony_sinter._statistics.pairing import Pairing

# Screening passes on a few of each call's shots, and ensembles are slow on very few.
_SHOTS_PER_CALL = 2**14


@dataclasses.dataclass(frozen=True, eq=False)
class SharedJob:
    """Decoders that share the shots of one circuit.

    Attributes:
        decoders: By label. The first is the baseline, which is never screened.
        pairings: Whose joint failures to count. Each screened decoder must be paired with the baseline.
        screened: The decoders that see only the shots which `screening` chooses. They get no statistics of their own,
            which would pass for counts. Their tallies are custom counts of the baseline.
        compile_group: Compiles some of the decoders for a model.
        counts_confidence: Whether to keep the counts behind `post_selection`'s curves.
    """

    experiment: Experiment
    decoders: Mapping[str, sinter.Decoder]
    pairings: tuple[Pairing, ...]
    screened: frozenset[str] = frozenset()
    compile_group: Callable[[stim.DetectorErrorModel, Mapping[str, sinter.Decoder]], Group] = SeparateDecoders
    counts_confidence: bool = False

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.decoders)

    def compile(self, tasks: Mapping[str, sinter.Task]) -> Sampler:
        return _SharedSampler(self, tasks[self.labels[0]])

    def count_errors(self, totals: Totals) -> dict[str, int]:
        """A screened decoder's are those that were seen, not those that they stand for."""
        baseline = self.labels[0]
        counts = totals[baseline].custom_counts
        return {
            label: screening.read_pair(counts, label, baseline).this.errors
            if label in self.screened
            else totals[label].errors
            for label in self.labels
        }


def tally(shots: Shots, answers: Mapping[str, Answer], pairings: Iterable[Pairing]) -> dict[str, sinter.AnonTaskStats]:
    """Returns each decoder's statistics, with the joint failures of its pairings among the custom counts."""
    failed = {label: answer.failed(shots.flips) for label, answer in answers.items()}
    totals = {label: shots.statistics(answer) for label, answer in answers.items()}
    for pairing in set(pairings):
        counts = pairing.count(failed[pairing.decoder], failed[pairing.reference], len(shots.all_events))
        totals[pairing.decoder].custom_counts.update(counts)
    return totals


class _SharedSampler:
    def __init__(self, job: SharedJob, task: sinter.Task) -> None:
        model = task.detector_error_model
        decoders = suited(job.decoders, job.experiment.source_of_model(task))
        direct = {label: decoder for label, decoder in decoders.items() if label not in job.screened}
        screened = {label: decoder for label, decoder in decoders.items() if label in job.screened}
        self._job = job
        self._direct = job.compile_group(model, direct)
        self._screened = job.compile_group(model, screened) if screened else None
        groups = [group for group in (self._direct, self._screened) if isinstance(group, SeparateDecoders)]
        self.adapters: Mapping[str, Adapter] = {
            label: each for group in groups for label, each in group.adapters.items()
        }
        self._screen = screening.Screen(model) if screened else None
        self._hard_cost = screening.Cost()
        self._warmed_up = False
        self._source = ShotSource(task)
        self.most_shots_per_call: int | None = min(_SHOTS_PER_CALL, self._source.most_shots)

    def sample(self, shots: int) -> Totals:
        sampled = self._source.sample(shots)
        answers = self._decode(self._direct, sampled, slice(None))
        pairings = [each for each in self._job.pairings if {each.decoder, each.reference} <= answers.keys()]
        totals = tally(sampled, answers, pairings)
        for label, sampler in self._confidence_samplers(self._direct).items():
            totals[label].custom_counts.update(sampler.count(sampled, answers[label]))
        if self._screened is not None:
            totals[self._job.labels[0]].custom_counts.update(self._screened_counts(sampled, answers))
        return totals

    def _confidence_samplers(self, group: Group) -> Mapping[str, ConfidenceSampler]:
        return group.confidence_samplers if self._job.counts_confidence and isinstance(group, SeparateDecoders) else {}

    def _decode(self, group: Group, shots: Shots, rows: slice | np.ndarray) -> dict[str, Answer]:
        answers = group.decode(shots.events[rows])
        return {label: self._source.postselect(answer, shots.flips[rows]) for label, answer in answers.items()}

    def _screened_counts(self, shots: Shots, direct: Mapping[str, Answer]) -> dict[str, int]:
        assert self._screen is not None and self._screened is not None
        failed = {label: answer.failed(shots.flips) for label, answer in direct.items()}
        choice = self._screen.choose(shots.events, shots.flips, failed[self._job.labels[0]], self._hard_cost)
        tallies = screening.Tallies(
            self._job.screened, len(shots.all_events), len(shots.events), choice.screen_failures
        )
        if not self._warmed_up and len(shots.events):
            # The first call counts as compiling, so it should be short.
            tallies.add_counts(self._decode(self._screened, shots, slice(1)))
            self._warmed_up = True
        pairs = {(each.decoder, each.reference) for each in self._job.pairings if each.decoder in self._job.screened}
        parts = []
        for rows, typical in ((choice.typical, True), (choice.hard, False)):
            start = processor_seconds()
            answers = self._decode(self._screened, shots, rows)
            if not typical:
                self._hard_cost.add(len(rows), processor_seconds() - start)
            tallies.add_counts(answers if typical else without_timing(answers))
            chosen = {label: answer.failed(shots.flips[rows]) for label, answer in answers.items()}
            chosen |= {label: each[rows] for label, each in failed.items()}
            tallies.add_outcomes(answers, chosen, pairs, choice.weights[rows])
            parts.append(answers)
        rows = np.concatenate([choice.typical, choice.hard])
        for label, sampler in self._confidence_samplers(self._screened).items():
            answer = Answer.joined([part[label] for part in parts])
            counts = sampler.count(shots, answer, rows, choice.weights[rows])
            tallies.add_counts({label: dataclasses.replace(answer, counts=counts)})
        return tallies.counts
