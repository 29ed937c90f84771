// The perturbed members of the hypergraph ensemble, on one graph and its events.
#pragma once

#include <vector>

#include "harmony/belief/effort.h"
#include "harmony/belief/hypergraph.h"
#include "harmony/belief/member.h"
#include "harmony/search/members.h"

namespace harmony {

class HypergraphMembers final : public Members {
  public:
    /// `odds` holds the current shot's odds of each error.
    HypergraphMembers(const Hypergraph& model, HypergraphMember& member, const std::vector<float>& odds, bool use_avx2);

    /// The arguments must outlive the proposals.
    void begin(const PieceGraph& graph, const std::vector<Index>& events, const HypergraphEffort& effort,
               const Poll& poll);
    /// Members come in order, since each `kLanes` of them share one run of belief propagation.
    void propose(Index member, SolutionSink& sink) override;

  private:
    void propagate(Index first_member);

    const Hypergraph& model_;
    HypergraphMember& member_;
    const std::vector<float>& odds_;
    Beliefs beliefs_;
    const std::vector<Index>* events_ = nullptr;
    const HypergraphEffort* effort_ = nullptr;
    const Poll* poll_ = nullptr;
};

}  // namespace harmony
