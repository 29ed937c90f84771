// One member of the hypergraph ensemble: from the beliefs of a lane to solutions of the best class and of rivals.
#pragma once

#include <array>
#include <cstdint>
#include <unordered_set>
#include <vector>

#include "harmony/belief/exchange.h"
#include "harmony/core/lifting.h"
#include "harmony/search/members.h"

namespace harmony {

class HypergraphMember {
  public:
    /// `weights` are the current shot's, and `odds` the warm odds that its beliefs come from.
    HypergraphMember(const LiftingTable& lifting, const ErrorWeights& weights, const std::vector<float>& odds);

    /// Solves a sector, weighing its pieces by what the beliefs say of the other sector.
    void solve(Beliefs& beliefs, int lane, int sector, const std::vector<Index>& events, const Poll& poll);
    const Exchange& sector(int sector) const { return sectors_[sector]; }

    /// Forgets which solutions have been proposed. Call it when the graph, the events or the sink change.
    void forget() { proposed_.clear(); }
    /// With both sectors solved: hands `sink` the errors of their solution, unless it has had them.
    void lift_into(SolutionSink& sink);
    /// Also improves each sector given the other, and hands over every solution on the way.
    void propose(SolutionSink& sink);
    /// Then: does the same from the lightest logical cycle, if it adds less than `limit`. Up to `count` cycles that
    /// share no detector are applied together.
    void propose_rivals(SolutionSink& sink, float limit, Index count);

  private:
    void weigh_given_other(int sector);
    void apply_rivals(int sector, float limit, Index count);

    const ErrorWeights& weights_;
    const std::vector<float>& odds_;
    const PieceGraph* graph_ = nullptr;
    Elimination elimination_;
    std::array<Exchange, kNumSectors> sectors_;
    Lifter lifter_;
    std::unordered_set<uint64_t> proposed_;

    // Scratch space.
    std::vector<Index> pieces_, errors_;
    std::vector<Exchange::Move> moves_;
    std::vector<uint8_t> detector_flags_;
};

}  // namespace harmony
