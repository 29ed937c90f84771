// Correlated matching as a source of solutions for the search.
#pragma once

#include <vector>

#include "harmony/core/lifting.h"
#include "harmony/matching/gap.h"
#include "harmony/matching/two_pass.h"
#include "harmony/search/members.h"

namespace harmony {

/// What the matching members of all threads share.
struct MemberTables {
    MemberTables(const Model& shared_model, Priors base, Priors members);
    const Model& model;
    /// Of the unperturbed first decode, and of the members that follow it.
    const Priors base_priors, member_priors;
    const GapRoots roots;
    /// For each error, the edges in carriers of one of its decompositions.
    const Rows carrier_edges_of_error;
};

/// A carrier is a component of the graph with an edge that flips an observable.
///
/// The first decode is of the whole shot. Members then solve a focus: the events of some of its errors. They match on
/// the whole graph, but at a cost that follows those events.
class MatchingMembers final : public Members {
  public:
    MatchingMembers(const MemberTables& tables, const ErrorWeights& weights);

    Syndrome syndrome;

    /// Before `start`: takes the probabilities of this shot.
    void overlay(ShotOverlay shot);
    /// Decodes the carriers, unperturbed, and finds the logical walks that are lighter than `gap_limit`.
    void start(double gap_limit, bool count_detours);
    const GapFinder& gap() const { return gap_; }
    /// After `start`: its edges, and the errors of a whole solution that has them.
    const std::vector<Index>& carrier_edges() const { return carrier_edges_; }
    const std::vector<Index>& errors();
    /// Instead of `errors`: a quicker and slightly heavier solution, which keeps the first pass's other edges.
    const std::vector<Index>& rough_errors();

    /// Makes these errors the focus, and proposes them.
    void focus_on(Row errors, SolutionSink& sink);
    /// Proposes the focus with its other components matched again, as `errors` would have them.
    void propose_completion(SolutionSink& sink);
    /// Proposes the solution that one of the gap's walks leads to from there.
    void propose_walk(Index walk, SolutionSink& sink);
    /// Every second member must use an edge of those walks. Few would reach a rival class otherwise.
    void propose(Index member, SolutionSink& sink) override;

    uint64_t arcs_scanned() const { return base_.arcs_scanned() + members_.arcs_scanned(); }

  private:
    void complete(TwoPassMatcher& matcher, const Syndrome& events, Index member);
    void toggle_ends(Index edge);

    const MemberTables& tables_;
    const Model& model_;
    ShotEdges shot_edges_;
    TwoPassMatcher base_, members_;
    GapFinder gap_;
    Lifter lifter_;
    std::vector<Index> carrier_edges_;
    Syndrome focus_;
    /// The focus's edges in carriers, and the edges that its walks add.
    std::vector<Index> focus_edges_, added_edges_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> edges_, given_, errors_;
    std::vector<uint8_t> edge_flags_, detector_flags_;
};

}  // namespace harmony
