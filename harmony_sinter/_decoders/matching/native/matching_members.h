// Correlated matching as a source of solutions for the search.
#pragma once

#include <optional>
#include <vector>

#include "matching/native/gap.h"
#include "matching/native/two_pass.h"
#include "native/lifting.h"
#include "search/native/members.h"

namespace harmony {

/// What the matching members of all threads share.
struct MemberTables {
    MemberTables(const Model& shared_model, Priors base, Priors members);
    const Model& model;
    /// Of the unperturbed first decode, and of the members that follow it.
    const Priors base_priors, member_priors;
    const GapRoots roots;
};

/// A carrier is a component of the graph with an edge that flips an observable.
class MatchingMembers final : public Members {
  public:
    MatchingMembers(const MemberTables& tables, const ErrorWeights& weights);

    Syndrome syndrome;
    /// Each member also proposes the solution that its lightest logical walk leads to, if that is lighter than this.
    double member_gap = 0;

    /// Before `start`: takes the probabilities of this shot.
    void overlay(ShotOverlay shot);
    /// Decodes the carriers, unperturbed. Returns the cluster gap, if it is under `gap_limit`.
    std::optional<double> start(double gap_limit);
    /// After `start`: its edges, and the errors of a whole solution that has them.
    const std::vector<Index>& carrier_edges() const { return carrier_edges_; }
    const std::vector<Index>& errors() { return complete(kCorrelated); }
    /// After `start`: hands over its solution, and the one that its lightest walk leads to.
    void propose_first(SolutionSink& sink) { hand_over(kCorrelated, sink); }

    void propose(Index member, SolutionSink& sink) override;

  private:
    TwoPassMatcher& matcher_of(Index member) { return member == kCorrelated ? base_ : members_; }
    void match_carriers(Index member, double gap_limit);
    const std::vector<Index>& complete(Index member);
    void hand_over(Index member, SolutionSink& sink);

    ShotEdges shot_edges_;
    TwoPassMatcher base_, members_;
    GapFinder gap_;
    Lifter lifter_;
    std::vector<Index> carrier_edges_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> edges_, errors_;
    std::vector<uint8_t> edge_flags_;
};

}  // namespace harmony
