// Turns the cycles that a search has met into independent risks.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/error_table.h"
#include "harmony/search/cycles.h"
#include "harmony/search/degeneracy.h"
#include "harmony/search/difference.h"
#include "harmony/search/pool_sum.h"
#include "harmony/search/risks.h"

namespace harmony {

/// A risk whose lightest rival adds less weight than `margin` is weighed by a `PoolSum` of at most `max_states`.
/// That is more accurate than counting cycles one by one, and costs about as much as a few matching members.
struct Pooling {
    double margin = 0;
    Index max_states = 0;
};

/// A rival is a cycle that leads from the best solution to another class. Rivals that share a detector exclude each
/// other and make one risk; of those with the same label, the heavier ones count toward the degeneracy of the lightest.
class Rivals {
  public:
    Rivals(const ErrorTable& errors, const ShortCycles& short_cycles, const ErrorWeights& weights);

    /// `logical` are cycles that flip observables. `trivial` flip none, and gain the short cycles around each rival
    /// that adds less weight than `short_cycle_margin`. Returns how many errors were pooled.
    Index add_risks(const std::vector<Index>& best, const Rows& logical, CycleSet& trivial, double short_cycle_margin,
                    Pooling pooling, Risks& risks);

  private:
    struct Rival {
        /// What it adds to the weight of the best solution.
        double change;
        Index cycle;
        Label label;
        /// In `rivals_`: the first rival of the same risk, and the next.
        Index leader, next;
    };

    void sort_by_weight(const Rows& logical);
    void group(const Rows& logical, CycleSet& trivial);
    void apply(Row cycle, const std::vector<Index>& best);
    void fill_pool(Index leader, const Rows& logical, const Rows& trivial);
    void add_to_pool(Row errors);
    void add_short_cycles(Row cycle, const std::vector<Index>& best, CycleSet& trivial);

    const ErrorTable& errors_;
    const ShortCycles& short_cycles_;
    const ErrorWeights& weights_;
    Difference difference_;
    Degeneracy degeneracy_;
    PoolSum pool_sum_;
    std::vector<Rival> candidates_, rivals_;

    // Scratch space. Between uses the flags are all zero, and each detector's first rival is kNone.
    std::vector<uint8_t> in_best_, error_flags_, detector_flags_;
    std::vector<Index> leader_at_, focus_, pool_;
    Solution other_;
};

}  // namespace harmony
