// Solves small parts of a solution exactly. Beliefs settle on one explanation, and on a dense code they then hide
// another of two or three pieces altogether.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "harmony/belief/belief_tables.h"
#include "harmony/search/cycles.h"

namespace harmony {

/// A small solution is searched for replacements. In a thorough search so is each linked set of a few pieces, which may
/// be half of a short logical cycle. Two pieces are linked if some piece touches both.
///
/// One per workspace. The cost follows the solution.
class SmallClusters {
  public:
    /// What a replacement adds to the weight of the solution, and the observables that it flips.
    struct Alternative {
        float change;
        Label label;
    };

    SmallClusters(const BeliefTables& tables, Replacements& replacements);

    /// Forgets the alternatives.
    void clear();
    /// Adds those that are lighter, and those of another class within `margin`.
    void search(const std::vector<Index>& solution, const Replacements::WeightOf& weight_of, float margin,
                bool is_thorough);

    const std::vector<Alternative>& alternatives() const { return alternatives_; }
    /// For each, the pieces in which it differs from the solution.
    const Rows& cycles() const { return cycles_.rows(); }

  private:
    void find_links(const std::vector<Index>& solution);
    void search_linked_sets(const std::vector<Index>& solution, const Replacements::Limits& limits);
    void replace(const Replacements::Limits& limits);

    const BeliefTables& tables_;
    Replacements& replacements_;
    const Replacements::WeightOf* weight_of_ = nullptr;
    std::vector<Alternative> alternatives_;
    CycleSet cycles_;
    /// For each place in the solution, the places that are linked to it.
    Rows links_;
    /// The part at hand.
    std::vector<Index> pieces_;

    // Scratch space. Between uses the flags are all zero, and each detector's first entry is kNone.
    std::vector<Index> first_entry_, listed_for_, cycle_;
    /// A place in the solution, and the next entry of the same detector.
    std::vector<std::pair<Index, Index>> entries_;
    std::vector<uint8_t> piece_flags_;
};

}  // namespace harmony
