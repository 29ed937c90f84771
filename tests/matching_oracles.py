"""What the native code works out from a matching graph, done again slowly."""

import collections
import itertools

import numpy as np

from harmony_sinter._model.probability import log_odds


def alone_probabilities(graph):
    """An edge keeps at least 5% of its total probability."""
    return np.maximum(graph.alone_probabilities, 0.05 * graph.total_probabilities)


def implications(graph):
    """Arrays of edges e and f that share an error, in order, and of P(f | e)."""
    joint, sums = collections.Counter(), collections.Counter()
    for edges, p in zip(graph.decompositions.to_lists(), graph.decomposition_probabilities, strict=True):
        sums.update(dict.fromkeys(edges, p))
        joint.update(dict.fromkeys(itertools.permutations(edges, 2), p))
    causes, implied = np.array(sorted(joint)).T
    return causes, implied, np.array([joint[e, f] / sums[e] for e, f in sorted(joint)])


def with_stand_ins(mechanisms, pieces, is_alone):
    """The mechanisms, then a stand-in for each piece that never occurs alone: their symptoms, and their weights."""
    weights = log_odds(mechanisms.probabilities)
    stand_ins = np.flatnonzero(~is_alone)
    heavy = np.full(len(stand_ins), 2 * weights.max(initial=0) + 5)
    return mechanisms.symptoms.followed_by(pieces.take(stand_ins)), np.concatenate([weights, heavy])


def liftable_errors(graph):
    alone = graph.decompositions.column(0, -1)[graph.decompositions.lengths == 1]
    return with_stand_ins(graph.mechanisms, graph.edges, np.isin(np.arange(len(graph.edges)), alone))
