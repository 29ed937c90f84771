// Applies a cycle of one sector to a solution, and then mends the other sector around it.
//
// The pieces that the cycle adds make their partners light. Another explanation of the other sector's events may then
// be far better, though the beliefs never favoured it.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/belief/belief_tables.h"
#include "harmony/core/lifting.h"
#include "harmony/search/synthesis.h"

namespace harmony {

/// One per workspace.
class CycleFollower {
  public:
    CycleFollower(const BeliefTables& tables, const ErrorWeights& weights, Replacements& replacements);

    /// Both are sets of errors, and each of `cycle` is one piece. The result is valid until the next call.
    const std::vector<Index>& follow(Row solution, Row cycle);
    /// If the best solution is small, searches it for replacements in each sector by itself, and follows those.
    /// Beliefs miss them where two wrong solutions, one in each sector, lend each other their odds.
    void propose_replacements(Synthesis& synthesis);

  private:
    void mend(int sector, Row cycle);
    float weight_given_partners(Index piece) const;

    const BeliefTables& tables_;
    const PieceGraph& graph_;
    const ErrorWeights& weights_;
    Replacements& replacements_;
    Lifter lifter_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> pieces_, near_, errors_, best_;
    Rows cycles_;
    std::vector<uint8_t> is_chosen_, detector_flags_;
};

}  // namespace harmony
