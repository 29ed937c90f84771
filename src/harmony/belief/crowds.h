// Finds where a solution has improbably many pieces. A member that is lost explains the events with too many, and may
// have no other class in sight to warn of that. Such places are rare by definition, so searching them costs little.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "harmony/belief/belief_tables.h"

namespace harmony {

/// In nats: about minus the logarithm of the chance of so many pieces, plus the model's `distrust`.
double rarity_of(const BeliefTables& tables, double count, double expected);

/// How many pieces of each sector a shot is expected to have in a part of the model.
std::array<double, kNumSectors> expected_pieces(const BeliefTables& tables, const PieceGraph& part,
                                                ShotOverlay overlay);

/// A crowd is the pieces of a solution in a range of levels that spans the code. One per workspace.
class Crowds {
  public:
    explicit Crowds(const BeliefTables& tables) : tables_(tables) {}

    /// Adds an ambiguity for each crowd of one sector's solution that is rare enough to pass the gate, or that goes
    /// too far against the beliefs. `log_odds` has those of each of its pieces.
    void find(const std::vector<Index>& solution, const std::vector<float>& log_odds, ShotOverlay overlay, double gate,
              Ambiguities& found);

  private:
    const BeliefTables& tables_;
    /// The places in the solution, each after its level.
    std::vector<std::pair<Index, Index>> by_level_;
};

}  // namespace harmony
