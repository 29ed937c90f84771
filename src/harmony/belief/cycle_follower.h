// Applies a cycle of one sector to a solution, and then mends the other sector around it.
//
// The pieces that the cycle adds make their partners light. Another explanation of the other sector's events may then
// be far better, though the beliefs never favoured it.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/belief/belief_tables.h"
#include "harmony/core/lifting.h"

namespace harmony {

/// One per workspace.
class CycleFollower {
  public:
    CycleFollower(const BeliefTables& tables, const ErrorWeights& weights, Replacements& replacements);

    /// Both are sets of pieces, in the model's numbers. The result is a set of errors, and is valid until the next
    /// call.
    const std::vector<Index>& follow(Row solution, Row cycle);

  private:
    void mend(int sector, Row cycle);
    float weight_given_partners(Index piece) const;

    const BeliefTables& tables_;
    const PieceGraph& graph_;
    const ErrorWeights& weights_;
    Replacements& replacements_;
    Lifter lifter_;

    // Scratch space. The flags are all zero between uses.
    std::vector<Index> pieces_, near_, errors_;
    std::vector<uint8_t> is_chosen_, detector_flags_;
};

}  // namespace harmony
