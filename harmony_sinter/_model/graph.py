"""The matching graph of an error model: its edges, and how errors are made of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harmony_sinter._model.constraints import components
from harmony_sinter._model.decomposition import decompose
from harmony_sinter._model.mechanisms import Mechanisms
from harmony_sinter._model.parsing import WrittenErrors
from harmony_sinter._model.probability import odd_probability
from harmony_sinter._model.ragged import Ragged, run_starts
from harmony_sinter._model.symptoms import Symptoms, scramble


@dataclass(frozen=True, eq=False)
class MatchingGraph:
    """Edges that differ only in their observables are separate, parallel edges.

    Attributes:
        edges: What each edge flips. An edge with one detector ends at the boundary.
        total_probabilities: Per edge, the chance that the errors containing it flip it.
        alone_probabilities: Per edge, the same for the errors that are that edge alone.
        decompositions: Distinct sets of edges that make up a mechanism. A mechanism can have several.
        decomposition_mechanisms: The mechanism of each decomposition.
        decomposition_probabilities: The part of that mechanism's probability that was written this way.
    """

    mechanisms: Mechanisms
    edges: Symptoms
    total_probabilities: np.ndarray
    alone_probabilities: np.ndarray
    decompositions: Ragged
    decomposition_mechanisms: np.ndarray
    decomposition_probabilities: np.ndarray

    @cached_property
    def detector_components(self) -> np.ndarray:
        """The connected component of each detector. The boundary joins none."""
        ends, other_ends = self.edges.detectors.column(0, -1), self.edges.detectors.column(1, -1)
        inner = other_ends >= 0
        return components(self.mechanisms.num_detectors, ends[inner], other_ends[inner])


def graph_of(mechanisms: Mechanisms, written: WrittenErrors, mechanism_of: np.ndarray) -> MatchingGraph:
    detectable = np.flatnonzero(mechanisms.detectors.lengths[mechanism_of] > 0)
    probabilities, mechanism_of = written.probabilities[detectable], mechanism_of[detectable]
    edges, pieces = decompose(WrittenErrors(probabilities, written.pieces.take(detectable), written.symptoms))

    identities = pieces.xor_rows(scramble(np.arange(len(edges)))[pieces.values])
    order = np.lexsort((identities, mechanism_of))
    starts = run_starts(identities[order])
    groups = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    probabilities = odd_probability(probabilities[order], groups, len(starts))
    decompositions = pieces.take(order[starts])

    rows = decompositions.rows
    total = odd_probability(probabilities[rows], decompositions.values, len(edges))
    alone = odd_probability((probabilities * (decompositions.lengths == 1))[rows], decompositions.values, len(edges))
    return MatchingGraph(mechanisms, edges, total, alone, decompositions, mechanism_of[order[starts]], probabilities)
