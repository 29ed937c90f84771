// Turns the cycles that a search has met into independent ambiguities, with the odds of each class there.
#pragma once

#include <cstdint>
#include <vector>

#include "harmony/core/model.h"
#include "harmony/search/cycles.h"
#include "harmony/search/degeneracy.h"
#include "harmony/search/difference.h"
#include "harmony/search/effort.h"
#include "harmony/search/pool_sum.h"
#include "harmony/search/posterior.h"

namespace harmony {

/// Logical cycles that share a detector exclude each other, and make one ambiguity. Of those with the same label, the
/// heavier ones count toward the degeneracy of the lightest.
class ClassOdds {
  public:
    ClassOdds(const Model& model, const ShortCycles& short_cycles, const ErrorWeights& weights);

    /// The total odds of the other classes against the likeliest, and the lightest cycle that leads to one.
    struct Rivals {
        double odds = 0;
        Row lightest;
    };
    /// `logical` are cycles that flip observables. `trivial` flip none, and gain the short cycles around close calls.
    /// Those have a smaller gap than `close_call`, and are summed over a pool with at most so many `states`.
    Rivals add_ambiguities(const std::vector<Index>& best, const Rows& logical, CycleSet& trivial, double close_call,
                           Index states, Posterior& posterior);

  private:
    struct LogicalCycle {
        /// What it adds to the weight of the best solution.
        double change;
        Index cycle;
        Label label;
        /// In `kept_`: the first logical cycle of the same ambiguity, and the next.
        Index leader, next;
    };

    void sort_by_weight(const Rows& logical);
    void group(const Rows& logical, CycleSet& trivial);
    void apply(Row cycle, const std::vector<Index>& best);
    void fill_pool(Index leader, const Rows& logical, const Rows& trivial);
    void add_to_pool(Row errors);
    void add_short_cycles(Row cycle, const std::vector<Index>& best, CycleSet& trivial);

    const ErrorTable& errors_;
    const bool is_ablated_;
    const ShortCycles& short_cycles_;
    const ErrorWeights& weights_;
    Difference difference_;
    Degeneracy degeneracy_;
    PoolSum pool_sum_;
    std::vector<LogicalCycle> candidates_, kept_;

    // Scratch space. Between uses the flags are all zero, and each detector's first logical cycle is kNone.
    std::vector<uint8_t> in_best_, error_flags_, detector_flags_;
    std::vector<Index> leader_at_, focus_, pool_;
    Solution other_;
};

}  // namespace harmony
