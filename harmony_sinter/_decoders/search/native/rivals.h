// Turns the cycles that a search has met into independent risks.
#pragma once

#include <cstdint>
#include <vector>

#include "native/error_table.h"
#include "search/native/cycles.h"
#include "search/native/degeneracy.h"
#include "search/native/difference.h"
#include "search/native/risks.h"

namespace harmony {

/// A rival is a cycle that leads from the best solution to another class. Rivals that share a detector exclude each
/// other and make one risk; of those with the same label, the heavier ones count toward the degeneracy of the lightest.
class Rivals {
  public:
    Rivals(const ErrorTable& errors, const ShortCycles& short_cycles, const ErrorWeights& weights);

    /// `logical` are cycles that flip observables. `trivial` flip none, and gain the short cycles around each rival
    /// that adds less weight than `short_cycle_margin`.
    void add_risks(const std::vector<Index>& best, const Rows& logical, CycleSet& trivial, double short_cycle_margin,
                   Risks& risks);

  private:
    struct Rival {
        /// What it adds to the weight of the best solution.
        double change;
        Index cycle;
        Label label;
        /// The next rival of the same risk, and whether this is the first.
        Index next;
        bool leads;
    };

    void sort_by_weight(const Rows& logical);
    void group(const Rows& logical, CycleSet& trivial);
    void apply(Row cycle, const std::vector<Index>& best);
    void add_short_cycles(Row cycle, const std::vector<Index>& best, CycleSet& trivial);

    const ErrorTable& errors_;
    const ShortCycles& short_cycles_;
    const ErrorWeights& weights_;
    Difference difference_;
    Degeneracy degeneracy_;
    std::vector<Rival> candidates_, rivals_;

    // Scratch space. Between uses the flags are all zero, and each detector's first rival is kNone.
    std::vector<uint8_t> in_best_, error_flags_, detector_flags_;
    std::vector<Index> leader_at_, focus_;
    Solution other_;
};

}  // namespace harmony
