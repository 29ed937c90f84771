// One member: from the beliefs of a lane to solutions of the best class and of others.
#pragma once

#include <array>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "harmony/belief/exchange.h"
#include "harmony/core/lifting.h"
#include "harmony/search/synthesis.h"

namespace harmony {

constexpr char kUnexplained[] = "No set of errors explains the events.";

class BeliefMember {
  public:
    /// `weights` are the current shot's, and `odds` the scaled odds that its beliefs come from.
    BeliefMember(const Model& model, const ErrorWeights& weights, const std::vector<float>& odds);

    /// Solves a sector, weighing its pieces by what the beliefs say of the other sector.
    /// Throws if no pieces explain the events.
    void solve(Beliefs& beliefs, int lane, int sector, const std::vector<Index>& events, const Poll& poll);
    /// Whether some pieces do, in both sectors.
    bool can_solve(Beliefs& beliefs, int lane, const std::vector<Index>& events, const Poll& poll);
    /// After `solve`. It takes about half as long again.
    void descend_by_pairs(int sector) { sectors_[sector].descend_by_pairs(); }
    /// The weight that `solve` gives a piece.
    float weight_of(Index piece, const Beliefs& beliefs, int lane) const;
    const Exchange& sector(int sector) const { return sectors_[sector]; }

    /// Forgets which solutions have been proposed. Call it when the graph, the events or the synthesis change.
    void forget() { proposed_.clear(); }
    /// With both sectors solved: hands `synthesis` the errors of their solution, unless it has had them.
    /// The pieces of `cycles`, in the model's numbers, are applied first.
    Proposal lift_into(Synthesis& synthesis, Row cycles = {});
    /// Also improves each sector given the other, and hands over every solution on the way. Returns the lightest.
    Proposal propose(Synthesis& synthesis, bool keep_class = false);
    /// Then: does the same from the lightest logical cycle.
    void propose_other_class(Synthesis& synthesis);

  private:
    void weigh_given_other(int sector);

    const Model& model_;
    const ErrorWeights& weights_;
    const std::vector<float>& odds_;
    const PieceGraph* graph_ = nullptr;
    Elimination elimination_;
    std::array<Exchange, kNumSectors> sectors_;
    Lifter lifter_;
    /// By fingerprint.
    std::unordered_map<uint64_t, Proposal> proposed_;

    // Scratch space.
    std::vector<Index> pieces_, errors_;
    std::vector<uint8_t> piece_flags_;
};

}  // namespace harmony
